"""Users' text tables: the one place where bytes are decoded and a header is understood."""

import codecs
import csv
import io
import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from kurain_core.errors import KurainError

GZIP_MAGIC = b"\x1f\x8b"
MAX_TEXT_BYTES = 2**31
DELIMITERS = ",;\t|"
HEADER_SEARCH_BYTES = 65_536
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
SPELLINGS = {"polarisation": "polarization"}
DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")


def plain_name(name: str) -> str:
    """A column's name without the case and spacing that people vary."""
    name = re.sub(r"\s+", "_", name.strip().lower())
    return SPELLINGS.get(name, name)


def _unzipped(name: str, data: bytes) -> bytes:
    pieces, size = [], 0
    try:
        with pa.CompressedInputStream(pa.BufferReader(data), "gzip") as stream:
            while piece := stream.read(2**26):
                pieces.append(piece)
                size += len(piece)
                if size > MAX_TEXT_BYTES:
                    raise KurainError(name, "it unpacks to more than 2 GB", "Split it by day or by sensor.")
    except (OSError, zlib.error) as error:
        raise KurainError(name, f"the gzip data is damaged or cut short ({error})", "Send the file again.") from None
    return b"".join(pieces)


def as_utf8(name: str, data: bytes) -> bytes:
    """A file's text, unzipped and in UTF-8 with no byte-order mark."""
    if data.startswith(GZIP_MAGIC):
        data = _unzipped(name, data)
    data = data.removeprefix(codecs.BOM_UTF8)
    encoding = next((encoding for mark, encoding in MARKS if data.startswith(mark)), None)
    if encoding is None and data[:8].count(0) == 4:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    if encoding is None and data.isascii():
        return data
    try:
        return data.decode(encoding or "utf-8").encode()
    except UnicodeDecodeError:
        if not encoding and not data.decode(errors="ignore").isascii():
            encoding = "utf-8"  # with a stray byte in it
        # Spreadsheets on Windows save in this code page without saying so.
        return data.decode(encoding or "cp1252", errors="replace").encode()


@dataclass(frozen=True)
class Layout:
    names: tuple[str, ...]
    delimiter: str
    header_line: int
    """Counted from 1."""
    body_offset: int
    """Where the rows start, in bytes."""


def find_layout(name: str, text: bytes, required: Sequence[str]) -> Layout:
    """The first line that holds every required column is the header; a title may stand above it."""
    offset, closest = 0, list(required)
    for number, line in enumerate(text[:HEADER_SEARCH_BYTES].splitlines(keepends=True)[:50], start=1):
        offset += len(line)
        for delimiter in DELIMITERS:
            cells = next(csv.reader([line.decode(errors="replace")], delimiter=delimiter, skipinitialspace=True), [])
            names = [plain_name(cell) for cell in cells]
            missing = [column for column in required if column not in names]
            if not missing:
                if twice := sorted({column for column in names if column and names.count(column) > 1}):
                    raise KurainError(f"{name}, line {number}", f"column {twice[0]} is there twice", "Remove one.")
                return Layout(tuple(names), delimiter, number, offset)
            closest = min(closest, missing, key=len)
    cause = f"it has no column {', '.join(closest)}" if text.strip() else "it is empty"
    raise KurainError(f"{name}, line 1", cause, f"It must be a CSV file whose header holds {', '.join(required)}.")


@dataclass(frozen=True)
class Row:
    line: int
    values: dict[str, str]
    """The cells that are not blank, trimmed, by plain column name."""


def read_rows(path: Path, required: Sequence[str]) -> list[Row]:
    """A small table, row by row, with each row's line in the file."""
    try:
        text = as_utf8(str(path), path.read_bytes())
    except OSError as error:
        remedy = f"Provide a CSV file with the columns {', '.join(required)}."
        raise KurainError(path, f"cannot be read ({error.strerror})", remedy) from None
    layout = find_layout(str(path), text, required)
    body = io.StringIO(text[layout.body_offset :].decode(), newline="")
    reader = csv.reader(body, delimiter=layout.delimiter, skipinitialspace=True)
    decimal_commas = layout.delimiter != "," and re.search(r"\d,\d", body.getvalue())
    rows = []
    try:
        for cells in reader:
            line = layout.header_line + reader.line_num
            cells = [cell.strip().strip("\0") for cell in cells]
            if any(cells[len(layout.names) :]):
                raise KurainError(
                    f"{path}, line {line}",
                    f"it has {len(cells)} values for {len(layout.names)} columns",
                    "Remove the extra values, or put quotes round any that hold the separator.",
                )
            values = {column: cell for column, cell in zip(layout.names, cells, strict=False) if column and cell}
            for column, cell in values.items():
                if decimal_commas and column.endswith("_m") and re.fullmatch(r"\d{1,2}\.\d{3}", cell):
                    cause = f"{column} is {cell}, in a file with decimal commas"
                    raise KurainError(f"{path}, line {line}", cause, "Write it with no mark for thousands.")
                if layout.delimiter != "," and not column.endswith("_id") and DECIMAL_COMMA.fullmatch(cell):
                    values[column] = cell.replace(",", ".")
            if values:
                rows.append(Row(line, values))
    except csv.Error as error:
        where = f"{path}, line {layout.header_line + reader.line_num}"
        raise KurainError(where, f"it is not CSV ({error})", "Save it as CSV.") from None
    return rows
