"""What the readers of gridded radar give: a file's images, of which any part can be read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from kurain_core.campaign.radar_settings import RadarSettings, RadarUnit
from kurain_core.days import HOUR_MS

MARSHALL_PALMER = (200.0, 1.6)
MOST_CELLS = 100_000_000
# Stamps are rounded to this, which mends the error of times that are stored as fractions of a day.
STAMP_MS = 30_000
RadarAssumption = Literal["radar stamps", "radar rate", "radar depth", "radar law"]


class Period(NamedTuple):
    """The time that an image stands for."""

    stamp_ms: int
    length_ms: int
    """0 for a snapshot, whose length only the images around it can tell."""
    share_after_stamp: float = 0

    @property
    def start_ms(self) -> int:
        """Its start, in Unix ms."""
        return self.stamp_ms - 1000 * round((1 - self.share_after_stamp) * self.length_ms / 1000)

    @property
    def end_ms(self) -> int:
        """Its end, in Unix ms."""
        return self.start_ms + self.length_ms


@dataclass(frozen=True)
class Grid:
    """Where the cells of an image lie."""

    key: str
    """The same for files whose cells are the same."""
    shape: tuple[int, int]
    centres: Callable[[slice, slice], tuple[np.ndarray, np.ndarray]]
    """The latitude and longitude of some rows and columns, each as [row, column]."""


@dataclass(frozen=True)
class Images:
    """The images of an open file."""

    label: str
    """What messages call the file."""
    variable: str
    grid: Grid
    periods: list[Period]
    unit: RadarUnit
    z_r: tuple[float, float]
    values: Callable[[list[int], slice, slice], np.ndarray]
    """Some images' rows and columns in the file's unit, as [image, row, column]. NaN is missing."""
    assumed: frozenset[RadarAssumption]

    def rain_mm_h(self, images: list[int], rows: slice, columns: slice) -> np.ndarray:
        """The mean rain of some images' rows and columns, as [image, row, column]. NaN is missing."""
        values = self.values(images, rows, columns)
        with np.errstate(over="ignore"):
            if self.unit.quantity == "reflectivity":
                a, b = self.z_r
                return (10 ** (values / 10) / a) ** (1 / b)
            if self.unit.quantity == "rate":
                return values * self.unit.factor
            length_h = np.array([self.periods[image].length_ms / HOUR_MS for image in images], np.float32)
            return values * self.unit.factor / length_h[:, None, None]


def rounded_stamps(time_ms: Any) -> Any:
    """Times on the nearest half minute, as whole numbers."""
    return np.rint(np.asarray(time_ms) / STAMP_MS).astype(np.int64) * STAMP_MS


def known_z_r(settings: RadarSettings, a: Any, b: Any) -> tuple[float, float] | None:
    """The Z-R law of the settings, or else the one that a file states as `a` and `b`, if it is one."""
    if settings.z_r:
        return settings.z_r
    try:
        stated = float(a), float(b)
    except (TypeError, ValueError):
        return None
    return stated if stated[0] > 0 and stated[1] > 0 else None


def projected_grid(to_degrees: Callable[[Any, Any], Any], x: np.ndarray, y: np.ndarray, key: str) -> Grid:
    """The grid whose columns lie at `x` and whose rows lie at `y`. `to_degrees` gives their longitude and latitude."""

    def centres(rows: slice, columns: slice) -> tuple[np.ndarray, np.ndarray]:
        longitude, latitude = to_degrees(*np.meshgrid(x[columns], y[rows]))
        return latitude, longitude

    return Grid(key, (len(y), len(x)), centres)
