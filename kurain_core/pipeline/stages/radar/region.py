"""The ground whose radar is kept, and the cells of a grid that lie on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from kurain_core.campaign.campaign import Campaign
from kurain_core.evaluate.sights import sight_of
from kurain_core.fields.tracks import KM_PER_DEGREE, ground_track
from kurain_core.physics.geometry import MEAN_RADIUS_KM
from kurain_core.readers.radar.images import Grid
from kurain_core.store.fingerprint import digest_of, digest_of_bytes

if TYPE_CHECKING:
    from scipy.spatial import KDTree

# No method's own reach is longer.
LEAST_REACH_KM = 40
# Paths and areas are stood in for by points this far apart.
POINT_SPACING_KM = 5
HIGHEST_FREEZING_LEVEL_M = 6000
# A grid is first searched at this many points along each side.
COARSE_POINTS = 200
CELLS_AT_ONCE = 1_000_000


class Cells(NamedTuple):
    """Some cells of a grid."""

    rows: slice
    columns: slice
    kept: np.ndarray
    """Which cells of that window they are, as [row, column]."""
    latitude: np.ndarray
    """As [cell]."""
    longitude: np.ndarray


def _in_space_km(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Places as points in space, with x, y and z on a last axis. What is not a place gives NaN."""
    is_place = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    north = np.radians(np.where(is_place, latitude, np.nan), dtype=float)
    east = np.radians(np.where(is_place, longitude, np.nan), dtype=float)
    return MEAN_RADIUS_KM * np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def _spaced(first_deg: float, last_deg: float) -> np.ndarray:
    """Degrees from one value to another, at most POINT_SPACING_KM apart."""
    return np.linspace(first_deg, last_deg, int(abs(last_deg - first_deg) * KM_PER_DEGREE / POINT_SPACING_KM) + 2)


@dataclass(frozen=True, eq=False)
class Region:
    """All ground within some distance of some places."""

    places: np.ndarray
    """As [place, (latitude, longitude)]."""
    margin_km: float

    @classmethod
    def of(cls, campaign: Campaign) -> Self:
        """The ground that a campaign's maps can reach from its paths and gauges, and that of its areas."""
        places = [np.array([(gauge.latitude, gauge.longitude) for gauge in campaign.gauges]).reshape(-1, 2)]
        for sight in set(map(sight_of, campaign.channels)):
            track = ground_track(sight, HIGHEST_FREEZING_LEVEL_M)
            ends = (track.latitude, track.longitude), (track.far_latitude, track.far_longitude)
            places.append(np.linspace(*ends, int(track.length_km / POINT_SPACING_KM) + 2))
        for shape in campaign.area_file.shapes:
            west, south, east, north = shape.bounds
            places.append(np.stack(np.meshgrid(_spaced(south, north), _spaced(west, east)), -1).reshape(-1, 2))
        report = campaign.settings.report
        margin_km = max(report.map_reach_km or 0, LEAST_REACH_KM) + POINT_SPACING_KM
        return cls(np.unique(np.vstack(places), axis=0), margin_km)

    @cached_property
    def digest(self) -> str:
        """Changes whenever the region does."""
        return digest_of([digest_of_bytes(self.places.round(4).tobytes()), self.margin_km])

    @cached_property
    def _tree(self) -> "KDTree":
        from scipy.spatial import KDTree

        return KDTree(_in_space_km(self.places[:, 0], (self.places[:, 1] + 180) % 360 - 180))

    def _holds(self, points_km: np.ndarray, slack_km: float) -> np.ndarray:
        """Which points in space lie in the region, or within `slack_km` of it."""
        apart_km, _ = self._tree.query(np.nan_to_num(points_km), distance_upper_bound=self.margin_km + slack_km)
        return np.isfinite(apart_km) & np.isfinite(points_km[..., 0])

    def _window(self, grid: Grid) -> tuple[list[slice], float] | None:
        """The rows and columns that enclose the region, and the size of a cell in km. None if it is off the grid."""
        stride = -(-min(grid.shape) // COARSE_POINTS)
        sparse = slice(None, None, stride)
        points_km = _in_space_km(*grid.centres(sparse, sparse))
        sides_km = [np.linalg.norm(np.diff(points_km, axis=axis), axis=-1) for axis in (0, 1)]
        diagonal_km = float(np.hypot(*(np.nanmax(side_km, initial=0) for side_km in sides_km)))
        near = np.nonzero(self._holds(points_km, 2 * diagonal_km))
        if not len(near[0]):
            return None
        window = [
            slice(max(int(index.min()) - 1, 0) * stride, min((int(index.max()) + 1) * stride, size))
            for index, size in zip(near, grid.shape, strict=True)
        ]
        return window, diagonal_km / stride

    def cells_of(self, grid: Grid) -> Cells | None:
        """The cells of a grid that lie in the region, or None if none does."""
        found = self._window(grid)
        if found is None:
            return None
        (rows, columns), cell_km = found
        rows_at_once = max(CELLS_AT_ONCE // (columns.stop - columns.start), 1)
        parts = []
        for first in range(rows.start, rows.stop, rows_at_once):
            latitude, longitude = grid.centres(slice(first, min(first + rows_at_once, rows.stop)), columns)
            kept = self._holds(_in_space_km(latitude, longitude), cell_km / 2)
            parts.append((kept, latitude[kept].astype(float), longitude[kept].astype(float)))
        cells = Cells(rows, columns, *map(np.concatenate, zip(*parts, strict=True)))
        return cells if cells.kept.any() else None
