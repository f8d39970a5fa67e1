"""Fetching what the campaign's sources of freezing levels need, for the days that have data."""

from collections.abc import Callable
from datetime import date

from kurain_core.campaign.freezing_settings import SourceName
from kurain_core.errors import KurainError
from kurain_core.pipeline.arpege import pull_arpege
from kurain_core.pipeline.freezing_level import SOURCES
from kurain_core.pipeline.workspace import Workspace

PULLS: dict[SourceName, Callable[[Workspace, list[date]], list[str]]] = {
    "arpege": lambda work, days: pull_arpege(work, only=days),
}


def pull_profiles(work: Workspace, first: date, last: date) -> list[str]:
    """Each source fetches for the days that those before it leave open. Returns notes: no failure is raised."""
    names = list(work.settings.freezing_level.sources)
    days = [day for day in work.signal_days() if first <= day <= last]
    notes: list[str] = []
    while days and PULLS.keys() & names:
        name = names.pop(0)
        try:
            if name in PULLS:
                notes += PULLS[name](work, days)
            work.forget_shared()
            if PULLS.keys() & names:
                days = [day for day in days if not SOURCES[name].basis(work, day).complete]
        except KurainError as error:
            notes.append(f"The freezing level's source {name} failed. {error}")
    work.forget_shared()
    return notes
