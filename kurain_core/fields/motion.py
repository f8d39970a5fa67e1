"""The velocity of a day's rain in each region, from which of two neighbouring tracks gets the rain first."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from kurain_core.fields.segments import Segments

PAIRS_PER_TRACK = 24
LAGS_MINUTES = (15, 30, 45)
# Pairs are summed by region, and by how far east and north one track lies from the other.
REGION_KM = 50.0
OFFSET_STEP_KM = 2.0
OFFSET_STEPS = 30
# The width of a shower, and the share of it that is still there after a lag.
SHOWER_KM = 10.0
LASTING_SHARE = 0.7
# The velocity is a mean over the candidates that fit nearly as well as the best. More is stricter.
SHARPNESS = 20
# Rain that is moved too far costs more than rain that is not moved far enough.
CAUTION = 0.85


def _square(values: np.ndarray) -> np.ndarray:
    """Every pair of the values, as [pair, (east, north)]."""
    return np.stack(np.meshgrid(values, values, indexing="ij"), axis=2).reshape(-1, 2)


CANDIDATES_KM_H = _square(np.arange(-80.0, 81, 10))


def lags_in_steps(lags_minutes: tuple[int, ...], step_minutes: float) -> list[int]:
    """The nearest whole steps, each once."""
    return sorted({max(round(lag / step_minutes), 1) for lag in lags_minutes})


@lru_cache(maxsize=8)
def _expected_leads(lag_hours: float) -> np.ndarray:
    """How much more alike a pair is with its second track later than with it earlier, as [offset, candidate]."""
    offsets_km = _square(np.arange(-OFFSET_STEPS, OFFSET_STEPS + 1) * OFFSET_STEP_KM)
    alike = np.exp(-cdist(offsets_km, CANDIDATES_KM_H * lag_hours) / SHOWER_KM)
    return alike - alike[::-1]


def _east_and_north(at_km: np.ndarray) -> np.ndarray:
    """Unit vectors, as [position, (east, north), axis]."""
    longitude = np.arctan2(at_km[:, 1], at_km[:, 0])
    east = np.column_stack([-np.sin(longitude), np.cos(longitude), np.zeros(len(at_km))])
    up = at_km / np.linalg.norm(at_km, axis=1, keepdims=True)
    return np.stack([east, np.cross(up, east)], axis=1)


def _regions(at_km: np.ndarray) -> tuple[np.ndarray, sparse.csr_array]:
    """The region of each position, and the weight of each region in the fit of each, which falls with distance."""
    region = np.unique(at_km // REGION_KM, axis=0, return_inverse=True)[1].ravel()
    centres_km = np.column_stack([np.bincount(region, axis) for axis in at_km.T]) / np.bincount(region)[:, None]
    tree = KDTree(centres_km)
    near = tree.sparse_distance_matrix(tree, 3 * REGION_KM, output_type="ndarray")
    return region, sparse.csr_array((np.exp(-near["v"] / REGION_KM), (near["i"], near["j"])))


def velocities_km_h(segments: Segments, rain_mm_h: np.ndarray, step_minutes: float) -> np.ndarray:
    """The velocity of the rain at each track as [track, axis], from rain as [track, step]. Zero if nothing shows it."""
    roots = np.sqrt(np.nan_to_num(rain_mm_h))
    everyone = np.arange(len(segments))
    neighbours = segments.nearest_others(everyone, everyone, PAIRS_PER_TRACK)
    directions = _east_and_north(segments.middles_km)
    offsets_km = (segments.middles_km[neighbours] - segments.middles_km[:, None]) @ directions.swapaxes(1, 2)
    offset_steps = np.round(offsets_km / OFFSET_STEP_KM).astype(int)
    used = (abs(offset_steps) <= OFFSET_STEPS).all(axis=2)
    side = 2 * OFFSET_STEPS + 1
    offset = (offset_steps[used] + OFFSET_STEPS) @ [side, 1]
    region, region_weights = _regions(segments.middles_km)

    def summed(of_pairs: np.ndarray) -> sparse.csr_array:
        cells = region[np.nonzero(used)[0]], offset
        return sparse.csr_array((of_pairs[used], cells), shape=(region.max() + 1, side**2))

    energy = np.vecdot(roots, roots)
    sizes = summed((energy[:, None] + energy[neighbours]) / 2)
    # A candidate's gain is the fall in the squared misfit of the pairs' leads.
    gains = np.zeros((region.max() + 1, len(CANDIDATES_KM_H)))
    for lag in lags_in_steps(LAGS_MINUTES, step_minutes):
        earlier = roots[:, :-lag]
        later = roots[:, lag:]
        leads = [np.vecdot(earlier, later[others]) - np.vecdot(later, earlier[others]) for others in neighbours.T]
        expected = LASTING_SHARE * _expected_leads(lag * step_minutes / 60)
        gains += 2 * summed(np.column_stack(leads)) @ expected - sizes @ expected**2
    gains = region_weights @ gains
    best = gains.max(axis=1, keepdims=True)
    likelihood = np.exp(SHARPNESS * (gains - best) / np.maximum(best, 1e-9))
    east_north_km_h = CAUTION * likelihood @ CANDIDATES_KM_H / likelihood.sum(axis=1, keepdims=True)
    return np.einsum("td,tda->ta", east_north_km_h[region], directions)
