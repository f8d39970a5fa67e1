"""How alike rain is at two places, or along two tracks, and the fit of that to a day's observations."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from kurain_core.fields.segments import Segments

POINTS_PER_TRACK = 4
# Correlations are worked out among this many tracks at once, so that no array grows with the square of the network.
TRACKS_PER_BLOCK = 128
HOURLY_RANGE_KM = 20.0
RANGE_EXPONENT = 0.35
PAIRS_PER_TRACK = 24
# Closer tracks differ by their own errors, which say nothing of the range.
LEAST_APART_KM = 1.0
# In the fit, the default range counts as much as this many wet hours of tracks with neighbours.
DEFAULT_WORTH_HOURS = 50


def default_range_km(step_minutes: float) -> float:
    """The distance at which correlation falls to 1/e, for a network that is too small to show it."""
    return HOURLY_RANGE_KM * (step_minutes / 60) ** RANGE_EXPONENT


def fit_range_km(segments: Segments, rain_mm_h: np.ndarray, step_minutes: float) -> float:
    """The range that best explains how neighbours differ, drawn towards the default if they say little.

    The rain is [track, step].
    """
    default_km = default_range_km(step_minutes)
    everyone = np.arange(len(segments))
    neighbours = segments.nearest_others(everyone, everyone, PAIRS_PER_TRACK)
    apart_km = segments.apart_km(everyone, neighbours)
    differences = np.zeros(neighbours.shape)
    sizes = np.zeros(neighbours.shape)
    for column, others in enumerate(neighbours.T):
        differences[:, column] = np.nansum((rain_mm_h - rain_mm_h[others]) ** 2, axis=1)
        sizes[:, column] = np.nansum(rain_mm_h**2 + rain_mm_h[others] ** 2, axis=1)
    used = (sizes > 0) & (apart_km > LEAST_APART_KM)
    if not used.any():
        return default_km
    candidates_km = default_km * np.geomspace(0.25, 4, 33)
    alike = 1 - differences[used] / sizes[used]
    # The square root keeps one downpour from deciding the fit.
    pair_weights = np.sqrt(sizes[used])
    misfits = [pair_weights @ (alike - np.exp(-apart_km[used] / each)) ** 2 for each in candidates_km]
    wet_hours = (rain_mm_h > 0).sum(axis=1) @ used.sum(axis=1) / PAIRS_PER_TRACK * min(step_minutes / 60, 1)
    weight = wet_hours / (wet_hours + DEFAULT_WORTH_HOURS)
    return float(candidates_km[np.argmin(misfits)] ** weight * default_km ** (1 - weight))


@dataclass(frozen=True)
class Correlation:
    """Correlation that falls exponentially with distance, averaged along tracks."""

    segments: Segments
    range_km: float

    def at(self, distance_km: np.ndarray) -> np.ndarray:
        """Between points that are so far apart."""
        return np.exp(distance_km.astype(np.float32, copy=False) / -np.float32(self.range_km))

    def _blocks(self, groups: np.ndarray, rows: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The rows of `groups` in sets that lie close together, each with the few tracks that it names."""
        tracks = np.flatnonzero(np.bincount(groups[rows].ravel()))
        if len(tracks) <= TRACKS_PER_BLOCK:
            yield rows, tracks
            return
        at_km = self.segments.middles_km[groups[rows, 0]]
        order = np.argsort(at_km[:, np.ptp(at_km, axis=0).argmax()])
        for half in np.array_split(rows[order], 2):
            yield from self._blocks(groups, half)

    def within(self, groups: np.ndarray) -> np.ndarray:
        """Between the members of each group of tracks, as [group, member, member]."""
        correlations = np.empty((*groups.shape, groups.shape[1]), np.float32)
        for rows, tracks in self._blocks(groups, np.arange(len(groups))):
            points_km = np.concatenate(self.segments.points_km(tracks, POINTS_PER_TRACK).swapaxes(0, 1))
            shape = (POINTS_PER_TRACK, len(tracks)) * 2
            among = self.at(cdist(points_km, points_km)).reshape(shape).mean(axis=(0, 2))
            members = np.searchsorted(tracks, groups[rows])
            correlations[rows] = among.ravel()[members[:, :, None] * len(tracks) + members[:, None, :]]
        return correlations

    def with_places(self, at_km: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """Between each position and each member of its group of tracks, as [position, member]."""
        offsets_km = at_km[:, None] - self.segments.starts_km[groups]
        start_km2 = np.vecdot(offsets_km, offsets_km).astype(np.float32)
        along_km2 = np.vecdot(offsets_km, self.segments.spans_km[groups]).astype(np.float32)
        length_km2 = (self.segments.lengths_km**2).astype(np.float32)[groups]
        total = np.zeros(groups.shape, np.float32)
        for part in range(POINTS_PER_TRACK):
            share = (part + 0.5) / POINTS_PER_TRACK
            distance_km = np.sqrt(np.maximum(start_km2 - 2 * share * along_km2 + share**2 * length_km2, 0))
            total += self.at(distance_km)
        return total / POINTS_PER_TRACK
