"""A receiver that loses lock in a deep fade is in at least that much rain."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kurain_core.days import MINUTE_MS
from kurain_core.retrieval.series import Floats, Index, Mask, Series

# A lost sample is bounded by a fade of this depth, up to this far away.
LEAST_FADE_DB = 3.0
REACH_MS = 30 * MINUTE_MS
# With a deep fade at both ends, the storm is taken to have lasted.
LONGEST_MS = 180 * MINUTE_MS
# An empty cell may be anything. It means lost lock only beside a level at which receivers do lose it.
BLANK_BESIDE_DB = 3.0
BLANK_FADE_DB = 5.0


class Sides(NamedTuple):
    """The nearest level in rain before each of some times, and the nearest after. Each is [2, time], or NaN."""

    time_ms: np.ndarray
    """Since the day's midnight."""
    level_db: Floats
    fade_db: Floats
    received_dbm: Floats
    """A terrestrial link's received level."""


def blank_is_lost_lock(sides: Sides) -> Mask:
    """Beside which of these levels an empty cell means lost lock."""
    return (sides.fade_db >= BLANK_FADE_DB) & (sides.level_db <= BLANK_BESIDE_DB)


def bound_lost_lock(
    series: Series, lost: Mask, usable: Mask, baseline_db: Floats, beyond: Sides | None = None
) -> tuple[Index, Floats]:
    """For a receiver that logs SNR: the lost samples beside a deep fade, and a level that each was at or below."""

    def is_deep(sample: Index, sides: Sides) -> Mask:
        return np.where(np.isfinite(series.level_db[sample]), sides.fade_db >= LEAST_FADE_DB, blank_is_lost_lock(sides))

    return bound_gaps(series, lost, usable, baseline_db, series.level_db, beyond, is_deep)


def _sides(
    series: Series, sample: Index, usable: Mask, baseline_db: Floats, received_dbm: Floats, beyond: Sides | None
) -> Sides:
    """The usable samples around each of some samples. Where the day has none, `beyond` stands in."""
    rows = series.row_of(sample)
    if beyond is None:
        sides = Sides(np.full((2, len(sample)), np.nan), *np.full((3, 2, len(sample)), np.nan, np.float32))
    else:
        sides = Sides(*(figures[:, rows] for figures in beyond))
    good = np.flatnonzero(usable)
    after = np.searchsorted(good, sample)
    # The -1 that is put after them belongs to no series.
    nearest = np.append(good, -1)[np.array([after - 1, after])]
    in_day = series.row_of(nearest) == rows
    nearest = nearest[in_day]
    sides.time_ms[in_day] = series.time_ms[nearest]
    sides.level_db[in_day] = series.level_db[nearest]
    sides.fade_db[in_day] = baseline_db.ravel()[series.cell_of(nearest)] - series.level_db[nearest]
    sides.received_dbm[in_day] = received_dbm[nearest]
    return sides


def bound_gaps(
    series: Series,
    lost: Mask,
    usable: Mask,
    baseline_db: Floats,
    received_dbm: Floats,
    beyond: Sides | None,
    is_deep: Callable[[Index, Sides], Mask],
) -> tuple[Index, Floats]:
    """The lost samples that lie next to a deep fade, and a level that each was at or below.

    `lost`, `usable` and `received_dbm` have one value a sample, and `baseline_db` is [series, minute]. `beyond` has the
    sides of each series' whole day. `is_deep` is given the lost samples and their sides.
    """
    sample = np.flatnonzero(lost)
    if not len(sample):
        return sample, np.empty(0, np.float32)
    sides = _sides(series, sample, usable, baseline_db, received_dbm, beyond)
    away_ms = np.abs(sides.time_ms - series.time_ms[sample])
    deep = is_deep(sample, sides)
    throughout = deep.all(axis=0) & (away_ms.sum(axis=0) <= LONGEST_MS)
    bound_db = np.where(deep & ((away_ms <= REACH_MS) | throughout), sides.level_db, np.inf).min(axis=0)
    bounded = np.isfinite(bound_db)
    return sample[bounded], bound_db[bounded]
