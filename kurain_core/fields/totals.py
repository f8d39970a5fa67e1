"""One map of the paths' totals, which costs far less than the sum of every hour's map."""

from collections.abc import Sequence

import numpy as np

from kurain_core.fields.methods import METHODS
from kurain_core.fields.observations import Observations
from kurain_core.fields.tracks import Track

# The methods are made for the rates of an hour, so totals are scaled to this mean while they are mapped.
USUAL_RAIN_MM_H = 3.0


def map_of_totals(
    tracks: Sequence[Track], totals_mm: np.ndarray, places: np.ndarray, method: str, reach_km: float
) -> np.ndarray:
    """The rain in mm at [..., (latitude, longitude)], from each track's total. NaN is unknown in both."""
    if not np.isfinite(totals_mm).any():
        return np.full(places.shape[:-1], np.nan)
    hours = max(1.0, float(np.nanmean(totals_mm)) / USUAL_RAIN_MM_H)
    rain_mm_h = totals_mm[:, None] / hours
    never = np.zeros(rain_mm_h.shape, bool)
    totals = Observations(tracks, rain_mm_h, rain_mm_h * np.nan, never, never[:, 0], 60)
    return hours * METHODS[method](totals, places.reshape(-1, 2), reach_km).rain_mm_h.reshape(places.shape[:-1])
