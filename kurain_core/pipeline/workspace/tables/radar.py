"""The table `radar`: a day of gridded radar near the network.

It has a row for each cell, with `latitude` and `longitude`. Each other column is a slot of time, and holds the mean
rain in hundredths of mm/h.
"""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kurain_core.days import DAY_MS, QUARTER_MS
from kurain_core.evaluate.records import LEAST_COVERAGE
from kurain_core.pipeline.workspace.workspace import Workspace

if TYPE_CHECKING:
    from kurain_core.fields.radar_grid import RadarGrid

TABLE = "radar"
COUNTS_PER_MM_H = 100
GAP = np.iinfo(np.uint16).max
"""The count that stands for an unknown rate."""
HIGHEST_MM_H = 600
"""A higher rate is clutter, or a code for "missing"."""
Counts = NDArray[np.uint16]


class Slot(NamedTuple):
    """A part of a day, in ms after its midnight."""

    start_ms: int
    end_ms: int
    averaged_ms: int
    """The period that the radar's value is the mean of, which may be longer than the slot."""

    @property
    def column(self) -> str:
        """The name of its column: the three numbers in seconds."""
        return "_".join(str(time_ms // 1000) for time_ms in self)

    @classmethod
    def of_column(cls, name: str) -> Self:
        """The slot that a column holds."""
        return cls(*(1000 * int(seconds) for seconds in name.split("_")))


def serves_step(averaged_ms: int, step_ms: int) -> bool:
    """Whether a mean over one period may stand for a step. An hour's sum does not tell when in the hour it rained."""
    return averaged_ms <= max(step_ms, QUARTER_MS)


def as_counts(rain_mm_h: np.ndarray) -> Counts:
    """Rates as they are stored. One that is negative or beyond belief is a gap."""
    rounded = np.rint(rain_mm_h * COUNTS_PER_MM_H)
    return np.where((rounded >= 0) & (rain_mm_h <= HIGHEST_MM_H), rounded, GAP).astype(np.uint16)


def radar_table(latitude: np.ndarray, longitude: np.ndarray, slots: Mapping[Slot, Counts]) -> pa.Table:
    """A day's table, from the centres of its cells and their counts in each slot."""
    places = {"latitude": latitude, "longitude": longitude}
    return pa.table(places | {slot.column: counts for slot, counts in slots.items()})


def radar_digest(work: Workspace, day: date) -> str | None:
    """The digest of a day's gridded radar, for a later stage's plan. None if the day has none."""
    return work.results.digest(TABLE, day)


def radar_grid(work: Workspace, day: date, step_ms: int) -> RadarGrid | None:
    """The radar's mean rain in each step of a day, or None if the day has no gridded radar near the network.

    A cell's step is a gap unless the radar knows most of it.
    """
    if radar_digest(work, day) is None:
        return None
    table = work.results.read(TABLE, day)
    if not len(table):
        return None
    slots = {Slot.of_column(name): table[name] for name in table.column_names[2:]}
    usable = [slot for slot in slots if serves_step(slot.averaged_ms, step_ms)]
    rain_mm_h = np.full((len(table), DAY_MS // step_ms), np.nan, np.float32)
    for step, first_ms in enumerate(range(0, DAY_MS, step_ms)):
        total = np.zeros(len(table))
        known_share = np.zeros(len(table))
        for slot in usable:
            share = (min(slot.end_ms, first_ms + step_ms) - max(slot.start_ms, first_ms)) / step_ms
            if share > 0:
                counts = slots[slot].to_numpy()
                weights = share * (counts != GAP)
                total += weights * counts
                known_share += weights
        enough = known_share >= LEAST_COVERAGE - 1e-6
        rain_mm_h[enough, step] = total[enough] / known_share[enough] / COUNTS_PER_MM_H
    from kurain_core.fields.radar_grid import RadarGrid

    return RadarGrid(table["latitude"].to_numpy(), table["longitude"].to_numpy(), rain_mm_h)
