"""What keeps a campaign from warning of rain: a silent feed, silent sensors, stopped updates, or a faulty threshold."""

from collections.abc import Collection
from datetime import datetime, timedelta

import numpy as np

from kurain_core.campaign.warning_checks import threshold_problems
from kurain_core.findings import Finding, Kind
from kurain_core.pipeline.live.figures import Latest, State, moment_of
from kurain_core.pipeline.live.rain_warnings.judge import SILENT_MINUTES
from kurain_core.pipeline.live.snapshot import read_latest
from kurain_core.pipeline.monitor.health import Condition
from kurain_core.pipeline.workspace.workspace import Workspace

SILENT_SHARE = 1 / 3
# The alert lasts until fewer than this share are silent, so that one sensor that comes and goes does not repeat it.
MENDED_SHARE = 1 / 4
TOLD_WITHIN_MINUTES = 30
# The alerts are looked for every 5 minutes, from 3 minutes past the hour.
LOOK_EVERY_MINUTES = 5
FIRST_LOOK_MINUTES = 3
SENDING_MINUTES = 1
# A reading over an interval is stamped at its start, and is given this long to arrive after its end.
ARRIVAL_MINUTES = 5
LIVE_KINDS = ("feed_silent", "sensors_silent", "cannot_warn")


def stopped(every_minutes: int, since: datetime, now: datetime) -> list[Condition]:
    """A condition if the scheduled updates have stopped. `since` is the last one, or when the first was due."""
    allowed = timedelta(minutes=max(SILENT_MINUTES, every_minutes + 10))
    if now - since <= allowed:
        return []
    return [Condition("stopped", Finding(Kind.UPDATES_STOPPED, since=since))]


def _silent(latest: Latest, every_minutes: int) -> np.ndarray:
    """The sensors that count as silent: those that are, and those of which the next update would tell too late."""
    sensors = latest.sensors
    age_minutes = sensors.age_s(latest.time_ms) / 60
    step_minutes = sensors.step_s / 60
    look_minutes = LOOK_EVERY_MINUTES if every_minutes % LOOK_EVERY_MINUTES else FIRST_LOOK_MINUTES
    spare_minutes = TOLD_WITHIN_MINUTES - every_minutes - look_minutes - SENDING_MINUTES
    cannot_wait = age_minutes - step_minutes > np.maximum(spare_minutes, step_minutes + ARRIVAL_MINUTES)
    # The state allows for a sensor's own step, and the age for one that sends its samples in batches.
    return cannot_wait | ((sensors.state == State.SILENT) & ~(age_minutes <= SILENT_MINUTES))


def silence(latest: Latest, every_minutes: int, lasting: Collection[str]) -> list[Condition]:
    """The conditions of silence that an update shows. `lasting` holds the kinds that have been raised already."""
    sensors = latest.sensors
    silent = _silent(latest, every_minutes)
    if not silent.any():
        return []
    newest = moment_of(latest.newest_ms) if latest.newest_ms else None
    feed = Condition("feed_silent", Finding(Kind.FEED_SILENT, newest=newest))
    sensor_ids = [sensors.ids[row] for row in np.flatnonzero(silent)]
    part = Condition("sensors_silent", Finding(Kind.SENSORS_SILENT, sensor_ids=sensor_ids, sensors=len(silent)))
    if silent.all():
        return [feed, part] if part.kind in lasting else [feed]
    return [part] if silent.mean() >= (MENDED_SHARE if part.kind in lasting else SILENT_SHARE) else []


def live_conditions(work: Workspace, now: datetime, lasting: Collection[str]) -> list[Condition]:
    """What the store and the settings show to be wrong with a campaign's rain now."""
    found = []
    if problems := threshold_problems(work.campaign):
        found.append(Condition("cannot_warn", Finding(Kind.CANNOT_WARN, problems=list(map(str, problems)))))
    every_minutes = work.settings.airflow.now_minutes
    if every_minutes and (latest := read_latest(work.objects)):
        found += stopped(every_minutes, moment_of(latest.time_ms), now)
        found += silence(latest, every_minutes, lasting)
    return found
