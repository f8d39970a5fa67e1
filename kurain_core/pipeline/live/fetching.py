"""Freezing levels and images for an update, which must neither wait long for a service nor ask it at every run."""

import threading
from datetime import UTC, date, datetime, timedelta

from kurain_core.errors import KurainError
from kurain_core.pipeline.stages.freezing_level.pull import fetches, pull_profiles
from kurain_core.pipeline.stages.rain_areas.pull_images import pull_images
from kurain_core.pipeline.workspace.receipts import Receipts
from kurain_core.pipeline.workspace.workspace import Workspace

PROFILES_EVERY = timedelta(hours=1)
LONGEST_WAIT_S = 5.0
TOO_SLOW = "Freezing levels or images take long to fetch. This update went on with those that the store holds."


def _profiles_are_due(work: Workspace, now: datetime) -> bool:
    """Whether to ask for profiles. The asking is noted beforehand, so it counts even if it fails or is killed."""
    settings = work.settings.freezing_level
    if not any(map(fetches, settings.sources)):
        return False
    with Receipts(work, "now", now) as receipts:
        if receipts.recall("profiles", settings) is not None:
            return False
        receipts.keep("profiles", settings, PROFILES_EVERY)
    return True


def fetch_briefly(work: Workspace, days: list[date], now: datetime) -> list[str]:
    """Fetch what some days need, and return notes for the user. What comes too late serves the next update."""
    profiles_due = _profiles_are_due(work, now)
    if not (profiles_due or work.settings.meteosat.source):
        return []
    notes: list[str] = []

    def fetch() -> None:
        try:
            # A workspace of its own, since the stages may start while it is still at work.
            own = Workspace(work.campaign.folder, work.objects.url)
            if profiles_due:
                notes.extend(pull_profiles(own, days[0], days[-1], now=now.astimezone(UTC)))
            notes.extend(pull_images(own))
        except KurainError as error:
            notes.append(str(error))

    # As a daemon it ends with the process. That is safe, since each object is stored whole or not at all.
    thread = threading.Thread(target=fetch, name="fetch", daemon=True)
    thread.start()
    thread.join(LONGEST_WAIT_S)
    return [*notes, TOO_SLOW] if thread.is_alive() else notes
