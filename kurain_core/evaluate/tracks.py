"""The ground beneath the part of a link that lies in rain."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kurain_core.campaign.sensors import Channel
from kurain_core.physics.geometry import MEAN_RADIUS_KM, distance_km

KM_PER_DEGREE = MEAN_RADIUS_KM * np.pi / 180


@dataclass(frozen=True, order=True)
class Sight:
    """A dish's line of sight. The channels that share one count as one link on a map."""

    sensor_id: str
    latitude: float
    longitude: float
    altitude_m: float
    satellite_longitude: float
    elevation_deg: float
    azimuth_deg: float


@dataclass(frozen=True)
class Track:
    latitude: float
    longitude: float
    far_latitude: float
    far_longitude: float

    @property
    def middle(self) -> tuple[float, float]:
        return (self.latitude + self.far_latitude) / 2, (self.longitude + self.far_longitude) / 2

    @property
    def length_km(self) -> float:
        return float(distance_km(self.latitude, self.longitude, self.far_latitude, self.far_longitude))


def sight_of(channel: Channel) -> Sight:
    place = channel.latitude, channel.longitude, channel.altitude_m
    return Sight(channel.sensor_id, *place, channel.satellite_longitude, *channel.look_deg)


def ground_track(sight: Sight, freezing_level_m: float) -> Track:
    """From the dish to the point beneath the freezing level. With no level above the dish, the dish alone."""
    depth_km = np.fmax(freezing_level_m - sight.altitude_m, 0) / 1000
    length_deg = depth_km / np.tan(np.radians(sight.elevation_deg)) / KM_PER_DEGREE
    azimuth = np.radians(sight.azimuth_deg)
    north_deg, east_deg = length_deg * np.cos(azimuth), length_deg * np.sin(azimuth)
    east_deg /= np.cos(np.radians(sight.latitude + north_deg / 2))
    return Track(sight.latitude, sight.longitude, float(sight.latitude + north_deg), float(sight.longitude + east_deg))


def central_longitude(longitudes: Sequence[float]) -> float:
    """The middle of the shortest arc that holds them all, which may cross the date line."""
    ordered = np.sort(np.mod(longitudes, 360))
    gaps = np.diff(ordered, append=ordered[0] + 360)
    return float((ordered[gaps.argmax()] + gaps.max() / 2) % 360 - 180)


def turns_deg(longitude: float, centre: float) -> float:
    """The whole turns to add to a longitude to bring it nearest to `centre`."""
    return 360.0 * round((centre - longitude) / 360)


def regions(places: np.ndarray, gap_km: float) -> list[np.ndarray]:
    """The rows of [place, (latitude, longitude)] in groups more than `gap_km` apart, the largest first."""
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(distances_km(places, places) <= gap_km, directed=False)
    return sorted((np.flatnonzero(labels == label) for label in range(count)), key=len, reverse=True)


def distances_km(places: np.ndarray, others: np.ndarray) -> np.ndarray:
    return distance_km(places[:, :1], places[:, 1:], others[:, 0], others[:, 1])
