"""What a report maps of a period: its wettest storm, its wettest days, and each path's total.

All are found from the paths' rain in mm as [path, hour], over whole days.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from kurain_core.evaluate.events import LEAST_MM
from kurain_core.evaluate.records import LEAST_COVERAGE
from kurain_core.fields.gridding import interpolate
from kurain_core.fields.segments import positions_km
from kurain_core.fields.tracks import Track

MOST_STORM_HOURS = 24
# A storm's edges are where the network's rain falls under this share of its peak.
EDGE_SHARE = 0.03
# So many quiet hours part two storms.
LULL_HOURS = 3
NEIGHBOURS = 8
# From this many paths on, the wettest is left out of the network's mean, so that one faulty link makes no storm.
MANY_PATHS = 10


def network_mean_mm(hourly_mm: np.ndarray) -> np.ndarray:
    """The mean rain of the known paths in each step, or 0 if none is known."""
    known_count = np.isfinite(hourly_mm).sum(axis=0)
    many = known_count >= MANY_PATHS
    total_mm = np.nansum(hourly_mm, axis=0) - np.where(many, np.fmax.reduce(hourly_mm), 0)
    return total_mm.clip(0) / np.maximum(known_count - many, 1)


def wettest_storm(hourly_mm: np.ndarray) -> range:
    """The hours of the largest storm in the wettest 24, and one to either side. Empty if no path had 1 mm."""
    mean_mm = network_mean_mm(hourly_mm)
    start = int(np.convolve(mean_mm, np.ones(MOST_STORM_HOURS), "valid").argmax())
    window = slice(start, start + MOST_STORM_HOURS)
    if not mean_mm.any() or np.nansum(hourly_mm[:, window], axis=1).max() < LEAST_MM:
        return range(0)
    wet = start + np.flatnonzero(mean_mm[window] >= EDGE_SHARE * mean_mm[window].max())
    spells = np.split(wet, np.flatnonzero(np.diff(wet) > LULL_HOURS) + 1)
    wet = max(spells, key=lambda spell: mean_mm[spell].sum())
    margin = int(wet[-1] - wet[0] + 3 <= MOST_STORM_HOURS)
    return range(max(0, wet[0] - margin), min(len(mean_mm), wet[-1] + 1 + margin))


def wettest_days(hourly_mm: np.ndarray, most: int) -> list[int]:
    """The numbers of the days with most rain, in order of time. Dry days are not among them."""
    daily_mm = network_mean_mm(hourly_mm).reshape(-1, 24).sum(axis=1)
    return sorted(int(day) for day in np.argsort(-daily_mm)[:most] if daily_mm[day] > 0)


def path_totals_mm(hourly_mm: np.ndarray, tracks: Sequence[Track], reach_km: float) -> np.ndarray:
    """Each path's total over the hours that the network knows, or NaN if it lacks over a fifth of them.

    A missing hour is not dry, so it is filled from the nearest paths within reach, where there are any.
    """
    known = np.isfinite(hourly_mm)
    positions = positions_km(np.array([track.middle for track in tracks]))
    apart_km, nearest = KDTree(positions).query(positions, NEIGHBOURS + 1, distance_upper_bound=reach_km)
    rows, ranks = np.nonzero(np.isfinite(apart_km))
    weights = sparse.csr_array((1 / (apart_km[rows, ranks] + 1) ** 2, (rows, nearest[rows, ranks])))
    total_mm = np.nansum(np.where(known, hourly_mm, interpolate(weights, hourly_mm)), axis=1)
    return np.where(known.sum(axis=1) >= LEAST_COVERAGE * known.any(axis=0).sum(), total_mm, np.nan)
