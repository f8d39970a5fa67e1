"""A map by inverse squared distance to each track. It trusts every track alike, and gives no range."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from kurain_core.fields.gridding import Grid, distance_weights, interpolate
from kurain_core.fields.observations import Field, Observations
from kurain_core.fields.segments import Segments, positions_km
from kurain_core.fields.tracks import Track

# Places that are not on a grid are weighted as the cells of this grid would be.
CELL_KM = 1.0


def _weights(places: np.ndarray, tracks: Sequence[Track], reach_km: float) -> sparse.coo_array:
    rows, columns, distance_km = Segments.of(tracks).within(positions_km(places), reach_km)
    weights = distance_weights(distance_km, reach_km, CELL_KM).astype(np.float32)
    return sparse.coo_array((weights, (rows, columns)), shape=(len(places), len(tracks)))


def inverse_distance(observations: Observations, where: Grid | np.ndarray, reach_km: float) -> Field:
    """The rain at places, or on a grid. A grid has its own reach."""
    tracks = observations.tracks
    weights = where.weights(tracks) if isinstance(where, Grid) else _weights(where, tracks, reach_km).tocsr()
    return Field.without_range(interpolate(weights, observations.rain_mm_h))


def inverse_distance_left_out(observations: Observations, reach_km: float) -> Field:
    """The rain at the middle of each track, from the other tracks."""
    middles = np.array([track.middle for track in observations.tracks]).reshape(-1, 2)
    weights = _weights(middles, observations.tracks, reach_km)
    weights.data[weights.row == weights.col] = 0
    return Field.without_range(interpolate(weights.tocsr(), observations.rain_mm_h))
