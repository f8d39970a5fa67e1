"""Gridded radar rain, and its value at places and along tracks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from kurain_core.fields.segments import positions_km
from kurain_core.fields.tracks import KM_PER_DEGREE, Track

# The size of a grid that has only one cell.
DEFAULT_CELL_KM = 1.0
# The cells of a projected grid are not all of one size on the ground.
SIZE_MARGIN = 1.15
# A place is surrounded if the mean of the unit vectors to so many nearest cells is shorter than this.
SURROUNDING_CELLS = 8
MOST_ONE_SIDED = 0.5
# The shape of the cells is read from this many of them, each with this many neighbours.
SAMPLED_CELLS = 256
NEIGHBOURS = 24
# A track has a value if the radar knows this share of its length.
LEAST_KNOWN_SHARE = 0.75
MOST_POINTS_PER_TRACK = 64
# In half diagonals. A cell's weight falls to nothing at about the centre of the next.
SMOOTH_REACH = 1.5


@dataclass(frozen=True, eq=False)
class RadarGrid:
    """The radar's mean rain in each cell and step. The cells may be any part of a grid, in any order and projection."""

    latitude: np.ndarray
    """Of each cell's centre, as [cell]."""
    longitude: np.ndarray
    rain_mm_h: np.ndarray
    """As [cell, step]. NaN is a gap."""

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(positions_km(np.column_stack([self.latitude, self.longitude])))

    @cached_property
    def half_diagonal_km(self) -> float:
        """The distance from a cell's centre to its corners."""
        count = len(self.latitude)
        if count < 2:
            return DEFAULT_CELL_KM / np.sqrt(2)
        centres = self._tree.data[:: -(-count // SAMPLED_CELLS)]
        apart_km, neighbours = self._tree.query(centres, k=np.arange(2, min(NEIGHBOURS, count) + 1))
        offsets_km = self._tree.data[neighbours] - centres[:, None]
        width_km = apart_km[:, 0]
        # Cells may be oblong. Their other side is the distance to the nearest centre that is not in the same row.
        in_row = np.abs(np.einsum("cnx,cx->cn", offsets_km, offsets_km[:, 0])) >= 0.9 * apart_km * width_km[:, None]
        height_km = np.where(in_row, np.inf, apart_km).min(axis=1)
        height_km = np.where(np.isfinite(height_km), height_km, width_km)
        # Rounded coordinates make some cells look small, so a large one is taken.
        return float(np.quantile(np.hypot(width_km, height_km), 0.95) / 2)

    def cells_at(self, places: np.ndarray) -> np.ndarray:
        """The cell that holds each place of [place, (latitude, longitude)], or -1 outside the grid."""
        if not len(self.latitude) or not len(places):
            return np.full(len(places), -1)
        limit_km = SIZE_MARGIN * self.half_diagonal_km
        at_km = positions_km(places)
        apart_km, cells = self._tree.query(at_km, distance_upper_bound=2 * limit_km)
        inside = apart_km <= limit_km
        # Rounded coordinates leave cracks between cells. Unlike a place beyond the edge, a crack has cells all round.
        doubtful = np.flatnonzero(np.isfinite(apart_km) & ~inside)
        if len(self.latitude) >= SURROUNDING_CELLS:
            around_km, around = self._tree.query(at_km[doubtful], SURROUNDING_CELLS)
            directions = (self._tree.data[around] - at_km[doubtful, None]) / around_km[..., None]
            inside[doubtful] = np.linalg.norm(directions.mean(axis=1), axis=1) < MOST_ONE_SIDED
        return np.where(inside, cells, -1)

    def at(self, places: np.ndarray) -> np.ndarray:
        """The rain of the cell that holds each place, as [place, step]. It is NaN outside the grid."""
        cells = self.cells_at(places)
        rain_mm_h = np.full((len(places), self.rain_mm_h.shape[1]), np.nan, np.float32)
        rain_mm_h[cells >= 0] = self.rain_mm_h[cells[cells >= 0]]
        return rain_mm_h

    def along(self, tracks: Sequence[Track]) -> np.ndarray:
        """The mean rain along each track, as [track, step]. It is NaN where over a quarter of the track is unknown."""
        cells, shares = self.shares_along(tracks, smooth=False)
        return known_mean(shares, self.rain_mm_h[cells])

    def cells_beside(self, cells: np.ndarray, east_km: float, north_km: float) -> np.ndarray:
        """The cell at this offset from each of some cells, or -1 outside the grid."""
        latitude = self.latitude[cells]
        longitude = self.longitude[cells] + east_km / (KM_PER_DEGREE * np.cos(np.radians(latitude)))
        return self.cells_at(np.column_stack([latitude + north_km / KM_PER_DEGREE, longitude]))

    def cells_around(self, cells: np.ndarray) -> np.ndarray:
        """The eight cells nearest to each of some cells, as [cell, neighbour]. The grid must have nine or more."""
        return self._tree.query(self._tree.data[cells], k=np.arange(2, 10))[1]

    def shares_at(self, places: np.ndarray, smooth: bool) -> tuple[np.ndarray, sparse.csr_array]:
        """The cells that some places draw on, and their weights as [place, drawn cell]. A place outside has none.

        A place draws on the cell that holds it or, if `smooth`, on the four nearest, so that no cell's edge shows.
        """
        own = self.cells_at(places)
        inside = np.flatnonzero(own >= 0)
        cells = own[inside, None]
        weights = np.ones(cells.shape)
        if smooth and len(inside) and len(self.latitude) >= 4:
            apart_km, cells = self._tree.query(positions_km(places[inside]), k=4)
            weights = np.maximum(SMOOTH_REACH * self.half_diagonal_km - apart_km, 1e-9)
            weights /= weights.sum(axis=1, keepdims=True)
        drawn, columns = np.unique(cells.ravel(), return_inverse=True)
        rows = np.repeat(inside, cells.shape[1])
        return drawn, sparse.csr_array((weights.ravel(), (rows, columns)), shape=(len(places), len(drawn)))

    def shares_along(self, tracks: Sequence[Track], smooth: bool) -> tuple[np.ndarray, sparse.csr_array]:
        """As `shares_at`, for the mean along each track."""
        ends = np.array([[t.latitude, t.longitude, t.far_latitude, t.far_longitude] for t in tracks]).reshape(-1, 4)
        span_deg = ends[:, 2:] - ends[:, :2]
        length_km = KM_PER_DEGREE * np.hypot(span_deg[:, 0], span_deg[:, 1] * np.cos(np.radians(ends[:, 0])))
        counts = np.ceil(6 * length_km / max(self.half_diagonal_km, 1e-3)).clip(1, MOST_POINTS_PER_TRACK).astype(int)
        rows = np.repeat(np.arange(len(ends)), counts)
        points = np.arange(len(rows))
        share_along = (points - (np.cumsum(counts) - counts)[rows] + 0.5) / counts[rows]
        cells, shares = self.shares_at(ends[rows, :2] + share_along[:, None] * span_deg[rows], smooth)
        return cells, sparse.csr_array((1 / counts[rows], (rows, points)), shape=(len(ends), len(rows))) @ shares


def known_mean(shares: sparse.csr_array, rain_mm_h: np.ndarray, least_share: float = LEAST_KNOWN_SHARE) -> np.ndarray:
    """From [drawn cell, step] to [place or track, step]. NaN where the known cells have less than `least_share`."""
    known = np.isfinite(rain_mm_h)
    known_share = shares @ known.astype(float)
    total_mm_h = shares @ np.where(known, rain_mm_h, 0)
    return (total_mm_h / np.where(known_share > least_share - 1e-9, known_share, np.nan)).astype(np.float32)
