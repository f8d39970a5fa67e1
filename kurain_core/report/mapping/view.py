"""The piece of ground that a map shows, and where each place falls on the picture."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from kurain_core.fields.tracks import KM_PER_DEGREE

# The picture's own units. One is about a pixel on a phone, so that text sized in them can be read there.
WIDTH = 360
# A map is never a thin strip.
LEAST_HEIGHT_TO_WIDTH = 0.7
MOST_HEIGHT_TO_WIDTH = 1.0


@dataclass(frozen=True)
class MapView:
    """A rectangle in longitude and latitude, on which a kilometre is as long across as up."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, points: np.ndarray, margin_km: float) -> Self:
        """The view that holds [point, (longitude, latitude)] with a margin."""
        # Each of these arrays is (across, up).
        low = points.min(axis=0)
        high = points.max(axis=0)
        middle = (low + high) / 2
        km_per_degree = KM_PER_DEGREE * np.array([np.cos(np.radians(middle[1])), 1])
        size_km = (high - low) * km_per_degree + 2 * margin_km
        size_km = np.maximum(size_km, size_km[::-1] * [1 / MOST_HEIGHT_TO_WIDTH, LEAST_HEIGHT_TO_WIDTH])
        half_deg = size_km / km_per_degree / 2
        return cls(*(middle - half_deg).tolist(), *(middle + half_deg).tolist())

    @property
    def middle_longitude(self) -> float:
        """The longitude halfway across."""
        return (self.west + self.east) / 2

    @property
    def width_km(self) -> float:
        """The distance across its middle."""
        return float((self.east - self.west) * KM_PER_DEGREE * np.cos(np.radians((self.south + self.north) / 2)))

    @property
    def width(self) -> int:
        """In the picture's units."""
        return WIDTH

    @property
    def height(self) -> int:
        """In the picture's units."""
        return round(WIDTH * (self.north - self.south) * KM_PER_DEGREE / self.width_km)

    @property
    def outer_bounds(self) -> tuple[float, float, float, float]:
        """A little more than the view, so that the edges of shapes cut to it are not seen."""
        across = (self.east - self.west) / 50
        up = (self.north - self.south) / 50
        return self.west - across, self.south - up, self.east + across, self.north + up

    def on_picture(self, points: np.ndarray) -> np.ndarray:
        """[..., (longitude, latitude)] as [..., (right, down)] from the top left corner."""
        size_deg = np.array([self.east - self.west, self.south - self.north])
        return (points - [self.west, self.north]) / size_deg * [self.width, self.height]

    def holds(self, spots: np.ndarray) -> np.ndarray:
        """Whether each of [..., (right, down)] lies on the picture."""
        return np.asarray(((spots >= 0) & (spots <= [self.width, self.height])).all(axis=-1))

    def pixels(self, across: int) -> np.ndarray:
        """The middles of square pixels that fill the view, as [row from the top, column, (latitude, longitude)]."""
        up = max(1, round(across * self.height / self.width))
        latitudes = self.north + (np.arange(up) + 0.5) / up * (self.south - self.north)
        longitudes = self.west + (np.arange(across) + 0.5) / across * (self.east - self.west)
        return np.stack(np.meshgrid(latitudes, longitudes, indexing="ij"), axis=-1)
