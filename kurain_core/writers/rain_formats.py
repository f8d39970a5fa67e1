"""The file formats of `kurain export`. Each takes its rows a block at a time.

To add a format, write a function of a path and an `Export`, and add it to `WRITERS`.
"""

import gzip
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from kurain_core.errors import KurainError
from kurain_core.evaluate.series import times_ms, to_codes
from kurain_core.writers import csv_text
from kurain_core.writers.netcdf import compressed_variable, new_dataset


@dataclass(frozen=True)
class ExportColumn:
    """What a column of an export holds."""

    meaning: str
    units: str | None = None
    """Only numbers have them."""
    decimals: int = 3
    """How many a CSV file keeps."""


COLUMNS = {
    "time": ExportColumn("time of the sample, or end of the interval"),
    "coverage": ExportColumn("share of the interval that was known", "1", 4),
    "sensor_id": ExportColumn("sensor"),
    "channel": ExportColumn("signal channel"),
    "method": ExportColumn("retrieval method"),
    "rain_mm_h": ExportColumn("rain rate along the path", "mm h-1", 4),
    "rain_low_mm_h": ExportColumn("low end of the 90% range of the rain rate", "mm h-1", 4),
    "rain_high_mm_h": ExportColumn("high end of the 90% range of the rain rate", "mm h-1", 4),
    "attenuation_db": ExportColumn("fade due to rain alone", "dB"),
    "wet_antenna_db": ExportColumn("fade taken off for the wet dish", "dB"),
    "gain_offset_db": ExportColumn("gain offset between the signal and radiometer channels", "dB"),
    "noise_floor_db": ExportColumn("depth of the noise floor below the dry level", "dB"),
    "wet_probability": ExportColumn("probability of rain", "1"),
    "freezing_level_m": ExportColumn("freezing level above sea level", "m", 1),
    "freezing_level_source": ExportColumn("where the freezing level came from"),
    "flags": ExportColumn("flags, separated by spaces"),
}
AREA_COLUMNS = {
    "time": ExportColumn("end of the step"),
    "area_id": ExportColumn("area"),
    "rain_mm_h": ExportColumn("mean rain rate over the covered part of the area", "mm h-1", 4),
    "rain_low_mm_h": COLUMNS["rain_low_mm_h"],
    "rain_high_mm_h": COLUMNS["rain_high_mm_h"],
    "rain_mm": ExportColumn("mean depth of rain in the step over the covered part of the area", "mm", 4),
    "covered_share": ExportColumn("share of the area where the rain is known", "1", 4),
}
# The columns that say what a row is about.
KEYS = ("time", "sensor_id", "channel", "area_id")
NETCDF_CHUNK_ROWS = 16_384
# The bytes set aside for each row of a text column.
NETCDF_WIDTHS = {"method": 16, "freezing_level_source": 24, "flags": 256}


@dataclass(frozen=True)
class Export:
    """The rows to write, and what a format must know before the first of them."""

    columns: list[str]
    blocks: Iterable[pa.Table]
    about: Mapping[str, str]
    """Where the rows came from, for formats that can say so."""
    name_bytes: int
    """The length of the longest name of a sensor, channel or area."""
    has_milliseconds: Callable[[], bool]
    """Whether any time falls between whole seconds. It is a function, since only CSV needs the answer."""
    meanings: Mapping[str, ExportColumn] = field(default_factory=lambda: COLUMNS)


def _write_csv_to(sink: IO[bytes], export: Export) -> None:
    milliseconds = export.has_milliseconds()
    csv_text.write_header(sink, export.columns)
    for block in export.blocks:
        for place, name in enumerate(export.columns):
            if export.meanings[name].units:
                # Adding zero turns -0 into 0.
                values = np.round(block[name].cast(pa.float64()).to_numpy(), export.meanings[name].decimals) + 0.0
                block = block.set_column(place, name, pa.array(values, from_pandas=True))
        csv_text.write_rows(sink, block, milliseconds=milliseconds)


def write_csv(path: Path, export: Export) -> None:
    """Write CSV, with each number rounded to its column's decimals."""
    with path.open("wb") as sink:
        _write_csv_to(sink, export)


def write_csv_gz(path: Path, export: Export) -> None:
    """Write gzipped CSV. It holds no file name or time, so the same rows give the same bytes."""
    with path.open("wb") as file, gzip.GzipFile("", "wb", compresslevel=3, fileobj=file, mtime=0) as sink:
        _write_csv_to(cast(IO[bytes], sink), export)


def write_parquet(path: Path, export: Export) -> None:
    """Write Parquet, with numbers in 32 bits."""
    types = {name: pa.float32() if export.meanings[name].units else pa.string() for name in export.columns}
    schema = pa.schema(types | {"time": pa.timestamp("ms", "UTC")}, metadata=dict(export.about))
    with path.open("wb") as sink, pq.ParquetWriter(sink, schema, compression="zstd") as writer:
        for block in export.blocks:
            writer.write_table(block.cast(schema))


def _create_netcdf_column(file: Any, export: Export, name: str, text_width: int | None) -> None:
    """Make the variable for a column of text, of numbers or of times."""
    column = export.meanings[name]
    if text_width is not None:
        file.createDimension(f"{name}_length", text_width)
        text = compressed_variable(file, name, "S1", ("row", f"{name}_length"), (NETCDF_CHUNK_ROWS, text_width))
        text.setncatts({"long_name": column.meaning, "_Encoding": "utf-8"})
        text.set_auto_chartostring(False)
    elif column.units:
        number = compressed_variable(file, name, "f4", ("row",), (NETCDF_CHUNK_ROWS,))
        keys = " ".join(key for key in KEYS if key in export.columns)
        number.setncatts({"long_name": column.meaning, "units": column.units, "coordinates": keys})
    else:
        time = compressed_variable(file, name, "i8", ("row",), (NETCDF_CHUNK_ROWS,))
        units = "milliseconds since 1970-01-01 00:00:00"
        time.setncatts({"long_name": column.meaning, "standard_name": "time", "units": units})


def netcdf_values(block: pa.Table, name: str, text_width: int | None) -> np.ndarray:
    """A column as its variable holds it. Text becomes [row, byte]."""
    if text_width is not None:
        codes, labels = to_codes(block[name])
        encoded = np.array([label.encode() for label in labels], f"S{text_width}")
        return encoded[codes].view("S1").reshape(len(block), -1)
    if name == "time":
        return times_ms(block)
    return pc.cast(block[name], "f4").to_numpy()


def write_netcdf(path: Path, export: Export) -> None:
    """Write NetCDF, with all rows along one dimension, since sensors share no clock."""
    widths = NETCDF_WIDTHS | dict.fromkeys(KEYS[1:], export.name_bytes)
    with new_dataset(path) as file:
        file.setncatts(dict(export.about))
        file.createDimension("row")
        for name in export.columns:
            _create_netcdf_column(file, export, name, widths.get(name))
        written = 0
        for block in export.blocks:
            rows = slice(written, written + len(block))
            for name in export.columns:
                file[name][rows] = netcdf_values(block, name, widths.get(name))
            written = rows.stop


Writer = Callable[[Path, Export], None]
WRITERS: dict[str, Writer] = {
    ".csv": write_csv,
    ".csv.gz": write_csv_gz,
    ".parquet": write_parquet,
    ".nc": write_netcdf,
}


def writer_for(path: Path) -> Writer:
    """The writer of the format that the file's extension names."""
    for extension, writer in WRITERS.items():
        if path.name.lower().endswith(extension):
            return writer
    raise KurainError(path, "its extension names no known format", f"End the name with one of {', '.join(WRITERS)}.")
