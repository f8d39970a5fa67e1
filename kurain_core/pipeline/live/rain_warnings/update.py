"""Judging an update's rain against the campaign's thresholds, and storing the warnings."""

from datetime import timedelta

import numpy as np

from kurain_core.pipeline.live.figures import Places, RainMinutes, moment_of
from kurain_core.pipeline.live.gathering import Update
from kurain_core.pipeline.live.rain_warnings.judge import judge
from kurain_core.pipeline.live.rain_warnings.records import PlaceKind, Warnings, read_warnings, save_warnings
from kurain_core.pipeline.live.rain_warnings.windows import PlacedRain
from kurain_core.pipeline.workspace.workspace import Workspace

# Two runs side by side, or two machines' clocks, may differ by this much.
CLOCK_SLACK = timedelta(minutes=15)


def _placed(minutes: RainMinutes, places: Places, *, complete: bool) -> PlacedRain:
    return PlacedRain(minutes, np.column_stack([places.latitude, places.longitude]), complete)


def update_warnings(work: Workspace, update: Update, before: Warnings | None = None) -> Warnings:
    """The warnings in force after an update, and the changes. They are also stored, but sent to nobody.

    `before` is the caller's own memory of the last warnings. By default, the stored ones serve.
    """
    before = before or read_warnings(work.objects)
    latest = update.latest
    now = moment_of(latest.time_ms)
    if before.time and before.time > now + CLOCK_SLACK:
        # This update looks at an earlier time, of which later warnings say nothing.
        before = Warnings()
    rain: dict[PlaceKind, PlacedRain] = {
        "sensor": _placed(update.sensor_minutes, latest.sensors, complete=True),
        "area": _placed(update.area_minutes, latest.areas, complete=not work.campaign.area_file.problems),
    }
    warnings = judge(before, work.settings.warnings, rain, now)
    save_warnings(work.objects, warnings)
    return warnings
