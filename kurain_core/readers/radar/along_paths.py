"""Radar rain along each sensor's path, from tables or OpenSense NetCDF files."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from kurain_core.errors import KurainError
from kurain_core.readers.netcdf import File
from kurain_core.readers.readings import Readings, read_readings
from kurain_core.readers.tables.shapes import Shape

RADAR_FILE = Shape("sensor_id", pa.float32(), ("rain_mm",))
LAYOUT = "It needs rainfall_amount in mm, along time and either sml_id or cml_id."
FORMATS = "Radar files are NetCDF, ODIM HDF5, or tables with the columns time, sensor_id and rain_mm."
PATH_DIMENSIONS = ("sml_id", "cml_id")
SENSORS_AT_ONCE = 64
Series = tuple[np.ndarray, np.ndarray]
"""The stamp of each interval in Unix milliseconds, and its rain in mm."""


@dataclass(frozen=True)
class PathRain:
    """The rain along paths in an open file."""

    label: str
    """What messages call the file."""
    all_series: Iterator[tuple[str, Series]]
    """Each sensor's id and series. It can be gone through once."""
    readings: Readings | None = None
    """How the rows were read, if it is a table."""

    def series_of(self, sensors: Collection[str]) -> Iterator[tuple[str, Series]]:
        """The series of these sensors, with NaN where the rain is missing. It is an error if the file names none."""
        names_a_sensor = False
        for sensor_id, (stamps_ms, rain_mm) in self.all_series:
            if sensor_id in sensors:
                names_a_sensor = True
                # A negative depth is a code for "missing".
                yield sensor_id, (stamps_ms, np.where((rain_mm >= 0) & np.isfinite(rain_mm), rain_mm, np.nan))
        if not names_a_sensor:
            raise KurainError(self.label, "it names none of the campaign's sensors", "Use the ids of sensors.csv.")


def _table_series(table: pa.Table) -> Iterator[tuple[str, Series]]:
    if len(table):
        ids = table["sensor_id"].combine_chunks().dictionary_encode()
        stamps_ms = table["time"].cast(pa.int64()).to_numpy()
        rain_mm = table["rain_mm"].to_numpy()
        order = np.argsort(ids.indices.to_numpy(), kind="stable")
        groups = np.split(order, np.bincount(ids.indices.to_numpy()).cumsum()[:-1])
        for sensor_id, rows in zip(ids.dictionary.to_pylist(), groups, strict=True):
            yield sensor_id, (stamps_ms[rows], rain_mm[rows])


def table_rain(label: str, data: bytes) -> PathRain:
    """The rain in a table."""
    try:
        readings = read_readings(label, data, RADAR_FILE)
    except KurainError as error:
        # The table reader's remedies name settings of dumps and gauge files, which do not reach radar.
        raise KurainError(error.where, error.cause, f"{FORMATS} Write times as 2024-05-31T14:05Z.") from None
    return PathRain(label, _table_series(readings.table), readings)


def has_paths(file: File) -> bool:
    """Whether a NetCDF file runs along sensors, and so is not a grid."""
    return any(name in file.dataset.dimensions for name in PATH_DIMENSIONS)


def _netcdf_series(file: File) -> Iterator[tuple[str, Series]]:
    """Each sensor's series, read a few sensors at a time to bound the memory used."""
    import xarray as xr

    dataset = xr.open_dataset(xr.backends.NetCDF4DataStore(file.dataset))
    dimensions = set(dataset["rainfall_amount"].dims) if "rainfall_amount" in dataset else set()
    path_dimension = next((each for each in PATH_DIMENSIONS if dimensions == {"time", each}), None)
    if not path_dimension:
        raise KurainError(file.name, "it holds no rain along paths", LAYOUT)
    rain = dataset["rainfall_amount"]
    units = str(rain.attrs.get("units", "mm")).strip()
    if units not in ("mm", "kg m-2"):
        raise KurainError(file.name, f"its rain is in {units}", LAYOUT)
    if rain["time"].dtype.kind != "M" or np.isnat(rain["time"].values).any():
        raise KurainError(file.name, "its times are not dates", "Give time units such as 'minutes since 2024-01-01'.")
    stamps_ms = rain["time"].dt.round("s").values.astype("datetime64[ms]").astype(np.int64)
    for first in range(0, rain.sizes[path_dimension], SENSORS_AT_ONCE):
        block = rain.isel({path_dimension: slice(first, first + SENSORS_AT_ONCE)}).load()
        block = block.transpose(path_dimension, "time")
        for sensor_id, rain_mm in zip(block[path_dimension].values.astype(str), block.values, strict=True):
            yield str(sensor_id).strip(), (stamps_ms, rain_mm.astype(np.float32))


def netcdf_rain(file: File) -> PathRain:
    """The rain in an open NetCDF file."""
    return PathRain(file.name, _netcdf_series(file))
