"""Radar rain as it reaches the ground.

A radar looks at rain aloft, which lands a little later and some way downwind. So a cell's rain on the ground is taken
as a weighted mean of views: the cell itself, the cells around it, and the steps before and after. The weights, and one
factor for the radar's bias, are fitted to the day's links and gauges.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kurain_core.fields.radar_grid import RadarGrid, known_mean
from kurain_core.fields.tracks import Track

_ANGLES = np.radians(np.arange(0, 360, 60))
OFFSETS_KM = [
    *((2.0 * np.cos(angle), 2.0 * np.sin(angle)) for angle in _ANGLES),
    *((4.5 * np.sin(angle), 4.5 * np.cos(angle)) for angle in _ANGLES),
]
"""East and north."""
DEFAULT_WEIGHTS = np.array([0.4, *[0.1] * 6, *[0.0] * 6, 0.0, 0.0])
"""Of the cell itself, each offset, the step before and the step after."""
# The default weights count as much as this share of the readings, and as this many mm/h of readings more.
DEFAULT_SHARE = 0.03
DEFAULT_WORTH_MM_H = 50.0
# Before any rain is seen the radar counts as unbiased, as if it had matched a sensor over this much rain.
UNBIASED_WORTH_MM = 3.0
# One link may be as biased as the radar. The radar counts as this many.
UNBIASED_WORTH_TRACKS = 0.5
LARGEST_FACTOR = 12.0
ODD_RATIO = 4.0
MOST_READINGS = 50_000


@dataclass(frozen=True, eq=False)
class AlignedRadar:
    """The radar, moved, smoothed and scaled to the ground. It keeps the radar's gaps."""

    radar: RadarGrid
    weights: np.ndarray
    factor: float
    """The rain on the ground over that of the radar."""

    def _in_cells(self, cells: np.ndarray) -> np.ndarray:
        rain_mm_h = np.zeros((len(cells), self.radar.rain_mm_h.shape[1]), np.float32)
        for weight, view_mm_h in zip(self.weights, _views(self.radar, cells), strict=True):
            rain_mm_h += np.float32(self.factor * weight) * view_mm_h
        return rain_mm_h

    def at(self, places: np.ndarray) -> np.ndarray:
        """The rain as [place, step]."""
        cells, shares = self.radar.shares_at(places, smooth=True)
        rain_mm_h = known_mean(shares, self._in_cells(cells), least_share=0.1)
        return np.where(np.isnan(self.radar.at(places)), np.nan, rain_mm_h)

    def along(self, tracks: Sequence[Track]) -> np.ndarray:
        """The mean rain as [track, step]."""
        cells, shares = self.radar.shares_along(tracks, smooth=True)
        return known_mean(shares, self._in_cells(cells))


def _views(radar: RadarGrid, cells: np.ndarray) -> Iterator[np.ndarray]:
    """Each view of some cells, as [cell, step]. Where a view has a gap, the cell's own rain stands in."""
    own_mm_h = radar.rain_mm_h[cells]
    yield own_mm_h
    for east_km, north_km in OFFSETS_KM:
        beside = radar.cells_beside(cells, east_km, north_km)
        view_mm_h = radar.rain_mm_h[np.where(beside >= 0, beside, cells)]
        yield np.where(np.isnan(view_mm_h), own_mm_h, view_mm_h)
    steps = np.arange(own_mm_h.shape[1])
    for lag in (-1, 1):
        view_mm_h = own_mm_h[:, (steps + lag).clip(0, steps[-1])]
        yield np.where(np.isnan(view_mm_h), own_mm_h, view_mm_h)


def align(
    radar: RadarGrid, tracks: Sequence[Track], rain_mm_h: np.ndarray, trust: np.ndarray, step_minutes: float
) -> AlignedRadar:
    """Fit the radar to the rain along tracks. That rain, and the weight of each reading, are [track, step]."""
    from scipy.optimize import nnls

    cells, shares = radar.shares_along(tracks, smooth=True)
    own_mm_h = known_mean(shares, radar.rain_mm_h[cells])
    trust = np.where(np.isfinite(own_mm_h + rain_mm_h), trust, 0)
    ground_mm_h = np.nan_to_num(rain_mm_h)
    factor = _factor(ground_mm_h, np.nan_to_num(own_mm_h), trust, step_minutes)
    readings = np.flatnonzero((trust > 0) & (ground_mm_h + own_mm_h > 0))
    readings = readings[:: len(readings) // MOST_READINGS + 1]
    views_mm_h = factor * np.column_stack([known_mean(shares, view).flat[readings] for view in _views(radar, cells)])
    target_mm_h = ground_mm_h.flat[readings]
    # Errors grow with the rain, so heavy rain must not decide alone.
    scale = np.sqrt(trust.flat[readings] / (1 + target_mm_h + views_mm_h @ DEFAULT_WEIGHTS))
    pull = np.sqrt(DEFAULT_SHARE * np.sum((scale * views_mm_h[:, 0]) ** 2) + DEFAULT_WORTH_MM_H)
    design = np.vstack([scale[:, None] * views_mm_h, pull * np.eye(len(DEFAULT_WEIGHTS))])
    weights = nnls(design, np.concatenate([scale * target_mm_h, pull * DEFAULT_WEIGHTS]))[0]
    weights = weights / weights.sum() if weights.any() else DEFAULT_WEIGHTS
    moved_mm_h = known_mean(shares, AlignedRadar(radar, weights, 1.0)._in_cells(cells))
    return AlignedRadar(radar, weights, _factor(ground_mm_h, np.nan_to_num(moved_mm_h), trust, step_minutes))


def _factor(ground_mm_h: np.ndarray, radar_mm_h: np.ndarray, trust: np.ndarray, step_minutes: float) -> float:
    """The ratio of the day's totals, without the tracks whose own ratio is far from the usual one."""
    # A step in which the radar sees nothing at all tells of an outage, and not of a bias.
    hours = trust * radar_mm_h.any(axis=0) * step_minutes / 60
    ground_mm = np.vecdot(hours, ground_mm_h)
    radar_mm = np.vecdot(hours, radar_mm_h)
    seen = radar_mm > 0
    if not seen.any():
        return 1.0
    log_ratios = np.log((ground_mm + UNBIASED_WORTH_MM) / (radar_mm + UNBIASED_WORTH_MM))
    # The radar has one vote, which settles a tie.
    usual = seen & (np.abs(log_ratios - np.median([0, *log_ratios[seen]])) < np.log(ODD_RATIO))
    ratio = (ground_mm[usual].sum() + UNBIASED_WORTH_MM) / (radar_mm[usual].sum() + UNBIASED_WORTH_MM)
    say = usual.sum() / (usual.sum() + UNBIASED_WORTH_TRACKS)
    return float(np.clip(ratio**say, 1 / LARGEST_FACTOR, LARGEST_FACTOR))
