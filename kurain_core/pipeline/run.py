"""The whole pipeline: pull what is new, then bring each stage up to date."""

from collections.abc import Callable, Collection, Container
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from pkgutil import resolve_name
from typing import TypeVar

from kurain_core.campaign.input_settings import InputSettings
from kurain_core.days import Span, around
from kurain_core.errors import KurainError
from kurain_core.pipeline.stage import Stage, update, with_reach
from kurain_core.pipeline.stages.freezing_level.pull import pull_profiles
from kurain_core.pipeline.stages.rain_areas.pull_images import pull_images
from kurain_core.pipeline.workspace.archive.archive import Archive
from kurain_core.pipeline.workspace.archive.day_files import DayFiles
from kurain_core.pipeline.workspace.archive.pull import check_source_exists, check_store_outside
from kurain_core.pipeline.workspace.memory import releasing
from kurain_core.pipeline.workspace.radar_source import pull_radar
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.stage_list import STAGE_LIST, ListedStage
from kurain_core.store.locations import open_source
from kurain_core.store.results import SupersededError

# Each retry follows another run's write or the removal of a damaged object, so it makes progress.
ATTEMPTS = 20
# After so many attempts that a live feed has overtaken, a run stops insisting on the days that are being fed.
PATIENT_ATTEMPTS = 3
T = TypeVar("T")
Leave = Callable[[Collection[str]], Container[str]]
"""Picks, from the names of the files that wait at a source, those to leave for a later pull."""


def _load(listed: ListedStage) -> Stage:
    """Import the stage that a line of `STAGE_LIST` names."""
    stage = resolve_name(f"kurain_core.pipeline.stages.{listed.defined_at}")
    if stage.name != listed.name:
        raise ValueError(f"STAGE_LIST calls {listed.defined_at} {listed.name!r}, but its name is {stage.name!r}")
    return stage


STAGES = with_reach([_load(listed) for listed in STAGE_LIST])
"""Every stage by name, in the order in which they run."""
TABLES = [table for stage in STAGES.values() for table in stage.tables]


@dataclass
class RunResult:
    """What a run has to tell the user, and the days that each stage changed."""

    notes: list[str] = field(default_factory=list)
    changed: dict[str, list[date]] = field(default_factory=dict)


def pull_archive(
    work: Workspace, archive: Archive, settings: InputSettings, *, hold: bool = True, leave: Leave | None = None
) -> list[str]:
    """Archive the new files of one source, and return notes for the user."""
    notes = []
    location = work.campaign.locate(settings.source)
    try:
        check_source_exists(location, settings)
    except KurainError as error:
        notes.append(str(error))
    if "://" not in location and not Path(location).is_dir():
        return notes
    with open_source(location) as source, releasing():
        check_store_outside(source, work.objects, settings)
        return notes + archive.pull(source, work.progress, hold=hold, leave=leave)


def pull(work: Workspace, *, hold: bool = True) -> list[str]:
    """Archive new dumps, gauge files and radar files, and return notes for the user.

    A source that fails is only a note, since what is archived can still be processed. `hold` keeps the files' rows
    in memory, for stages that run in this process.
    """
    notes = pull_archive(work, work.signals, work.settings.signals, hold=hold)
    notes += pull_archive(work, work.gauges, work.settings.gauges, hold=hold)
    return notes + pull_radar(work)


def until_not_superseded(work: Workspace, attempt: Callable[[], T]) -> T:
    """The result of `attempt`, which starts again on a fresh view of the store if another run replaces an input."""
    for _ in range(ATTEMPTS - 1):
        try:
            return attempt()
        except SupersededError:
            work.refresh()
    return attempt()


def update_stage(
    work: Workspace, stage: Stage, span: Span, changed: set[date] | None = None, may_leave: Container[date] = ()
) -> None:
    """`update`, without what earlier stages shared, and with its memory released afterwards."""
    work.forget_shared()
    with releasing():
        update(work, stage, span, changed, may_leave)


def _update_in_order(work: Workspace, names: list[str], span: Span) -> dict[str, list[date]]:
    """Update some stages, and return the days that each changed. Starts again if another run replaces an input.

    A live update replaces the newest day every few minutes, and a long run might never find a quiet moment. So once
    dumps have changed under several attempts, the days that they touch are left to that update.
    """
    changed: dict[str, set[date]] = {name: set() for name in names}
    seen: list[dict[date, DayFiles]] = []

    def attempt() -> None:
        if (dumps := work.signals.days()) not in seen[-1:]:
            seen.append(dumps)
        fed = [day for day in dumps if dumps[day] != seen[0].get(day)] if len(seen) > PATIENT_ATTEMPTS else []
        may_leave = {near for day in fed for near in around(day)}
        for name in names:
            update_stage(work, STAGES[name], span, changed[name], may_leave)

    until_not_superseded(work, attempt)
    return {name: sorted(days) for name, days in changed.items()}


def run_stage(work: Workspace, name: str, span: Span) -> list[date]:
    """Bring one stage up to date, and return the days that changed."""
    return _update_in_order(work, [name], span)[name]


def run(work: Workspace, span: Span) -> RunResult:
    """Pull every source, then bring every stage up to date for the days of `span`."""
    notes = pull(work) + pull_images(work)
    if days := [day for day in work.signal_days() if day in span]:
        notes += pull_profiles(work, days[0], days[-1])
    work.results.list_together(TABLES)
    return RunResult(notes, _update_in_order(work, list(STAGES), span))
