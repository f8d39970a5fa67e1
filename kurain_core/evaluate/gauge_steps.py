"""A day's gauge readings on the steps of a map."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum, auto

import numpy as np

from kurain_core.campaign.gauges import Gauge
from kurain_core.days import DAY_MS, start_ms
from kurain_core.evaluate.gauge_readings import READING_COLUMNS, gauge_rain_records
from kurain_core.evaluate.records import Clock
from kurain_core.fields.tracks import Track
from kurain_core.store.results import Results


class LeftOut(StrEnum):
    """Why a gauge is not in a map."""

    SET_ASIDE = auto()
    OFF_SCALE = auto()
    IMPLAUSIBLE = auto()
    BLOCKED = auto()
    SHIFTED = auto()
    TOO_COARSE = auto()


@dataclass(frozen=True)
class GaugeSteps:
    """The gauges that a day's map can use, and those that it cannot."""

    gauge_ids: list[str]
    tracks: list[Track]
    rain_mm_h: np.ndarray
    """As [gauge, step]. NaN is unknown."""
    left_out: dict[str, LeftOut]


def gauge_track(gauge: Gauge) -> Track:
    """The track of no length on which a gauge stands."""
    return Track(gauge.latitude, gauge.longitude, gauge.latitude, gauge.longitude)


def gauge_steps(
    gauges: Sequence[Gauge], results: Results, day: date, step_ms: int, suspects: Mapping[str, LeftOut]
) -> GaugeSteps:
    """The gauges' mean rates in a day's steps. A reading is never spread over steps shorter than its interval."""
    clock = Clock.over(start_ms(day), start_ms(day) + DAY_MS, step_ms)
    listed = {gauge.gauge_id: gauge for gauge in gauges}
    rates_mm_h = {}
    left_out = {}
    if gauges and (stamp := results.stamps("gauges").get(day)):
        set_aside = [name for name in stamp.facts.get("set_aside", ()) if name in listed]
        left_out = {name: suspects.get(name, LeftOut.SET_ASIDE) for name in set_aside}
        for record in gauge_rain_records(gauges, [results.read("gauges", day, list(READING_COLUMNS))]):
            if record.name in suspects:
                left_out[record.name] = suspects[record.name]
            elif not record.fits(clock):
                left_out[record.name] = LeftOut.TOO_COARSE
            elif np.isfinite(rain_mm_h := record.rates_on(clock)).any():
                rates_mm_h[record.name] = rain_mm_h
    tracks = [gauge_track(listed[name]) for name in rates_mm_h]
    stacked_mm_h = np.array(list(rates_mm_h.values()), np.float32).reshape(-1, clock.count)
    return GaugeSteps(list(rates_mm_h), tracks, stacked_mm_h, left_out)
