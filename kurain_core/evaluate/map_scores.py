"""How well a map foretells the links and gauges that it was not given."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from kurain_core.evaluate.day_maps import DayMap
from kurain_core.evaluate.paired_sums import WET_MM_H
from kurain_core.fields.methods import METHODS, leave_one_out
from kurain_core.fields.observations import Field

# Fewer wet values than this give no score worth reading.
LEAST_WET_VALUES = 5
# More gauges than this are withheld from a merged map several at a time.
MOST_GAUGE_GROUPS = 10


class Trial(NamedTuple):
    """Which instruments are withheld, one at a time, and how the map that they judge is made."""

    withheld: str
    made_from: str
    method: str


def _stacked(field: Field) -> np.ndarray:
    return np.stack([field.rain_mm_h, field.rain_low_mm_h, field.rain_high_mm_h])


def _merged_without_each(day: DayMap, gauge_places: np.ndarray) -> np.ndarray:
    """The merged map at each gauge, made anew without it, since a gauge also sets the scale of all the links."""
    everything = day.observations
    gauge_rows = np.flatnonzero(everything.is_gauge)
    group_count = min(len(gauge_rows), MOST_GAUGE_GROUPS)
    mapped_mm_h = np.empty((3, len(gauge_rows), everything.rain_mm_h.shape[1]))
    for first in range(group_count):
        group = slice(first, None, group_count)
        others = everything.only(np.delete(np.arange(len(everything.tracks)), gauge_rows[group]))
        field = METHODS[day.choice.method](others, gauge_places[group], day.choice.reach_km, day.radar)
        mapped_mm_h[:, group] = _stacked(field)
    return mapped_mm_h


def _trials(day: DayMap, *, merges_gauges: bool) -> Iterator[tuple[Trial, np.ndarray, np.ndarray]]:
    """Each trial, what was measured as [track, step], and the map's rain, low and high as [3, track, step]."""
    everything = day.observations
    links = everything.only(~everything.is_gauge)
    # A saturated link gives only the least rain, which a right map may exceed.
    links_mm_h = np.where(links.lower_bound, np.nan, links.rain_mm_h)
    gauges_mm_h = everything.rain_mm_h[everything.is_gauge]
    gauge_places = np.array([track.middle for track in everything.tracks])[everything.is_gauge]
    reach_km = day.choice.reach_km
    chosen = day.choice.method
    for method in dict.fromkeys([chosen, *METHODS]):
        if len(set(links.tracks)) > 1:
            yield Trial("links", "other links", method), links_mm_h, _stacked(leave_one_out(method, links, reach_km))
        if len(gauge_places):
            field = METHODS[method](links, gauge_places, reach_km)
            yield Trial("gauges", "links", method), gauges_mm_h, _stacked(field)
    sources = "links, radar" if "radar" in day.choice.merge else "links"
    if len(gauge_places) and "radar" in day.choice.merge:
        field = METHODS[chosen](links, gauge_places, reach_km, day.radar)
        yield Trial("gauges", sources, chosen), gauges_mm_h, _stacked(field)
    if len(gauge_places) > 1 and merges_gauges:
        yield Trial("gauges", f"{sources}, other gauges", chosen), gauges_mm_h, _merged_without_each(day, gauge_places)


def _scores(measured_mm_h: np.ndarray, mapped_mm_h: np.ndarray) -> dict[str, Any] | None:
    """The scores of flat values, or None if too few are wet. The bias is that of the map over the instruments."""
    compared = np.isfinite(measured_mm_h + mapped_mm_h[0])
    truth_mm_h = measured_mm_h[compared].astype(float)
    rain_mm_h, low_mm_h, high_mm_h = mapped_mm_h[:, compared]
    wet = truth_mm_h > WET_MM_H
    if wet.sum() < LEAST_WET_VALUES:
        return None
    ranged = wet & np.isfinite(low_mm_h + high_mm_h)
    held = (low_mm_h <= truth_mm_h) & (truth_mm_h <= high_mm_h)
    varies = np.ptp(truth_mm_h) and np.ptp(rain_mm_h)
    return {
        "r": float(np.corrcoef(truth_mm_h, rain_mm_h)[0, 1]) if varies else None,
        "rmse_mm_h": float(np.sqrt(np.mean((rain_mm_h - truth_mm_h) ** 2))),
        "bias": float(rain_mm_h.sum() / truth_mm_h.sum() - 1),
        "range_holds": float(held[ranged].mean()) if ranged.any() else None,
        "values": len(truth_mm_h),
        "wet_values": int(wet.sum()),
        "covered_share": float(compared.sum() / np.isfinite(measured_mm_h).sum()),
    }


def withheld_scores(days: Sequence[DayMap], *, merges_gauges: bool) -> list[dict[str, Any]]:
    """A row of scores for each trial that the days allow. No instrument is set against a map that holds it."""
    measured: dict[Trial, list[np.ndarray]] = {}
    mapped: dict[Trial, list[np.ndarray]] = {}
    for day in days:
        for trial, measured_mm_h, mapped_mm_h in _trials(day, merges_gauges=merges_gauges):
            measured.setdefault(trial, []).append(measured_mm_h.ravel())
            mapped.setdefault(trial, []).append(mapped_mm_h.reshape(3, -1))
    rows = []
    for trial in sorted(measured, key=lambda trial: trial[:2]):
        if scores := _scores(np.hstack(measured[trial]), np.hstack(mapped[trial])):
            rows.append(trial._asdict() | scores)
    return rows
