"""Rain events, each listed under the path that caught most of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kurain_core.days import HOUR_MS
from kurain_core.evaluate.paired_sums import WET_MM_H
from kurain_core.evaluate.records import RainRecord
from kurain_core.fields.tracks import distances_km

DRY_GAP_MS = HOUR_MS
LEAST_MM = 1.0
SAME_STORM_KM = 50.0
# What it takes for a gauge or radar to give an event's total.
LONGEST_REFERENCE_STEP_MS = HOUR_MS
LEAST_REFERENCE_COVERAGE = 0.95


class Event(NamedTuple):
    """A spell of at least 1 mm on one path, with no dry hour in it."""

    path: int
    """The position of its record."""
    start_ms: int
    end_ms: int
    rain_mm: float
    peak_mm_h: float
    coverage: float
    path_count: int = 1
    """How many paths had an event of their own at the time."""


def _events_of_path(path: int, record: RainRecord) -> list[Event]:
    rain_mm_h = record.rain_mm_h
    step_ms = record.clock.step_ms
    wet_steps = np.flatnonzero(rain_mm_h > WET_MM_H)
    if not len(wet_steps):
        return []
    breaks = np.flatnonzero((np.diff(wet_steps) - 1) * step_ms >= DRY_GAP_MS)
    starts = wet_steps[np.append(0, breaks + 1)]
    ends = wet_steps[np.append(breaks, -1)] + 1

    def sum_by_event(values: np.ndarray) -> np.ndarray:
        running = np.append(0, values.cumsum(dtype=float))
        return running[ends] - running[starts]

    start_ms = record.clock.start_ms + starts * step_ms
    end_ms = record.clock.start_ms + ends * step_ms
    rain_mm = sum_by_event(np.nan_to_num(rain_mm_h) * (step_ms / HOUR_MS))
    peak_mm_h = np.fmax.reduceat(rain_mm_h, starts)
    coverage = sum_by_event(np.isfinite(rain_mm_h)) / (ends - starts)
    large = rain_mm >= LEAST_MM
    columns = [column[large].tolist() for column in (start_ms, end_ms, rain_mm, peak_mm_h, coverage)]
    return [Event(path, *row) for row in zip(*columns, strict=True)]


def find_events(paths: Sequence[RainRecord]) -> list[Event]:
    """The network's events, largest first. An event takes in the smaller ones that overlap it on the paths around."""
    candidates = [event for path, record in enumerate(paths) for event in _events_of_path(path, record)]
    if not candidates:
        return []
    candidates.sort(key=lambda event: -event.rain_mm)
    places = np.array([record.place for record in paths])
    path_of = np.array([event.path for event in candidates])
    start_ms = np.array([event.start_ms for event in candidates])
    end_ms = np.array([event.end_ms for event in candidates])
    taken_in = np.zeros(len(candidates), bool)
    events = []
    for position, event in enumerate(candidates):
        if taken_in[position]:
            continue
        overlapping = np.flatnonzero((start_ms < event.end_ms) & (end_ms > event.start_ms))
        apart_km = distances_km(places[[event.path]], places[path_of[overlapping]])[0]
        same_storm = overlapping[apart_km <= SAME_STORM_KM]
        taken_in[same_storm] = True
        events.append(event._replace(path_count=len(set(path_of[same_storm].tolist()))))
    return events


def reference_totals_mm(reference: RainRecord, events: Sequence[Event]) -> np.ndarray:
    """A gauge's or radar's rain over its intervals that touch each event.

    NaN if those intervals are over an hour long, or not nearly all known.
    """
    step_ms = reference.clock.step_ms
    origin_ms = reference.clock.start_ms
    start_ms = np.array([event.start_ms for event in events])
    end_ms = np.array([event.end_ms for event in events])
    earlier_edge_ms = start_ms - (start_ms - origin_ms) % step_ms
    later_edge_ms = end_ms + (origin_ms - end_ms) % step_ms
    # Every second span lies between two events, and may be empty.
    with np.errstate(invalid="ignore"):
        rain_mm, coverage = reference.rain_between(np.column_stack([earlier_edge_ms, later_edge_ms]).ravel())
    usable = (coverage[::2] >= LEAST_REFERENCE_COVERAGE) & (step_ms <= LONGEST_REFERENCE_STEP_MS)
    return np.where(usable, rain_mm[::2], np.nan)
