"""The last dry level, held through the rain (Schleiss and Berne 2010)."""

import numpy as np

from kurain_core.retrieval.minute_grid import at, last_true, next_true, window_mean
from kurain_core.retrieval.series import Floats, Mask


def held_baseline(level_db: Floats, wet: Mask, anchor_minutes: int) -> Floats:
    """The mean of the last dry minutes within `anchor_minutes`; of the first ones after, for rain with none before."""
    dry = np.isfinite(level_db) & ~wet
    dry_db = np.where(dry, level_db, np.nan)
    before_db = at(window_mean(dry_db, 1 - anchor_minutes, 0), last_true(dry))
    after_db = at(window_mean(dry_db, 0, anchor_minutes - 1), next_true(dry))
    return np.where(dry, level_db, np.where(np.isnan(before_db), after_db, before_db)).astype(np.float32)
