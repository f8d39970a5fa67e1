"""Tracks: the ground beneath the part of a path that lies in rain.

An array of places is [place, (latitude, longitude)], in degrees.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kurain_core.physics.geometry import MEAN_RADIUS_KM, distance_km

KM_PER_DEGREE = MEAN_RADIUS_KM * np.pi / 180
SQUARES_IN_GAP = 8


@dataclass(frozen=True)
class Sight:
    """A line of sight, to a satellite or to another mast. The channels that share one count as one path on a map."""

    sensor_id: str
    latitude: float
    longitude: float
    altitude_m: float
    satellite_longitude: float | None
    elevation_deg: float
    azimuth_deg: float
    far_end: tuple[float, float] | None = None
    """The other mast of a terrestrial link."""

    def _sort_key(self) -> tuple[object, ...]:
        # The two kinds leave different fields empty, so the kind is compared before the fields are.
        return self.sensor_id, self.far_end is None, *vars(self).values()

    def __lt__(self, other: "Sight") -> bool:
        return self._sort_key() < other._sort_key()


@dataclass(frozen=True)
class Track:
    """A straight line on the ground, from a dish or mast to a far end. It may be a point."""

    latitude: float
    longitude: float
    far_latitude: float
    far_longitude: float

    @property
    def middle(self) -> tuple[float, float]:
        """The latitude and longitude halfway along."""
        return (self.latitude + self.far_latitude) / 2, (self.longitude + self.far_longitude) / 2

    @property
    def length_km(self) -> float:
        """The distance between its ends."""
        return float(distance_km(self.latitude, self.longitude, self.far_latitude, self.far_longitude))


def ground_track(sight: Sight, freezing_level_m: float) -> Track:
    """The track from mast to mast, or from a dish to the point beneath where its path meets the freezing level.

    With no freezing level above the dish, it is the point on which the dish stands.
    """
    if sight.far_end:
        latitude, longitude = sight.far_end
        return Track(sight.latitude, sight.longitude, latitude, longitude + turns_deg(longitude, sight.longitude))
    depth_km = np.fmax(freezing_level_m - sight.altitude_m, 0) / 1000
    length_deg = depth_km / np.tan(np.radians(sight.elevation_deg)) / KM_PER_DEGREE
    azimuth = np.radians(sight.azimuth_deg)
    north_deg = length_deg * np.cos(azimuth)
    east_deg = length_deg * np.sin(azimuth)
    east_deg /= np.cos(np.radians(sight.latitude + north_deg / 2))
    return Track(sight.latitude, sight.longitude, float(sight.latitude + north_deg), float(sight.longitude + east_deg))


def distances_to_tracks_km(places: np.ndarray, tracks: Sequence[Track]) -> np.ndarray:
    """The distance from each place to the nearest point of each track, as [place, track]."""
    ends = np.array([list(vars(track).values()) for track in tracks]).reshape(-1, 4)
    start_y, start_x = ends[:, :2].T
    span_y, span_x = (ends[:, 2:] - ends[:, :2]).T
    latitude = places[:, :1]
    longitude = places[:, 1:]
    north_deg = latitude - start_y
    east_deg = (longitude - start_x + 180) % 360 - 180
    # Project each place onto each track. Degrees of longitude shrink with the cosine of the latitude.
    shrink = np.cos(np.radians(start_y)) ** 2
    projection = north_deg * span_y + east_deg * span_x * shrink
    share_along = np.clip(projection / np.maximum(span_y**2 + span_x**2 * shrink, 1e-18), 0, 1)
    return distance_km(latitude, longitude, start_y + share_along * span_y, start_x + share_along * span_x)


def central_longitude(longitudes: Sequence[float]) -> float:
    """The middle of the shortest arc that holds them all, which may cross the date line."""
    ordered = np.sort(np.mod(longitudes, 360))
    gaps = np.diff(ordered, append=ordered[0] + 360)
    # It lies opposite the middle of the widest gap.
    return float((ordered[gaps.argmax()] + gaps.max() / 2) % 360 - 180)


def turns_deg(longitude: float, centre: float) -> float:
    """The whole turns to add to a longitude to bring it nearest to `centre`."""
    return 360.0 * round((centre - longitude) / 360)


def regions(places: np.ndarray, gap_km: float) -> list[np.ndarray]:
    """The rows of `places` in groups about `gap_km` or more apart, the largest first."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    # One place stands for all in its square, so that a national network has few pairs.
    squares = np.floor(places * KM_PER_DEGREE * SQUARES_IN_GAP / gap_km).astype(np.int64)
    _, first, square_of = np.unique(squares @ [2**32, 1], return_index=True, return_inverse=True)
    north, east = np.radians(places[first]).T
    on_sphere_km = MEAN_RADIUS_KM * np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    pairs = KDTree(on_sphere_km).query_pairs(gap_km, output_type="ndarray")
    near = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(len(first), len(first)))
    labels = connected_components(near, directed=False)[1][square_of]
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    return sorted(groups, key=lambda rows: (-len(rows), rows[0]))


def distances_km(places: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The distance from each place to each of the others, as [place, other]."""
    return distance_km(places[:, :1], places[:, 1:], others[:, 0], others[:, 1])
