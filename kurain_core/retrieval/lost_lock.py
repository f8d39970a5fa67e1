"""A receiver that loses lock in a deep fade is in at least that much rain."""

import numpy as np

from kurain_core.days import MINUTE_MS
from kurain_core.retrieval.series import Floats, Index, Mask, Series

LEAST_FADE_DB = 3.0
REACH_MS = 30 * MINUTE_MS


def bound_lost_lock(series: Series, lost: Mask, usable: Mask, baseline_db: Floats) -> tuple[Index, Floats]:
    """The lost samples that lie next to a deep fade, and a level that each was at or below."""
    sample, good = np.flatnonzero(lost), np.flatnonzero(usable if lost.any() else lost)
    if not len(good):
        return good, np.empty(0, np.float32)
    after = np.searchsorted(good, sample)
    bound_db = np.full(len(sample), np.nan, np.float32)
    for side in (good[(after - 1).clip(0)], good[after.clip(0, len(good) - 1)]):
        near = (series.row_of(side) == series.row_of(sample)) & (
            np.abs(series.time_ms[side] - series.time_ms[sample]) <= REACH_MS
        )
        deep = baseline_db.ravel()[series.cell[side]] - series.level_db[side] >= LEAST_FADE_DB
        bound_db = np.fmin(bound_db, np.where(near & deep, series.level_db[side], np.nan))
    return sample[np.isfinite(bound_db)], bound_db[np.isfinite(bound_db)]
