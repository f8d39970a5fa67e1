"""Rain on a grid, from paths that each stand for their whole ground track."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import sparse

from kurain_core.fields.tracks import KM_PER_DEGREE, Track, central_longitude, turns_deg

# A track changes only with the freezing level, so a few for each path serve most days.
CACHED_TRACKS_PER_PATH = 8
TRACKS_PER_BATCH = 256


class Grid:
    """Those cells of a latitude-longitude lattice that lie within reach of a track. No others are ever held.

    Build it from each path's longest track. Cells are square at the network's median latitude. `rows` and `columns`
    give each cell's place in the lattice, counted from the equator and from Greenwich. `gauges` add cells, but do
    not move the lattice.
    """

    def __init__(self, tracks: Sequence[Track], cell_km: float, reach_km: float, gauges: Sequence[Track] = ()) -> None:
        self.cell_km = cell_km
        self.reach_km = reach_km
        self.centre = central_longitude([track.longitude for track in tracks])
        median_latitude = np.median([track.latitude for track in tracks])
        self.latitude_step = cell_km / KM_PER_DEGREE
        self.longitude_step = self.latitude_step / np.cos(np.radians(median_latitude))
        # A cell's number packs its row and column. A row has room for two turns of the Earth to either side.
        self._column_offset = 2 * int(360 / self.longitude_step)
        self._row_length = 2 * self._column_offset
        # Neighbours reach the same cells, so repeats are dropped as the cells are gathered.
        by_latitude = sorted([*tracks, *gauges], key=lambda track: track.latitude)
        batches = [
            by_latitude[first : first + TRACKS_PER_BATCH] for first in range(0, len(by_latitude), TRACKS_PER_BATCH)
        ]
        cells = [np.unique(np.concatenate([self._cells_near(track)[0] for track in batch])) for batch in batches]
        self._cells = np.unique(np.concatenate(cells))
        self.rows, offset_columns = np.divmod(self._cells, self._row_length)
        self.columns = offset_columns - self._column_offset
        self._cached_track_weights = lru_cache(CACHED_TRACKS_PER_PATH * len(by_latitude))(self._track_weights)

    def __len__(self) -> int:
        return len(self._cells)

    @property
    def places(self) -> np.ndarray:
        """The middle of each cell, as [cell, (latitude, longitude)]."""
        return np.column_stack([self.latitudes(self.rows), self.longitudes(self.columns)])

    def latitudes(self, rows: np.ndarray) -> np.ndarray:
        """The latitude of the middle of each row."""
        return (rows + 0.5) * self.latitude_step

    def longitudes(self, columns: np.ndarray) -> np.ndarray:
        """The longitude of the middle of each column."""
        return (columns + 0.5) * self.longitude_step

    def _within_reach(self, start_deg: float, far_km: float, km_per_degree: float, step_deg: float) -> np.ndarray:
        """The rows or columns within reach of a track that starts at `start_deg` and runs `far_km` along that axis."""
        low_km = min(0, far_km) - self.reach_km
        high_km = max(0, far_km) + self.reach_km
        first = int((start_deg + low_km / km_per_degree) // step_deg)
        last = int((start_deg + high_km / km_per_degree) // step_deg)
        return np.arange(first, last + 1)

    def _cells_near(self, track: Track) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of the cells within reach, and the distance in km from each to the nearest point of the track."""
        km_per_degree_east = KM_PER_DEGREE * np.cos(np.radians(track.latitude))
        longitude = track.longitude + turns_deg(track.longitude, self.centre)
        # x and y are km east and north of the track's start.
        far_x = (track.far_longitude - track.longitude) * km_per_degree_east
        far_y = (track.far_latitude - track.latitude) * KM_PER_DEGREE
        rows = self._within_reach(track.latitude, far_y, KM_PER_DEGREE, self.latitude_step)[:, None]
        columns = self._within_reach(longitude, far_x, km_per_degree_east, self.longitude_step)
        x = (self.longitudes(columns) - longitude) * km_per_degree_east
        y = (self.latitudes(rows) - track.latitude) * KM_PER_DEGREE
        share_along = np.clip((x * far_x + y * far_y) / max(far_x**2 + far_y**2, 1e-12), 0, 1)
        distance_km = np.hypot(x - share_along * far_x, y - share_along * far_y)
        near = distance_km < self.reach_km
        cells = rows * self._row_length + self._column_offset + columns
        return cells[near], distance_km[near]

    def _track_weights(self, track: Track) -> tuple[np.ndarray, np.ndarray]:
        """The positions in the grid of the cells that a track reaches, and its weight in each."""
        cells, distance_km = self._cells_near(track)
        positions = np.searchsorted(self._cells, cells).clip(max=len(self) - 1)
        in_grid = self._cells[positions] == cells
        weights = distance_weights(distance_km, self.reach_km, self.cell_km)
        return positions[in_grid].astype(np.int32), weights[in_grid].astype(np.float32)

    def weights(self, tracks: Sequence[Track]) -> sparse.csr_array:
        """The weight of each track in each cell, as [cell, path]."""
        positions, weights = zip(*map(self._cached_track_weights, tracks), strict=True)
        starts = np.cumsum([0, *map(len, positions)])
        by_path = sparse.csc_array(
            (np.concatenate(weights), np.concatenate(positions), starts), shape=(len(self), len(tracks))
        )
        return by_path.tocsr()


def distance_weights(distance_km: np.ndarray, reach_km: float, cell_km: float) -> np.ndarray:
    """Inverse squared distance, tapered so that a path's influence ends without a step (Franke and Nielson 1980)."""
    return ((reach_km - distance_km) / (distance_km + cell_km / 2)) ** 2


def interpolate(weights: sparse.csr_array, rain_mm_h: np.ndarray) -> np.ndarray:
    """The rain as [cell, time], from that of the paths as [path, time].

    Each time uses the paths known then. A cell that none of them reaches is NaN.
    """
    known = np.isfinite(rain_mm_h)
    total_weight = weights @ known.astype(np.float32)
    weighted_sum = weights @ np.where(known, rain_mm_h, 0).astype(np.float32)
    return weighted_sum / np.where(total_weight > 0, total_weight, np.nan)
