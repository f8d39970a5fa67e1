"""Which instruments are near enough to be each other's witnesses."""

import numpy as np

NEIGHBOUR_KM = 10.0
MOST_NEIGHBOURS = 5


def nearest_neighbours(
    distances_km: np.ndarray, itself: int | None = None, reach_km: float = NEIGHBOUR_KM
) -> list[int]:
    """The positions of the nearest few instruments within reach, nearest first, leaving out the one at `itself`."""
    by_distance = np.argsort(distances_km).tolist()
    within_reach = [index for index in by_distance if distances_km[index] <= reach_km and index != itself]
    return within_reach[:MOST_NEIGHBOURS]
