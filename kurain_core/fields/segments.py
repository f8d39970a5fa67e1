"""Tracks as straight lines in space, in km from the Earth's centre. Poles and the date line need no care there."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from kurain_core.fields.tracks import Track
from kurain_core.physics.geometry import MEAN_RADIUS_KM


def positions_km(places: np.ndarray) -> np.ndarray:
    """Places as [place, (x, y, z)]."""
    latitude, longitude = np.radians(np.asarray(places, float).reshape(-1, 2)).T
    from_axis = np.cos(latitude)
    directions = [from_axis * np.cos(longitude), from_axis * np.sin(longitude), np.sin(latitude)]
    return MEAN_RADIUS_KM * np.stack(directions, axis=1)


@dataclass(frozen=True, eq=False)
class Segments:
    """Some tracks, and the search for those near a position. A fourth axis may stand for time."""

    starts_km: np.ndarray
    """As [track, axis]."""
    spans_km: np.ndarray
    """From the start to the end, as [track, axis]."""

    @classmethod
    def of(cls, tracks: Sequence[Track]) -> "Segments":
        """The lines through the ends of tracks."""
        ends = np.array([list(vars(track).values()) for track in tracks]).reshape(-1, 4)
        starts_km = positions_km(ends[:, :2])
        return cls(starts_km, positions_km(ends[:, 2:]) - starts_km)

    @cached_property
    def middles_km(self) -> np.ndarray:
        """As [track, axis]."""
        return self.starts_km + self.spans_km / 2

    @cached_property
    def lengths_km(self) -> np.ndarray:
        """As [track]."""
        return np.linalg.norm(self.spans_km, axis=1)

    def __len__(self) -> int:
        return len(self.starts_km)

    def distances_km(self, at_km: np.ndarray, tracks: np.ndarray) -> np.ndarray:
        """From positions as [..., axis] to the nearest point of the numbered tracks, as [...]."""
        offsets_km = at_km - self.starts_km[tracks]
        spans_km = self.spans_km[tracks]
        share_along = np.vecdot(offsets_km, spans_km) / np.maximum(self.lengths_km[tracks] ** 2, 1e-12)
        offsets_km -= share_along.clip(0, 1)[..., None] * spans_km
        return np.sqrt(np.vecdot(offsets_km, offsets_km))

    def within(self, at_km: np.ndarray, reach_km: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pair of a position and a track within reach of it: their numbers, and their distance in km."""
        radius_km = reach_km + self.lengths_km.max(initial=0) / 2
        pairs = KDTree(at_km).sparse_distance_matrix(self._tree, radius_km, output_type="ndarray")
        distance_km = self.distances_km(at_km[pairs["i"]], pairs["j"])
        near = distance_km < reach_km
        return pairs["i"][near], pairs["j"][near], distance_km[near]

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.middles_km)

    def nearest(self, at_km: np.ndarray, count: int) -> np.ndarray:
        """At most `count` tracks whose middles are nearest to each position, as [position, neighbour]."""
        return self._tree.query(at_km, min(count, len(self)))[1].reshape(len(at_km), -1)

    def nearest_others(self, rows: np.ndarray, among: np.ndarray, count: int) -> np.ndarray:
        """For the numbered tracks, the nearest others of those numbered in `among`, as [row, neighbour].

        Where `among` has too few, a track's own number fills the last place.
        """
        found = KDTree(self.middles_km[among]).query(self.middles_km[rows], min(count + 1, len(among)))[1]
        tracks = among[found.reshape(len(rows), -1)]
        itself_last = np.argsort(tracks == rows[:, None], axis=1, kind="stable")
        return np.take_along_axis(tracks, itself_last, axis=1)[:, :count]

    def points_km(self, tracks: np.ndarray, count: int) -> np.ndarray:
        """The middles of `count` equal parts of each numbered track, as [..., part, axis]."""
        shares = (np.arange(count)[:, None] + 0.5) / count
        return self.starts_km[tracks][..., None, :] + shares * self.spans_km[tracks][..., None, :]

    def apart_km(self, rows: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
        """From the middle of each numbered track to those of its neighbours, as [row, neighbour]."""
        return np.linalg.norm(self.middles_km[neighbours] - self.middles_km[rows, None], axis=2)

    def reached(self, at_km: np.ndarray, known: np.ndarray, reach_km: float) -> np.ndarray:
        """Whether a known track is within reach, as [position, step]. `known` is [track, step]."""
        nearest = self.nearest(at_km, 2)
        close = self.distances_km(at_km[:, None], nearest) < reach_km
        reached = (known[nearest] & close[..., None]).any(axis=1)
        # The nearest tracks settle nearly every position. The others need all the tracks within reach.
        unsettled = np.flatnonzero((~reached & known.any(axis=0)).any(axis=1))
        rows, tracks, _ = self.within(at_km[unsettled], reach_km)
        pairs = sparse.csr_array((np.ones(len(rows), bool), (rows, tracks)), shape=(len(unsettled), len(self)))
        reached[unsettled] = pairs @ known
        return reached
