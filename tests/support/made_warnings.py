"""Rain by the minute that is written by hand, and judged update after update."""

from datetime import UTC, datetime, timedelta

import numpy as np

from kurain_core.campaign.warning_settings import Threshold
from kurain_core.pipeline.live.figures import RainMinutes
from kurain_core.pipeline.live.rain_warnings.judge import judge
from kurain_core.pipeline.live.rain_warnings.records import Warnings
from kurain_core.pipeline.live.rain_warnings.windows import PlacedRain

START = datetime(2024, 6, 1, tzinfo=UTC)
FLOOD = Threshold(name="Flood", depth_mm=30, duration="1h")


def rates(*spells, length=600):
    """A rate in mm/h for each minute: dry, but for spells of (first minute, minute after the last, rate)."""
    rain_mm_h = np.zeros(length)
    for first, stop, rate_mm_h in spells:
        rain_mm_h[first:stop] = rate_mm_h
    return rain_mm_h


def placed(record, minute, saturated=None, km_apart=0.1, complete=True):
    """The record up to a minute, with its places in a row. Its range is 20% to either side."""
    rain_mm_h = np.array([each[:minute] for each in record.values()]).reshape(-1, minute)
    depth_mm = np.nan_to_num(rain_mm_h) / 60
    bound = np.zeros(depth_mm.shape, bool)
    for place_id, (first, stop) in (saturated or {}).items():
        bound[list(record).index(place_id), first:stop] = True
    end_ms = int((START + timedelta(minutes=minute)).timestamp() * 1000)
    minutes = RainMinutes(
        list(record), end_ms, depth_mm, 0.8 * depth_mm, 1.2 * depth_mm, np.isfinite(rain_mm_h) * 1.0, bound
    )
    places = np.array([(44 + row * km_apart / 111.2, 9) for row in range(len(record))]).reshape(-1, 2)
    return PlacedRain(minutes, places, complete)


def judged(record, minute, before=None, thresholds=(FLOOD,), areas=None, **options):
    rain = {"sensor": placed(record, minute, **options), "area": areas or placed({}, minute)}
    return judge(before or Warnings(), thresholds, rain, START + timedelta(minutes=minute))


def updates(record_at, last=600, **options):
    """The warnings of an update every five minutes. `record_at` is the record, or gives it as each minute sees it."""
    warnings = None
    for minute in range(5, last + 1, 5):
        warnings = judged(record_at(minute) if callable(record_at) else record_at, minute, warnings, **options)
        yield minute, warnings


def news(record_at, **options):
    """Each change, as (minute, state)."""
    return [(minute, each.state) for minute, warnings in updates(record_at, **options) for each in warnings.changes]
