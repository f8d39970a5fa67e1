"""Channels that look through the same air see the same rain, and can check each other."""

import numpy as np
from numpy.typing import NDArray

from kurain_core.physics.geometry import unit_vectors
from kurain_core.retrieval.minute_grid import bridged, known_means, median
from kurain_core.retrieval.series import Floats, Index, Mask

METRES_PER_DEGREE = 111_195.0
SAME_DIRECTION_DEG = 2.0
# A channel this sure of rain is not outvoted: its neighbour may have lost the satellite.
CERTAIN = 0.999
# Channels are compared by their ups and downs within an hour and a half, which the LNBs' drifts do not reach.
BLOCK_MINUTES = 6
TREND_BLOCKS = 15
# Two healthy dishes of 60 and 85 cm keep within these limits on rainy days.
LEAST_CORRELATION = 0.75
LEAST_SIZE_RATIO = 0.55
# At a record's end they may not yet have shared a storm, so less is asked. A dead or mis-aimed dish still fails.
LEAST_EARLY_CORRELATION = 0.4
LEAST_EARLY_SIZE_RATIO = 0.35
MOST_NOISE_RATIO = 2.0
LEAST_NOISE_DB = 0.02
# Channels whose ups and downs differ by less than this are one record, entered twice.
COPY_DB = 1e-4


def _near_pairs(place_m: NDArray[np.float64], within_m: float) -> Index:
    """[pair, 2]: the rows of the places, [place, 3], that lie within `within_m` of each other.

    By a sweep along the widest axis: every run plans with these, and SciPy's tree takes half a second to load.
    """
    axis = np.ptp(place_m, axis=0).argmax()
    order = place_m[:, axis].argsort()
    pairs = [np.empty((0, 2), np.intp)]
    place_m = place_m[order]
    for step in range(1, len(order)):
        first = np.flatnonzero(place_m[step:, axis] - place_m[:-step, axis] <= within_m)
        if not len(first):
            break
        first = first[np.linalg.norm(place_m[first + step] - place_m[first], axis=1) <= within_m]
        pairs.append(np.c_[order[first], order[first + step]])
    return np.unique(np.sort(np.concatenate(pairs), axis=1), axis=0)


def shared_paths(sites: NDArray[np.float64], within_m: float) -> Index:
    """[pair, 2]: the rows of the dishes that stand within `within_m` and point the same way.

    `sites` is [dish, 4]: latitude, longitude, elevation and azimuth, in degrees.
    """
    latitude, longitude, elevation_deg, azimuth_deg = sites.T
    earth_radius_m = np.degrees(METRES_PER_DEGREE)
    pairs = _near_pairs(earth_radius_m * unit_vectors(latitude, longitude), within_m)
    direction = unit_vectors(elevation_deg, azimuth_deg)
    cosine = (direction[pairs[:, 0]] * direction[pairs[:, 1]]).sum(axis=1)
    return pairs[cosine >= np.cos(np.radians(SAME_DIRECTION_DEG))]


def _ups_and_downs_db(level_db: Floats) -> Floats:
    """[series, block]: the levels less their moving mean; NaN in gaps."""
    from scipy.ndimage import uniform_filter1d

    blocks_db = bridged(known_means(level_db, BLOCK_MINUTES), 4)
    known = np.isfinite(blocks_db)
    total_db = uniform_filter1d(np.where(known, blocks_db, 0), TREND_BLOCKS, axis=1)
    return blocks_db - total_db / uniform_filter1d(known.astype(float), TREND_BLOCKS, axis=1).clip(1e-9)


def trusted_pairs(level_db: Floats, pairs: Index) -> tuple[Index, Index, Index]:
    """The pairs whose levels move alike, those that do so at least roughly, and the rows that copy an earlier one.

    A dish that is dead, noisy, mis-aimed or on another clock does not move like its neighbour, and gets no vote.
    """
    rows, places = np.unique(pairs, return_inverse=True)
    first, second = places.reshape(pairs.shape).T
    level_db = level_db[rows]
    moves_db = _ups_and_downs_db(level_db)
    both = np.isfinite(moves_db[first] + moves_db[second])
    first_db = np.where(both, moves_db[first], 0)
    second_db = np.where(both, moves_db[second], 0)
    sizes_db = np.linalg.norm([first_db, second_db], axis=2) + 1e-9
    correlation = (first_db * second_db).sum(axis=1) / sizes_db.prod(axis=0)
    # Every seventh change is enough. A slow receiver has none from one minute to the next, and counts as quiet.
    noise_db = np.fmax(median(np.abs(level_db[:, 1::7] - level_db[:, :-1:7])), LEAST_NOISE_DB)
    noises_db = np.array([noise_db[first], noise_db[second]])
    copied = both.any(axis=1) & (np.abs(first_db - second_db).max(axis=1) < COPY_DB)
    comparable = ~copied & (noises_db.max(axis=0) <= MOST_NOISE_RATIO * noises_db.min(axis=0))
    size_ratio = sizes_db.min(axis=0) / sizes_db.max(axis=0)
    alike = comparable & (correlation >= LEAST_CORRELATION) & (size_ratio >= LEAST_SIZE_RATIO)
    roughly_alike = comparable & (correlation >= LEAST_EARLY_CORRELATION) & (size_ratio >= LEAST_EARLY_SIZE_RATIO)
    return pairs[alike], pairs[roughly_alike], pairs[copied].max(axis=1)


def pool_probability(probability: Floats, sampled: Mask, pairs: Index) -> Floats:
    """[series, minute]: the mean probability of each channel and its neighbours that have a sample then."""
    from scipy.sparse import csr_array

    size = len(probability)
    first, second = pairs.T
    both_ways = np.r_[first, second], np.r_[second, first]
    neighbours = csr_array((np.ones(2 * len(pairs), np.float32), both_ways), (size, size))
    sampled = sampled & np.isfinite(probability)
    pooled = (probability + neighbours @ np.where(sampled, probability, 0)) / (
        1 + neighbours @ sampled.astype(np.float32)
    )
    return np.where(probability >= CERTAIN, probability, pooled)
