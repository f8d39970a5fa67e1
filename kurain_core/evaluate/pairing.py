"""Which sensors stand for which gauge, and their rain on that gauge's own intervals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kurain_core.campaign.gauges import Gauge
from kurain_core.campaign.sensors import Channel
from kurain_core.days import HOUR_MS
from kurain_core.evaluate.intervals import Held
from kurain_core.evaluate.series import SeriesKey, coded, split_series, times_ms
from kurain_core.physics.geometry import distance_km

WORD = pa.dictionary(pa.int32(), pa.string())
PAIRS = pa.schema(
    {
        "gauge_id": WORD,
        "sensor_id": WORD,
        "channel": WORD,
        "method": WORD,
        "best": pa.bool_(),
        "distance_km": pa.float32(),
        "interval_s": pa.int32(),
        "time": pa.timestamp("ms", "UTC"),
        "gauge_mm": pa.float64(),
        "link_mm": pa.float32(),
        "coverage": pa.float32(),
    }
)
LINK_COLUMNS = ("time", *SeriesKey._fields, "best", "rain_mm_h")
# Dishes on one roof are equally near.
SAME_PLACE_KM = 0.01


@dataclass(frozen=True)
class GaugeRecord:
    gauge: Gauge
    end_ms: NDArray[np.int64]
    rain_mm: NDArray[np.float64]


@dataclass(frozen=True)
class Link:
    rain_mm_h: Held
    best: bool


def neighbours(
    gauges: Sequence[Gauge], channels: Sequence[Channel], max_distance_km: float
) -> dict[str, dict[str, float]]:
    """For each gauge, the distance in km of the sensors near it, or failing that of the nearest."""
    places = {row.sensor_id: (row.latitude, row.longitude) for row in channels if row.role == "signal"}
    if not places:
        return {gauge.gauge_id: {} for gauge in gauges}
    latitude, longitude = np.array(list(places.values())).T
    near = {}
    for gauge in gauges:
        apart_km = distance_km(gauge.latitude, gauge.longitude, latitude, longitude)
        reach_km = max_distance_km if apart_km.min() <= max_distance_km else apart_km.min() + SAME_PLACE_KM
        near[gauge.gauge_id] = {name: float(km) for name, km in zip(places, apart_km, strict=True) if km <= reach_km}
    return near


def gauge_records(table: pa.Table, gauges: Sequence[Gauge]) -> list[GaugeRecord]:
    """The known readings of each listed gauge that has any."""
    table = table.filter(table["accepted"])
    if not len(table):
        return []
    codes, names = coded(table["gauge_id"])
    end_ms, rain_mm = times_ms(table), table["rain_mm"].to_numpy()
    known, records = np.isfinite(rain_mm), []
    for gauge in gauges:
        if gauge.gauge_id in names and (rows := known & (codes == names.index(gauge.gauge_id))).any():
            records.append(GaugeRecord(gauge, end_ms[rows], rain_mm[rows]))
    return records


def links_of(table: pa.Table, sensors: set[str]) -> dict[SeriesKey, Link]:
    """Some sensors' series, from a day's retrieved rain."""
    time_ms, rain_mm_h = times_ms(table), table["rain_mm_h"].to_numpy()
    links: dict[SeriesKey, Link] = {}
    for key, rows in split_series(table):
        if key.sensor_id in sensors:
            # A channel comes in two parts on the day that its receiver is replaced.
            links |= joined(
                links, {key: Link(Held.of(time_ms[rows], rain_mm_h[rows]), table["best"][rows.start].as_py())}
            )
    return links


def joined(before: Mapping[SeriesKey, Link], today: Mapping[SeriesKey, Link]) -> dict[SeriesKey, Link]:
    """Today's series, each led by the same one of the day before."""
    return {
        key: Link(before[key].rain_mm_h.then(link.rain_mm_h), link.best) if key in before else link
        for key, link in today.items()
    }


def pair(
    records: Sequence[GaugeRecord], links: Mapping[SeriesKey, Link], near: Mapping[str, Mapping[str, float]]
) -> pa.Table:
    """One row for each gauge interval and link that both know something of.

    `link_mm` is the link's mean rate over the time that it knows, kept up for the whole interval.
    """
    labels, readings = [], []
    for record in records:
        gauge, apart_km = record.gauge, near[record.gauge.gauge_id]
        interval_s = gauge.interval_s
        for key, link in links.items():
            if key.sensor_id in apart_km:
                mean_mm_h, coverage = link.rain_mm_h.over(record.end_ms, interval_s * 1000)
                link_mm = np.maximum(mean_mm_h, 0) * (interval_s * 1000 / HOUR_MS)
                rows = coverage > 0
                labels.append((gauge.gauge_id, *key, link.best, apart_km[key.sensor_id], interval_s))
                readings.append((record.end_ms[rows], record.rain_mm[rows], link_mm[rows], coverage[rows]))
    if not labels:
        return PAIRS.empty_table()
    owner = pa.array(np.repeat(np.arange(len(labels), dtype=np.int32), [len(part[0]) for part in readings]))
    columns = [
        pa.array(values, field.type).take(owner)
        for values, field in zip(zip(*labels, strict=True), PAIRS, strict=False)
    ]
    columns += [pa.array(np.concatenate(parts)) for parts in zip(*readings, strict=True)]
    return pa.table(columns, names=PAIRS.names).cast(PAIRS)
