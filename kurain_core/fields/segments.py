"""Tracks as straight lines in space, in km from the Earth's centre. Poles and the date line need no care there."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from kurain_core.fields.tracks import Track
from kurain_core.physics.geometry import MEAN_RADIUS_KM


def positions_km(places: np.ndarray) -> np.ndarray:
    """Places as [place, (x, y, z)]."""
    latitude, longitude = np.radians(np.asarray(places, float).reshape(-1, 2)).T
    from_axis = np.cos(latitude)
    directions = [from_axis * np.cos(longitude), from_axis * np.sin(longitude), np.sin(latitude)]
    return MEAN_RADIUS_KM * np.stack(directions, axis=1)


class Segments:
    """Some tracks, and the search for those near a position."""

    def __init__(self, tracks: Sequence[Track]) -> None:
        ends = np.array([list(vars(track).values()) for track in tracks]).reshape(-1, 4)
        self.starts_km = positions_km(ends[:, :2])
        self.spans_km = positions_km(ends[:, 2:]) - self.starts_km
        self.middles_km = self.starts_km + self.spans_km / 2
        self.lengths_km = np.linalg.norm(self.spans_km, axis=1)

    def __len__(self) -> int:
        return len(self.starts_km)

    def distances_km(self, at_km: np.ndarray, tracks: np.ndarray) -> np.ndarray:
        """From positions as [..., 3] to the nearest point of the numbered tracks, as [...]."""
        offsets_km = at_km - self.starts_km[tracks]
        spans_km = self.spans_km[tracks]
        share_along = np.vecdot(offsets_km, spans_km) / np.maximum(self.lengths_km[tracks] ** 2, 1e-12)
        offsets_km -= share_along.clip(0, 1)[..., None] * spans_km
        return np.sqrt(np.vecdot(offsets_km, offsets_km))

    def within(self, at_km: np.ndarray, reach_km: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pair of a position and a track within reach of it: their numbers, and their distance in km."""
        radius_km = reach_km + self.lengths_km.max(initial=0) / 2
        pairs = KDTree(at_km).sparse_distance_matrix(KDTree(self.middles_km), radius_km, output_type="ndarray")
        distance_km = self.distances_km(at_km[pairs["i"]], pairs["j"])
        near = distance_km < reach_km
        return pairs["i"][near], pairs["j"][near], distance_km[near]
