"""The deep fades just beyond a day's two midnights, which bound the samples that a storm loses across them."""

import numpy as np
import pyarrow as pa

from kurain_core.days import MARGIN_MINUTES, MINUTE_MS, OWN_DAY
from kurain_core.pipeline.stages.baseline.minutes import Minutes
from kurain_core.pipeline.workspace.arrays import list_column
from kurain_core.retrieval.rain.lost_lock import LEAST_FADE_DB, LONGEST_MS
from kurain_core.retrieval.series import Floats

REACH_MINUTES = min(LONGEST_MS // MINUTE_MS, MARGIN_MINUTES)


def fades_beyond(minutes: Minutes, dry_db: Floats) -> tuple[dict[str, pa.Array], bool]:
    """Columns for each channel's last wet minute before the day and its first after it, and whether any is filled.

    Each cell is a list of the two. They are NaN unless that minute lies in a deep fade.
    """
    away = np.arange(REACH_MINUTES)
    outwards = np.array([OWN_DAY.start - 1 - away, OWN_DAY.stop + away])
    in_rain = minutes.wet[:, outwards] & np.isfinite(minutes.level_db[:, outwards])
    nearest = outwards[[0, 1], in_rain.argmax(axis=2)]
    level_db = np.take_along_axis(minutes.level_db, nearest, axis=1)
    fade_db = np.take_along_axis(dry_db, nearest, axis=1) - level_db
    deep = in_rain.any(axis=2) & (fade_db >= LEAST_FADE_DB)
    figures = {"beyond_minute": nearest - OWN_DAY.start, "beyond_level_db": level_db, "beyond_fade_db": fade_db}
    offsets = 2 * np.arange(len(deep) + 1)
    columns = {
        name: list_column(offsets, np.where(deep, values, np.nan).astype(np.float32).ravel())
        for name, values in figures.items()
    }
    return columns, bool(deep.any())
