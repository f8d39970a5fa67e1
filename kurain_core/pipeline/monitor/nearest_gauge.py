"""The gauge nearest to a sensor, and what it caught on a day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pyarrow.compute as pc

from kurain_core.campaign.gauges import Gauge
from kurain_core.campaign.sensors import Channel
from kurain_core.days import DAY_MINUTES, MINUTE_MS, start_ms
from kurain_core.evaluate.gauge_readings import READING_COLUMNS, gauge_rain_records
from kurain_core.evaluate.records import Clock
from kurain_core.evaluate.sights import sites
from kurain_core.fields.tracks import distances_to_tracks_km
from kurain_core.pipeline.workspace.workspace import Workspace


@dataclass(frozen=True)
class GaugeDay:
    """A gauge's readings that end on a day."""

    gauge: Gauge
    distance_km: float
    rain_mm: float | None
    known_share: float
    set_aside: str
    """Why the gate refused its day, if it did."""
    rain_mm_h: np.ndarray
    """For each minute, the mean rate of the reading that covers it, or NaN."""


def _has_rain(verdict: Mapping[str, Any] | None) -> bool:
    return bool(verdict and verdict["accepted"] and verdict["rain_mm"] is not None)


def _gauge_day(
    work: Workspace, gauge: Gauge, distance_km: float, day: date, verdict: Mapping[str, Any] | None
) -> GaugeDay:
    rain_mm_h = np.full(DAY_MINUTES, np.nan)
    if verdict is None or not _has_rain(verdict):
        reason = verdict["reason"] if verdict and not verdict["accepted"] else ""
        return GaugeDay(gauge, distance_km, None, 0.0, reason, rain_mm_h)
    readings = work.results.read("gauges", day, list(READING_COLUMNS)).filter(pc.field("gauge_id") == gauge.gauge_id)
    for record in gauge_rain_records([gauge], [readings]):
        rain_mm_h = record.rates_on(Clock(MINUTE_MS, start_ms(day), DAY_MINUTES))
    return GaugeDay(gauge, distance_km, verdict["rain_mm"], verdict["completeness"], "", rain_mm_h)


def nearest_gauges(work: Workspace, channels: Sequence[Channel], day: date) -> list[GaugeDay]:
    """The gauge nearest to one sensor's channels. If its rain is unknown, the nearest that has some follows it."""
    gauges = work.campaign.gauges
    if not gauges:
        return []
    places = np.array([(gauge.latitude, gauge.longitude) for gauge in gauges])
    distances_km = distances_to_tracks_km(places, list(sites(channels).values()))[:, 0]
    verdicts = {}
    if day in work.results.stamps("gauges") and day in work.results.stamps("gauge_quality"):
        verdicts = {row["gauge_id"]: row for row in work.results.read("gauge_quality", day).to_pylist()}
    by_distance = np.argsort(distances_km, kind="stable").tolist()
    nearest_known = next((row for row in by_distance if _has_rain(verdicts.get(gauges[row].gauge_id))), by_distance[0])
    return [
        _gauge_day(work, gauges[row], float(distances_km[row]), day, verdicts.get(gauges[row].gauge_id))
        for row in dict.fromkeys([by_distance[0], nearest_known])
    ]
