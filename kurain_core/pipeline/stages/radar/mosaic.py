"""Joining a day's radar images, which may overlap in time and lie on several grids, into one table."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from kurain_core.days import DAY_MS, MINUTE_MS
from kurain_core.pipeline.stages.radar.region import Cells
from kurain_core.pipeline.workspace.archive.radar_reader import LONGEST_SNAPSHOT_MS
from kurain_core.pipeline.workspace.tables.radar import GAP, Counts, Slot, radar_table, serves_step
from kurain_core.readers.radar.images import Period

# What a snapshot stands for when no other is near enough to tell.
USUAL_SNAPSHOT_MS = 5 * MINUTE_MS
# A sum has usually had more corrections than a rate, and a rate more than a reflectivity.
QUANTITY_ORDER = ("depth", "rate", "reflectivity")


class Image(NamedTuple):
    """The part of one radar image that is kept."""

    grid_key: str
    quantity: str
    period: Period
    counts: Counts
    """As [cell]."""


def _with_lengths(images: Sequence[Image]) -> list[Image]:
    """The images, with each snapshot standing for the commonest time between the snapshots of its product."""
    stamps_ms: dict[tuple[str, str], set[int]] = {}
    for image in images:
        if not image.period.length_ms:
            stamps_ms.setdefault((image.grid_key, image.quantity), set()).add(image.period.stamp_ms)
    lengths_ms = {}
    for product, stamps in stamps_ms.items():
        gaps_ms = np.diff(sorted(stamps))
        gaps_ms, counts = np.unique(gaps_ms[gaps_ms <= LONGEST_SNAPSHOT_MS], return_counts=True)
        lengths_ms[product] = int(gaps_ms[counts.argmax()]) if len(gaps_ms) else USUAL_SNAPSHOT_MS
    timed = []
    for image in images:
        length_ms = image.period.length_ms or lengths_ms[image.grid_key, image.quantity]
        timed.append(image._replace(period=image.period._replace(length_ms=length_ms)))
    return timed


def _preference(image: Image) -> tuple[int, bool, int, int]:
    """Sorts the best image first: by length, then by quantity, then by how soon it ends.

    Of running sums that overlap, those on round times go first, so that each drop counts once.
    """
    period = image.period
    is_odd_sum = image.quantity == "depth" and period.start_ms % period.length_ms != 0
    return period.length_ms, is_odd_sum, QUANTITY_ORDER.index(image.quantity), period.end_ms


def _holding(latitude: np.ndarray, longitude: np.ndarray, places: np.ndarray) -> np.ndarray:
    """For each place, which of the cells with these centres holds it, or -1."""
    from kurain_core.fields.radar_grid import RadarGrid

    return RadarGrid(latitude, longitude, np.empty((len(latitude), 0))).cells_at(places)


def _shared_cells(grids: Mapping[str, Cells]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The cells of the largest grid with those that the others add, as [cell, (latitude, longitude)].

    If there are several grids, also gives for each the cell of its own that holds each of these, or -1.
    """
    places = np.empty((0, 2))
    for cells in sorted(grids.values(), key=lambda cells: -len(cells.latitude)):
        own = np.column_stack([cells.latitude, cells.longitude])
        places = np.vstack([places, own[_holding(places[:, 0], places[:, 1], own) < 0]])
    if len(grids) == 1:
        return places, {}
    return places, {key: _holding(cells.latitude, cells.longitude, places) for key, cells in grids.items()}


def day_table(images: Sequence[Image], grids: Mapping[str, Cells], midnight_ms: int) -> pa.Table:
    """A day's table. At each time the best image counts, and the next best fill its gaps. Of equals, the last wins."""
    places, own_cells = _shared_cells(grids)
    last_first = _with_lengths(images)[::-1]
    ranked = sorted(last_first, key=_preference)
    spans_ms = np.array([(image.period.start_ms, image.period.end_ms) for image in ranked], np.int64).reshape(-1, 2)
    spans_ms = (spans_ms - midnight_ms).clip(0, DAY_MS)

    def on_shared_cells(image: Image) -> Counts:
        # The index -1 takes the gap that is added at the end.
        return np.append(image.counts, np.uint16(GAP))[own_cells[image.grid_key]] if own_cells else image.counts

    slots = {}
    for first_ms, last_ms in pairwise(np.unique(spans_ms).tolist()):
        covers = (spans_ms[:, 0] <= first_ms) & (spans_ms[:, 1] >= last_ms)
        if not covers.any():
            continue
        best, *others = (ranked[index] for index in np.flatnonzero(covers))
        counts = on_shared_cells(best)
        for other in others:
            if serves_step(other.period.length_ms, best.period.length_ms):
                counts = np.where(counts == GAP, on_shared_cells(other), counts)
        slots[Slot(first_ms, last_ms, best.period.length_ms)] = counts
    return radar_table(places[:, 0], places[:, 1], slots)
