"""What one day says about a channel pair's gain offset (Gelbart et al. 2025, section 4.1.2)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from kurain_core.retrieval.series import Floats, Mask, runs_of

LEAST_POINTS = 3
# With the satellite gone the sky is at about 275 K, which lifts even a noisy receiver by more than this.
LEAST_SKY_RISE_DB = 2.0
CEILING_MARGIN_DB = 0.25
# Any storm is flat for a few minutes at its peak. Such a rounded bottom is 0.32 as wide as the fade ten times
# higher up, whatever its size; a fade that has run into the noise is much squarer.
LEAST_SQUARENESS = 0.5


@dataclass(frozen=True)
class Evidence:
    least_difference_db: float
    """The least A - B in rain, smoothed so that one bad minute cannot set it."""
    plateau_db: float = np.nan
    """A - B on the lowest true plateau; NaN if the day had none."""
    plateau_minutes: int = 0


def find_plateau(
    signal_db: Floats, sky_db: Floats, dry_sky_db: Floats, wet: Mask, minutes: int, flatness_db: float
) -> Evidence | None:
    """From one pair's minute means. None when it did not rain on both channels.

    On a true plateau both channels are flat together for `minutes`, with the radiometer near its ceiling, and
    the fade has a square bottom.
    """
    sampled = np.flatnonzero(np.isfinite(signal_db - sky_db))
    minute = sampled[wet[sampled]]
    if len(minute) < LEAST_POINTS:
        return None
    signal_db, sky_db, rise_db = signal_db[minute], sky_db[minute], (sky_db - dry_sky_db)[minute]
    difference_db = signal_db - sky_db
    smooth_db = median_filter(difference_db, LEAST_POINTS, mode="mirror")
    least_db = float(smooth_db.min())

    if not (rise_db >= LEAST_SKY_RISE_DB).any():
        return Evidence(least_db)
    step_minutes = float(np.sort(np.diff(sampled))[len(sampled) // 2 - 1])
    points = max(LEAST_POINTS, int(np.ceil(minutes / step_minutes)))
    if len(minute) < points:
        return Evidence(least_db)
    signal, sky, rise, difference = (
        sliding_window_view(x, points) for x in (signal_db, sky_db, rise_db, difference_db)
    )
    flat = (
        (minute[points - 1 :] - minute[: len(minute) - points + 1] <= (points - 0.5) * step_minutes)
        & (np.maximum(np.ptp(signal, axis=1), np.ptp(sky, axis=1)) <= flatness_db)
        & (rise.mean(axis=1) >= max(LEAST_SKY_RISE_DB, np.nanmax(rise_db) - CEILING_MARGIN_DB))
    )
    if not flat.any():
        return Evidence(least_db)
    level_db = np.where(flat, difference.mean(axis=1), np.inf)
    plateau_db, middle = float(level_db.min()), int(level_db.argmin()) + points // 2
    start, stop = runs_of(smooth_db <= plateau_db + 10 * flatness_db)
    fade = np.searchsorted(start, middle, side="right") - 1
    bottom = smooth_db[start[fade] : stop[fade]] <= plateau_db + flatness_db
    if bottom.mean() < LEAST_SQUARENESS:
        return Evidence(least_db)
    return Evidence(least_db, plateau_db, round(bottom.sum() * step_minutes))
