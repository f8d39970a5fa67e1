"""Dumps and gauge files into tables of `time`, an id, and one column of numbers for each measurement."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as pacsv

from kurain_core.days import start_ms
from kurain_core.errors import KurainError
from kurain_core.ingest.tables import Layout, as_utf8, find_layout

TIME = pa.timestamp("ms", "UTC")
# A clock that was never set reads 1970, or some year far ahead.
EARLIEST_MS, LATEST_MS = start_ms(date(1990, 1, 1)), start_ms(date(2090, 1, 1))
PADDING = ' \t"\xa0\0'
BLANKS = ["", "na", "n/a", "nan", "null", "none", "#n/a", "-"]


@dataclass(frozen=True)
class Problem:
    line: int
    """Counted from 1; 0 where the file has no lines."""
    cause: str
    remedy: str
    text: str = ""
    """The row as it was written."""


@dataclass(frozen=True)
class Readings:
    table: pa.Table
    bad_rows: int = 0
    """Rows that could not be read, in whole or in part."""
    first_problem: str = ""
    problems: tuple[Problem, ...] = ()
    """The first of the bad rows. `first_problem` follows from them, and need not be given."""
    understood: dict[str, str] = field(default_factory=dict)
    """Plain words by topic: format, encoding, zone, date order, units."""


@dataclass(frozen=True)
class Shape:
    """The columns that a kind of file has."""

    id_column: str
    value_type: pa.DataType
    value_columns: tuple[str, ...] = ()
    """Empty when every other column is a measurement."""

    def measurements(self, layout: Layout) -> list[str]:
        return list(self.value_columns or (n for n in layout.names if n and n not in ("time", self.id_column)))


DUMP = Shape("sensor_id", pa.float32())
GAUGE_FILE = Shape("gauge_id", pa.float64(), ("rain_mm",))


def _parse(body: pa.Buffer, layout: Layout, types: dict[str, pa.DataType], short: list[str] | None = None) -> pa.Table:
    def skip(row: pacsv.InvalidRow) -> str:
        assert short is not None
        short.append(row.text)
        return "skip"

    # One quote that is never closed would swallow every row after it.
    unclosed = short is not None and any(line.count(b'"') % 2 for line in body.to_pybytes().splitlines())
    quote = False if unclosed else '"'
    return pacsv.read_csv(
        pa.BufferReader(body),
        pacsv.ReadOptions(
            column_names=[name or f" {index}" for index, name in enumerate(layout.names)], use_threads=short is None
        ),
        pacsv.ParseOptions(
            delimiter=layout.delimiter, quote_char=quote, invalid_row_handler=None if short is None else skip
        ),
        pacsv.ConvertOptions(column_types=types, include_columns=list(types)),
    )


def _read_clean(body: pa.Buffer, layout: Layout, shape: Shape) -> pa.Table | None:
    """The quick way, which gives up at the first cell that is not exactly as expected."""
    for zone in ("UTC", None):
        types = {"time": pa.timestamp("us", zone), shape.id_column: pa.string()}
        with suppress(pa.ArrowInvalid):
            table = _parse(body, layout, types | dict.fromkeys(shape.measurements(layout), shape.value_type))
            times = table["time"].cast(pa.timestamp("ms", zone), safe=False).cast(TIME)
            span = pc.min_max(times.cast(pa.int64())).as_py()
            ids = pc.unique(table[shape.id_column]).to_pylist()
            tidy = all(name and name == name.strip(PADDING) for name in ids)
            if tidy and ids and not times.null_count and EARLIEST_MS <= span["min"] <= span["max"] < LATEST_MS:
                return table.set_column(0, "time", times)
            return None
    return None


def _read_carefully(body: pa.Buffer, layout: Layout, shape: Shape) -> Readings:
    """Cell by cell, keeping what can be read and counting the rest."""
    import pandas as pd

    broken: list[str] = []
    columns = ["time", shape.id_column, *shape.measurements(layout)]
    cells = _parse(body, layout, dict.fromkeys(columns, pa.string()), broken).to_pandas()
    cells = cells.apply(lambda column: column.str.strip(PADDING))
    cells = cells[(cells != "").any(axis=1) & (cells["time"].str.lower() != "time")]
    broken = [text for text in broken if text.strip(f" \t{layout.delimiter}")]
    problems = [f"the row {text[:80]!r} does not have {len(layout.names)} values" for text in broken[:1]]

    # Only year-first stamps are taken: 05/09/2017 could be either of two days.
    year_first = cells["time"].where(cells["time"].str.match(r"\d{4}(\D\d\d?\D|\d{4}T)"))
    times = pd.to_datetime(
        year_first.str.replace(r"\s*UTC$", "Z", regex=True), format="ISO8601", utc=True, errors="coerce"
    )
    earliest, latest = (pd.Timestamp(bound, unit="ms", tz="UTC") for bound in (EARLIEST_MS, LATEST_MS))
    timed, named = (times >= earliest) & (times < latest), cells[shape.id_column] != ""
    problems += [f"{text[:40]!r} is not an ISO 8601 time between 1990 and 2090" for text in cells["time"][~timed][:1]]
    problems += [f"the row at {text[:40]} has no {shape.id_column}" for text in cells["time"][~named][:1]]
    usable = timed & named
    spoilt = ~usable

    table = {
        "time": pa.array(times[usable]).cast(TIME, safe=False),
        shape.id_column: pa.array(cells[shape.id_column][usable], pa.string()),
    }
    for name in columns[2:]:
        numbers = pd.to_numeric(cells[name].str.replace(",", ".").str.replace("\u2212", "-"), errors="coerce")
        unreadable = numbers.isna() & ~cells[name].str.lower().isin(BLANKS)
        if unreadable.any() and not cells[name].str.contains(r"\d").any() and len(columns) > 3:
            continue  # A column of remarks.
        problems += [f"{text[:40]!r} in column {name} is not a number" for text in cells[name][unreadable][:1]]
        spoilt |= unreadable
        table[name] = pa.array(numbers[usable].astype("float64"), from_pandas=True).cast(shape.value_type)
    return Readings(pa.table(table), int(spoilt.sum()) + len(broken), problems[0] if problems else "")


def _unfinished_row(text: bytes, layout: Layout) -> bytes:
    """The last row, if it has no line end and its last number has lost its decimals: -3 may be the start of -31.4."""
    if text.endswith((b"\n", b"\r")):
        return b""
    rows = text[max(layout.body_offset, len(text) - 4096) :].splitlines()[-2:]
    cells = [row.rpartition(layout.delimiter.encode())[2].strip() for row in rows]
    whole = [cell.partition(b".")[0] for cell in cells]
    cut = len(rows) == 2 and cells[1] and cells[1] == whole[1] and len(whole[1]) < len(whole[0])
    return rows[1] if cut else b""


def read_readings(name: str, data: bytes, shape: Shape) -> Readings:
    """A CSV file, gzipped or not. A stamp with no zone is UTC."""
    text = as_utf8(name, data)
    layout = find_layout(name, text, ["time", shape.id_column, *shape.value_columns])
    if not shape.measurements(layout):
        raise KurainError(name, "it has no column of readings", "Add one column for each channel.")
    body = pa.py_buffer(text).slice(layout.body_offset)
    if body.size < 1024 and not body.to_pybytes().strip():
        return Readings(pa.table({"time": pa.array([], TIME), shape.id_column: pa.array([], pa.string())}))
    if shape is DUMP and (unfinished := _unfinished_row(text, layout)):
        whole = read_readings(name, text[: -len(unfinished)], shape)
        return Readings(whole.table, whole.bad_rows + 1, whole.first_problem or "its last row is cut short")
    if (table := _read_clean(body, layout, shape)) is not None:
        return Readings(table)
    try:
        readings = _read_carefully(body, layout, shape)
    except pa.ArrowInvalid as error:
        raise KurainError(name, f"it is not CSV ({str(error)[:120]})", "Save it as CSV and send it again.") from None
    if readings.bad_rows and not any(column.null_count < len(column) for column in readings.table.columns[2:]):
        raise KurainError(name, f"no row can be read: {readings.first_problem}", "Correct it and send it again.")
    return readings
