"""Gauges whose totals are implausible, or many times more or less than those around them, over all stored days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kurain_core.campaign.campaign import Campaign
from kurain_core.campaign.gauges import Gauge
from kurain_core.days import Span
from kurain_core.evaluate import gauge_totals
from kurain_core.evaluate.gauge_totals import Comparison, Excess, Totals, comparisons, far_off, within_reach
from kurain_core.evaluate.sights import sites
from kurain_core.fields.tracks import distances_to_tracks_km
from kurain_core.physics.geometry import distance_km
from kurain_core.store.results import Results

ALL_DAYS = slice(None)
LATEST_WET_DAYS = 6
"""The latest rain is also judged by itself, since a long sound record would hide a change of unit."""
INCH_LIKE = 1 / 16
"""A ratio below this is nearer to a 25th than to a tenth."""
Neighbours = Sequence[tuple[Totals, float]]


class Calendar(NamedTuple):
    """The days from the gauges' first to their last."""

    first: date
    length: int

    def day(self, place: int) -> date:
        return self.first + timedelta(int(place))

    def grid(self, table: pa.Table, key: str, column: str) -> dict[str, np.ndarray]:
        """For each value of `key`, the mean of a column on each day, or NaN."""
        keys = table[key].cast(pa.string()).combine_chunks().dictionary_encode()
        places = (table["day"].to_numpy() - np.datetime64(self.first)).astype(int)
        values = table[column].cast(pa.float64()).to_numpy()
        usable = (places >= 0) & (places < self.length) & np.isfinite(values)
        cells = (keys.indices.to_numpy().astype(int) * self.length + places)[usable]
        size = len(keys.dictionary) * self.length
        counts = np.bincount(cells, minlength=size)
        means = np.bincount(cells, values[usable], size) / np.where(counts, counts, np.nan)
        return dict(zip(keys.dictionary.to_pylist(), means.reshape(-1, self.length), strict=True))

    def totals(self, table: pa.Table, key: str, share_column: str) -> dict[str, Totals]:
        """Each instrument's totals on the days that its gate accepted."""
        accepted = table.filter(table["accepted"])
        shares = self.grid(accepted, key, share_column)
        return {name: Totals(name, mm, shares[name]) for name, mm in self.grid(accepted, key, "rain_mm").items()}


class OffScale(NamedTuple):
    """A gauge that is far off, and the comparisons that say so."""

    gauge: Totals
    against: list[Comparison]
    noun: str
    """What it was compared with: `sensor` or `gauge`."""
    days: slice

    @property
    def typical(self) -> Comparison:
        return self.against[len(self.against) // 2]


@dataclass(frozen=True)
class ScaleVerdicts:
    """What the gauges' totals say of them."""

    calendar: Calendar
    suspects: list[OffScale]
    """Those that are far off, and have a total in the span."""
    all_suspects: int
    """How many are far off, on any days."""
    sound: set[str]
    """The ids of those that are known not to be far off."""
    excesses: dict[str, Excess]
    """The others that hold more rain in the span than is plausible."""


def judge_scales(campaign: Campaign, results: Results, span: Span) -> ScaleVerdicts | None:
    """The gauges whose totals cannot be right, or None if no gauge has any. All stored days are evidence."""
    history = results.history("gauge_quality") if campaign.gauges else None
    if history is None or not len(history):
        return None
    first, last = (pc.min_max(history["day"])[end].as_py() for end in ("min", "max"))
    calendar = Calendar(first, (last - first).days + 1)
    in_span = np.array([calendar.day(place) in span for place in range(calendar.length)])
    totals = calendar.totals(history, "gauge_id", "completeness")
    sensors = _sensors_around(campaign, results, calendar)
    gauges = _gauges_around(campaign.gauges, totals)

    suspects, sound = _judged({name: totals[name] for name in gauges if name in totals}, sensors, gauges)

    suspect_ids = {each.gauge.name for each in suspects}
    rain_mm = calendar.grid(history, "gauge_id", "rain_mm")
    heaviest_mm_h = calendar.grid(history, "gauge_id", "max_rain_mm_h")
    excesses = {}
    for gauge in campaign.gauges:
        name = gauge.gauge_id
        if name not in rain_mm or name in suspect_ids:
            continue
        judged = in_span & _unconfirmed(rain_mm[name], sensors.get(name) or gauges[name])
        if name in sound:
            # Its unit is right, and the gate has told of the days that it set aside.
            judged &= np.isfinite(totals[name].rain_mm)
        daily_mm = np.where(judged, rain_mm[name], 0)
        heaviest_mm = np.where(judged, np.nan_to_num(heaviest_mm_h[name]), 0) * gauge.interval_s / 3600
        if found := gauge_totals.excess(daily_mm, heaviest_mm, gauge.interval_s):
            excesses[name] = found
    current = [each for each in suspects if np.isfinite(each.gauge.rain_mm[in_span]).any()]
    return ScaleVerdicts(calendar, current, len(suspects), sound, excesses)


def _sensors_around(campaign: Campaign, results: Results, calendar: Calendar) -> dict[str, Neighbours]:
    """For each gauge, the sensors within reach. A sensor's total is the mean of its channels'."""
    daily = results.history("daily", ["sensor_id", "best", "accepted", "rain_mm", "known_share"])
    if daily is None or not len(daily):
        return {}
    totals = calendar.totals(daily.filter(daily["best"]), "sensor_id", "known_share")
    tracks = sites(each for each in campaign.channels if each.role == "signal" and each.sensor_id in totals)
    if not tracks:
        return {}
    gauges = campaign.gauges
    places = np.array([(gauge.latitude, gauge.longitude) for gauge in gauges])
    sensors = [totals[name] for name in tracks]
    distances_km = distances_to_tracks_km(places, list(tracks.values()))
    return {gauge.gauge_id: within_reach(sensors, row) for gauge, row in zip(gauges, distances_km, strict=True)}


def _gauges_around(gauges: Sequence[Gauge], totals: Mapping[str, Totals]) -> dict[str, Neighbours]:
    """For each gauge, the other gauges within reach."""
    known = [gauge for gauge in gauges if gauge.gauge_id in totals]
    others = [totals[gauge.gauge_id] for gauge in known]
    latitudes = np.array([gauge.latitude for gauge in known])
    longitudes = np.array([gauge.longitude for gauge in known])
    around: dict[str, Neighbours] = {}
    for gauge in gauges:
        near = within_reach(others, distance_km(gauge.latitude, gauge.longitude, latitudes, longitudes))
        around[gauge.gauge_id] = [(other, km) for other, km in near if other.name != gauge.gauge_id]
    return around


def _suspect(gauge: Totals, neighbours: Neighbours, noun: str) -> OffScale | None:
    """What speaks against a gauge, over its whole record or else over its latest rain."""
    wet_days = np.flatnonzero(gauge.rain_mm > 0)
    windows = [ALL_DAYS]
    if len(wet_days) > LATEST_WET_DAYS:
        windows.append(slice(wet_days[-LATEST_WET_DAYS], None))
    for days in windows:
        found = comparisons(gauge, neighbours, days)
        if against := far_off(found):
            return OffScale(gauge, against, noun, days)
    return None


def _judged(
    totals: Mapping[str, Totals], sensors: Mapping[str, Neighbours], gauges: Mapping[str, Neighbours]
) -> tuple[list[OffScale], set[str]]:
    """The gauges that are far off, and the ids of those that are known not to be.

    Sensors judge first, since all gauges may share one wrong unit. Other gauges judge only where no sensor can.
    """
    suspects: dict[str, OffScale] = {}
    sound: set[str] = set()
    for noun, around in (("sensor", sensors), ("gauge", gauges)):
        discredited = set(suspects)
        for name in sorted(totals.keys() - suspects.keys() - sound):
            neighbours = [(other, km) for other, km in around.get(name, ()) if other.name not in discredited]
            if suspect := _suspect(totals[name], neighbours, noun):
                suspects[name] = suspect
            elif noun == "sensor" and comparisons(totals[name], neighbours, ALL_DAYS):
                sound.add(name)
    # Two gauges that accuse only each other are told of once: inches read as mm, or else tenths of a mm.
    for name, suspect in list(suspects.items()):
        other = suspects.get(suspect.typical.neighbour)
        if suspect.noun != "gauge" or len(suspect.against) > 1 or other is None or suspect.typical.ratio > 1:
            continue
        if [comparison.neighbour for comparison in other.against] == [name]:
            del suspects[other.gauge.name if suspect.typical.ratio < INCH_LIKE else name]
    sound |= {each.neighbour for suspect in suspects.values() if suspect.noun == "gauge" for each in suspect.against}
    return list(suspects.values()), sound


def _unconfirmed(rain_mm: np.ndarray, neighbours: Neighbours) -> np.ndarray:
    """Whether, on each day, a gauge has a total and no neighbour has one of the same order. A real flood is shared."""
    unconfirmed = np.isfinite(rain_mm)
    for neighbour, _ in neighbours[: gauge_totals.MOST_NEIGHBOURS]:
        unconfirmed &= ~(neighbour.rain_mm * gauge_totals.FAR_OFF >= rain_mm)
    return unconfirmed
