"""Channels that look through the same air see the same rain, and can check each other."""

import numpy as np
from numpy.typing import NDArray

from kurain_core.retrieval.series import Floats, Index, Mask

METRES_PER_DEGREE = 111_195.0
SAME_DIRECTION_DEG = 2.0
# A channel this sure of rain is not outvoted: its neighbour may have lost the satellite.
CERTAIN = 0.999


def _near_pairs(place_m: NDArray[np.float64], within_m: float) -> Index:
    """By a sweep along the widest axis. Every run plans with these, and SciPy's tree takes half a second to load."""
    axis = np.ptp(place_m, axis=0).argmax()
    order, pairs = place_m[:, axis].argsort(), [np.empty((0, 2), np.intp)]
    place_m = place_m[order]
    for step in range(1, len(order)):
        first = np.flatnonzero(place_m[step:, axis] - place_m[:-step, axis] <= within_m)
        if not len(first):
            break
        first = first[np.linalg.norm(place_m[first + step] - place_m[first], axis=1) <= within_m]
        pairs.append(np.c_[order[first], order[first + step]])
    return np.unique(np.sort(np.concatenate(pairs), axis=1), axis=0)


def shared_paths(sites: NDArray[np.float64], within_m: float) -> Index:
    """Pairs of rows of [latitude, longitude, elevation, azimuth] that stand together and point the same way."""
    latitude, longitude, elevation, azimuth = np.radians(sites).T
    level = np.cos(latitude)
    place_m = (
        np.degrees(METRES_PER_DEGREE) * np.c_[level * np.cos(longitude), level * np.sin(longitude), np.sin(latitude)]
    )
    axis = np.c_[np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)]
    pairs = _near_pairs(place_m, within_m)
    return pairs[(axis[pairs[:, 0]] * axis[pairs[:, 1]]).sum(axis=1) >= np.cos(np.radians(SAME_DIRECTION_DEG))]


def pool_probability(probability: Floats, sampled: Mask, pairs: Index) -> Floats:
    """Each minute's mean over a channel and those of its neighbours that have a sample then."""
    from scipy.sparse import csr_array

    size, (first, second) = len(probability), pairs.T
    links = csr_array((np.ones(2 * len(pairs), np.float32), (np.r_[first, second], np.r_[second, first])), (size, size))
    sampled = sampled & np.isfinite(probability)
    pooled = (probability + links @ np.where(sampled, probability, 0)) / (1 + links @ sampled.astype(np.float32))
    return np.where(probability >= CERTAIN, probability, pooled)
