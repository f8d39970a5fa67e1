"""Reading only the rows that were appended to a large file.

The new lines are read below the file's first lines and its last old ones, so that the readers see the same header and
habits. The result counts only if those old lines come out as they did before. Otherwise the whole file is read.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kurain_core.errors import KurainError
from kurain_core.pipeline.workspace.archive.archived_file import ArchivedFile
from kurain_core.pipeline.workspace.archive.file_text import FileText
from kurain_core.pipeline.workspace.archive.reader import SIGNALS, Reader, Scan
from kurain_core.readers.readings import Readings
from kurain_core.readers.tables.date_order import UnsettledDatesError
from kurain_core.readers.tables.lines import SAMPLE_BYTES
from kurain_core.store.fingerprint import digest_of_table


def _context(text: bytes, old_bytes: int) -> bytes:
    """The first and the last lines of a text's old part. The first are all that a layout is recognised by."""
    head_end = text.find(b"\n", SAMPLE_BYTES) + 1
    tail_start = text.rfind(b"\n", 0, old_bytes - SAMPLE_BYTES) + 1
    return text[:head_end] + text[max(head_end, tail_start) : old_bytes]


def _read(reader: Reader, label: str, text: bytes, before: ArchivedFile) -> Readings:
    """Read some of a file's lines. Raises KurainError if they bear on its order of day and month."""
    try:
        readings = reader.read(label, text)
    except UnsettledDatesError as error:
        if error.days != before.unsettled or not before.borrowed_order:
            raise
        return reader.read(label, text, before.borrowed_order)
    if before.unsettled or readings.date_order != before.date_order:
        raise KurainError(label, "these lines show another order of dates", "Read the whole file.")
    return readings


def _series_of(table: pa.Table) -> np.ndarray:
    """A number for each row, which is the same for rows of one id that fill the same columns."""
    parts = [column.is_valid().cast(pa.string()) for column in table.columns[2:] if column.null_count]
    keys = pc.binary_join_element_wise(table.column(1).cast(pa.string()), *parts, "\n")
    return keys.combine_chunks().dictionary_encode().indices.to_numpy()


def _added_rows(old: pa.Table, both: pa.Table) -> pa.Table | None:
    """The rows of `both` that follow those of `old`; None if the old ones are not all there, unchanged."""
    if not old.schema.equals(both.schema, check_metadata=True):
        return None
    old_digest = digest_of_table(old)
    if digest_of_table(both[: len(old)]) == old_digest:
        return both[len(old) :]
    # Some layouts are read one id or channel after another, so that new rows lie between old ones.
    series = _series_of(pa.concat_tables([old, both]))
    old_counts = np.bincount(series[: len(old)], minlength=series.max() + 1)
    series = series[len(old) :]
    order = np.argsort(series, kind="stable")
    place = np.arange(len(series)) - np.searchsorted(series[order], series[order])
    is_old = np.empty(len(series), bool)
    is_old[order] = place < old_counts[series[order]]
    return both.filter(~is_old) if digest_of_table(both.filter(is_old)) == old_digest else None


def _rows_at(table: pa.Table, stamp: pa.Scalar) -> set[str]:
    """The rows of one stamp, as text so that NaN equals itself."""
    rows = table.filter(pc.equal(table["time"], stamp))
    return set(map(repr, zip(*(column.to_pylist() for column in rows.columns[1:]), strict=True)))


def scan_appended(
    reader: Reader, name: str, file: FileText, before: ArchivedFile, known_rows: Callable[[date], pa.Table | None]
) -> Scan | None:
    """The entry of a dump that has grown, with all its rows on the days that changed; None if it must be read whole.

    `known_rows` gives the rows that `before` describes on a day, if they are at hand.
    """
    blank = file.blank_entry()
    # A gauge's reading may depend on all earlier rows, as a running total does.
    if reader.kind is not SIGNALS or not 0 < before.text_bytes <= blank.text_bytes or not before.days:
        return None
    if not {*b"\r\n"} & {*file.text[before.text_bytes - 1 : before.text_bytes + 1]}:
        return None  # The last old line has grown.
    label = f"{reader.kind.name}/{name}"
    context = _context(file.text, before.text_bytes)
    try:
        old = _read(reader, label, context, before)
        both = _read(reader, label, context + file.text[before.text_bytes :], before)
    except KurainError:
        return None
    read_alike = (both.bad_rows, both.understood) == (old.bad_rows, old.understood)
    if not (read_alike and len(old.table) and both.assumptions == before.assumptions):
        return None
    added = _added_rows(old.table, both.table)
    if added is None or (both.from_list and not before.listed):
        return None
    added_by_day = reader.split(added)
    last_day, last_rows = max(reader.split(old.table).items(), key=lambda item: item[0])
    known = {day: known_rows(day) for day in {last_day, *added_by_day} if str(day) in before.days}
    usable = {day: rows for day, rows in known.items() if rows and rows.schema.equals(added.schema, True)}
    if last_day not in usable or len(usable) < len(known):
        return None
    # A further header in the lines that were passed over would show here.
    newest = pc.max(last_rows["time"])
    if not _rows_at(last_rows, newest) <= _rows_at(usable[last_day], newest):
        return None
    pieces = {
        day: pa.concat_tables([usable[day], rows]).combine_chunks() if day in usable else rows
        for day, rows in added_by_day.items()
    }
    added_ids = pc.unique(added.column(1)).to_pylist() if reader.hold_ms else []
    entry = replace(
        reader.with_rows(before, pieces),
        content=blank.content,
        size=blank.size,
        unfinished=blank.unfinished,
        text_bytes=blank.text_bytes,
        held_ids=list(dict.fromkeys([*before.held_ids, *added_ids])),
    )
    return Scan(entry, pieces)
