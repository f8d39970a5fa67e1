"""Lasting steps in level, as when a transponder is switched or a dish is knocked."""

from dataclasses import dataclass

import numpy as np

from kurain_core.quality.flags import Flag, Flags
from kurain_core.retrieval.series import Floats

QUIET_POINTS = 8
# A drop that has not come back by then is taken as the dish's new level.
LONGEST_OUTAGE_MINUTES = 360


@dataclass(frozen=True)
class Jumps:
    step_db: Floats
    """[series, minute]: the size of the step taken in that minute, mostly 0."""
    flags: Flags


def find_jumps(level_db: Floats, least_db: float, outage_db: float) -> Jumps:
    """Steps between two quiet levels on a minute grid with gaps. After a deep drop the signal counts as out."""
    width = level_db.shape[1]
    step_db, flags = np.zeros_like(level_db), np.zeros(level_db.shape, np.uint16)
    place = np.flatnonzero(np.isfinite(level_db))
    value = level_db.ravel()[place]

    # The point in the middle may be a minute's mean of both levels, so it belongs to neither side.
    middle = np.flatnonzero(np.abs(value[2:] - value[:-2]) >= least_db) + 1
    middle = middle[(middle >= QUIET_POINTS) & (middle < len(value) - QUIET_POINTS)]
    middle = middle[place[middle - QUIET_POINTS] // width == place[middle + QUIET_POINTS] // width]
    reach = np.arange(1, QUIET_POINTS + 1)
    before, after = value[middle[:, None] - reach], value[middle[:, None] + reach]
    size_db = after.mean(axis=1) - before.mean(axis=1)
    spread_db = np.maximum(np.ptp(before, axis=1), np.ptp(after, axis=1))
    step_minutes = (place[middle - 1] - place[middle - QUIET_POINTS]) / (QUIET_POINTS - 1)
    sudden = place[middle + 1] - place[middle - 1] <= 2 * step_minutes + 3
    likely = sudden & (np.abs(size_db) >= least_db) & (spread_db <= 0.4 * np.abs(size_db))

    previous = -QUIET_POINTS
    for point, size, spread in zip(middle[likely], size_db[likely], spread_db[likely], strict=True):
        row, minute = divmod(int(place[point]), width)
        noise_db = np.median(np.abs(np.diff(level_db[row][np.isfinite(level_db[row])])))
        # Rain is never this still on both sides of a fall.
        if point - previous < QUIET_POINTS or spread > min(0.1 * abs(size), 0.3) + 4 * noise_db:
            continue
        previous, following = point, place[point + 1] % width
        step_db[row, following] = size
        flags[row, minute : following + 1] |= Flag.LEVEL_JUMP.bit

    for row, minute in np.argwhere(step_db <= -outage_db):
        later = step_db[row, minute : minute + LONGEST_OUTAGE_MINUTES]
        recovered = np.flatnonzero(later >= -step_db[row, minute] / 2)
        flags[row, minute : minute + (recovered[0] if len(recovered) else len(later))] |= Flag.OUTAGE.bit
    return Jumps(step_db, flags)
