"""The level that a channel would have had without the rain."""

import numpy as np

from kurain_core.retrieval.series import Floats, Index, Mask, runs_of


def _side_mean(level_db: Floats, dry: Mask, nearest: Index, direction: int, minutes: int, width: int) -> Floats:
    """The mean over the dry minutes that lead away from a spell, within its own series."""
    cells = nearest[:, None] + direction * np.arange(minutes)
    inside = cells // width == (nearest // width)[:, None]
    cells = np.where(inside, cells, nearest[:, None])
    counted = inside & dry[cells]
    return (np.where(counted, level_db[cells], 0).sum(axis=1, dtype=np.float64) / counted.sum(axis=1)).astype(
        np.float32
    )


def linear_baseline(level_db: Floats, wet: Mask, anchor_minutes: int) -> Floats:
    """A straight line across each wet spell, between the dry levels on either side (Gelbart et al. 2025, 3.2).

    Arrays are [series, minute]. Each end is the mean of the dry minutes within `anchor_minutes`. A spell with no dry
    minute on one side holds the level of the other; with neither it has no baseline. Dry minutes keep their own level.
    """
    rows, width = level_db.shape[0], level_db.shape[1] + 1
    # A column between the series stops a spell from running on into the next one.
    baseline = np.pad(level_db, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
    dry = np.isfinite(baseline) & ~np.pad(wet, ((0, 0), (0, 1))).ravel()
    spell = ~dry
    spell[width - 1 :: width] = False
    start, stop = runs_of(spell)
    has_before, has_after = start % width > 0, stop % width < width - 1
    before, after = np.full((2, len(start)), np.nan, np.float32)
    before[has_before] = _side_mean(baseline, dry, start[has_before] - 1, -1, anchor_minutes, width)
    after[has_after] = _side_mean(baseline, dry, stop[has_after], 1, anchor_minutes, width)
    before, after = np.where(has_before, before, after), np.where(has_after, after, before)

    length, cells = stop - start, np.flatnonzero(spell)
    share = (cells - np.repeat(start - 1, length)) / np.repeat(length + 1, length)
    baseline[cells] = np.repeat(before, length) + share * np.repeat(after - before, length)
    return baseline.reshape(rows, width)[:, :-1]
