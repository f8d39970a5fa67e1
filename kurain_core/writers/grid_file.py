"""Gridded rain as a CF NetCDF file, written a day and a tile at a time."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from kurain_core.days import DAY_MS
from kurain_core.evaluate.day_maps import TILE_CELLS, Tile
from kurain_core.evaluate.records import Clock
from kurain_core.writers.netcdf import UNIX_SECONDS, compressed_variable, new_dataset

MOST_CHUNK_STEPS = 24
MOST_REGULAR_CELLS = 16_000_000
REGULAR_GROUP = "regular"
DIMENSIONS = ("time", "lat", "lon")
WGS84 = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "longitude_of_prime_meridian": 0.0,
    "crs_wkt": 'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],'
    'UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]',
}
AXIS_ATTRIBUTES = {
    "time": {"standard_name": "time", "axis": "T", "units": UNIX_SECONDS, "calendar": "standard"},
    "lat": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
    "lon": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
}
RATE_ATTRIBUTES = {"units": "mm h-1", "cell_methods": "time: mean", "grid_mapping": "crs"}
RATES = {
    "rain_mm_h": {
        "standard_name": "rainfall_rate",
        "long_name": "mean rain rate; missing where no link or merged gauge within reach was known",
    },
    "rain_low_mm_h": {"long_name": "low end of the 90% range of the mean rain rate"},
    "rain_high_mm_h": {"long_name": "high end of the 90% range of the mean rain rate"},
}
RADAR_USED = "radar_used"
RADAR_ATTRIBUTES = {
    "long_name": "whether radar was merged; where it had a gap or was not believed, the other sensors stand alone",
    "flag_values": np.array([0, 1], np.int8),
    "flag_meanings": "without_radar with_radar",
    "grid_mapping": "crs",
}
NO_FLAG = -1


class Frame(NamedTuple):
    """The rows and columns of a lattice that hold any of a map's cells, in order."""

    rows: np.ndarray
    columns: np.ndarray
    latitude_step: float
    longitude_step: float

    @classmethod
    def of(cls, rows: np.ndarray, columns: np.ndarray, latitude_step: float, longitude_step: float) -> Self:
        """The frame of some cells, given the row and column of each."""
        return cls(np.unique(rows), np.unique(columns), latitude_step, longitude_step)

    def regular(self) -> Self:
        """With every row and column between its ends. GDAL can place only such a grid."""
        rows, columns = (np.arange(used[0], used[-1] + 1) for used in (self.rows, self.columns))
        return self._replace(rows=rows, columns=columns)

    @property
    def is_far_flung(self) -> bool:
        """Whether its regions lie so far apart that a regular grid would be too large to load, and mostly empty."""
        regular = self.regular()
        cells = len(regular.rows) * len(regular.columns)
        return cells > max(MOST_REGULAR_CELLS, 2 * len(self.rows) * len(self.columns))

    def of_file(self) -> Self:
        """The file's own axes. Between far-flung regions they leave out the empty space, but for a blank border."""
        if not self.is_far_flung:
            return self.regular()
        rows, columns = (np.unique(used[:, None] + [-1, 0, 1]) for used in (self.rows, self.columns))
        return self._replace(rows=rows, columns=columns)


def _write_axis(file: Any, name: str, values: np.ndarray, before: float, after: float) -> None:
    """Write a coordinate, and its bounds: these lie `before` under each value and `after` over it."""
    file.createDimension(name, len(values))
    variable = file.createVariable(name, "f8", (name,))
    variable.setncatts({"bounds": f"{name}_bounds", **AXIS_ATTRIBUTES[name]})
    variable[:] = values
    bounds = file.createVariable(f"{name}_bounds", "f8", (name, "bounds"))
    bounds[:] = values[:, None] + [-before, after]


def _define(group: Any, frame: Frame, clock: Clock, *, with_radar: bool) -> None:
    """Give a file or a group its axes and its empty variables."""
    group.createDimension("bounds", 2)
    _write_axis(group, "time", clock.edges_ms[1:] / 1000, clock.step_ms / 1000, 0)
    for name, places, step in (("lat", frame.rows, frame.latitude_step), ("lon", frame.columns, frame.longitude_step)):
        _write_axis(group, name, (places + 0.5) * step, step / 2, step / 2)
    group.createVariable("crs", "i4").setncatts(WGS84)
    chunk_steps = int(np.gcd(DAY_MS // clock.step_ms, MOST_CHUNK_STEPS))
    chunks = chunk_steps, min(TILE_CELLS, len(frame.rows)), min(TILE_CELLS, len(frame.columns))
    for name, attributes in RATES.items():
        compressed_variable(group, name, "f4", DIMENSIONS, chunks).setncatts(attributes | RATE_ATTRIBUTES)
    ancillary = ["rain_low_mm_h", "rain_high_mm_h"]
    if with_radar:
        ancillary.append(RADAR_USED)
        flags = group.createVariable(RADAR_USED, "i1", DIMENSIONS, "zlib", chunksizes=chunks, fill_value=NO_FLAG)
        flags.setncatts(RADAR_ATTRIBUTES)
    group["rain_mm_h"].ancillary_variables = " ".join(ancillary)


class GridFile:
    """A map's file, open for writing. A tile that is never written is missing, and takes no room."""

    def __init__(self, file: Any, frame: Frame, clock: Clock, *, with_radar: bool) -> None:
        self._file = file
        self._clock = clock
        self._groups = [(file, frame.of_file())]
        if frame.is_far_flung:
            self._groups.append((file.createGroup(REGULAR_GROUP), frame.regular()))
        file.setncattr("Conventions", "CF-1.8")
        for group, axes in self._groups:
            _define(group, axes, clock, with_radar=with_radar)

    def describe(self, attributes: Mapping[str, object]) -> None:
        """Add to the file's own attributes."""
        self._file.setncatts(attributes)

    def write(self, midnight_ms: int, tile: Tile) -> None:
        """Write one tile of the day that starts at `midnight_ms`."""
        layers = {name: getattr(tile.field, name) for name in RATES}
        layers = {name: values for name, values in layers.items() if np.isfinite(values).any()}
        if layers and tile.field.from_radar is not None:
            layers[RADAR_USED] = np.where(np.isfinite(tile.field.rain_mm_h), tile.field.from_radar, NO_FLAG)
        first = (midnight_ms - self._clock.start_ms) // self._clock.step_ms
        for group, axes in self._groups:
            y = np.searchsorted(axes.rows, tile.rows)
            x = np.searchsorted(axes.columns, tile.columns)
            for name, values in layers.items():
                blank = NO_FLAG if name == RADAR_USED else np.nan
                block = np.full((values.shape[1], np.ptp(y) + 1, np.ptp(x) + 1), blank, group[name].dtype)
                block[:, y - y.min(), x - x.min()] = values.T
                group[name][first : first + len(block), y.min() : y.max() + 1, x.min() : x.max() + 1] = block


@contextmanager
def new_grid_file(path: Path, frame: Frame, clock: Clock, *, with_radar: bool) -> Iterator[GridFile]:
    """A new file for a map."""
    with new_dataset(path) as file:
        yield GridFile(file, frame, clock, with_radar=with_radar)
