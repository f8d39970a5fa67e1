"""Tables as Parquet bytes, each carrying a note in its footer."""

import json
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

NOTE_KEY = b"kurain"
FOOTER_GUESS_BYTES = 65_536


class DamagedError(ValueError):
    """The bytes are not a whole Parquet file of ours."""


def encode(blocks: Iterable[pa.Table], note: dict[str, Any]) -> memoryview:
    """One Parquet file from tables of the same columns, which are taken one at a time.

    `note` goes in the footer. Each column is encoded in the way that is quickest for its type.
    """
    blocks = iter(blocks)
    first = next(blocks)
    text_columns = []
    encodings = {}
    for field in first.schema:
        nested = pa.types.is_list(field.type)
        kind = field.type.value_type if nested else field.type
        path = f"{field.name}.list.element" if nested else field.name
        if pa.types.is_timestamp(kind):
            encodings[path] = "DELTA_BINARY_PACKED"
        elif nested and pa.types.is_floating(kind):
            encodings[path] = "BYTE_STREAM_SPLIT"
        elif pa.types.is_dictionary(kind) or pa.types.is_string(kind):
            text_columns.append(path)
    sink = pa.BufferOutputStream()
    schema = first.schema.with_metadata({NOTE_KEY: json.dumps(note)})
    with pq.ParquetWriter(
        sink,
        schema,
        compression="zstd",
        compression_level=-1,
        use_dictionary=text_columns,
        column_encoding=encodings,
        write_statistics=False,
        write_page_checksum=True,
        write_batch_size=2**16,
        max_rows_per_page=2**18,
    ) as writer:
        for block in chain([first], blocks):
            writer.write_table(block)
    return memoryview(sink.getvalue()).cast("B")


def _note(metadata: pq.FileMetaData) -> dict[str, Any]:
    return json.loads((metadata.metadata or {})[NOTE_KEY])


def decode(data: bytes, columns: Sequence[str] | None = None) -> tuple[pa.Table, dict[str, Any]]:
    """A file's table and note. Raises DamagedError unless the file is whole."""
    # Arrow's threads may let go of the bytes late. Were they Python's, that could abort a process that is ending.
    copy = pa.allocate_buffer(len(data))
    pa.FixedSizeBufferWriter(copy).write(data)
    try:
        file = pq.ParquetFile(pa.BufferReader(copy), page_checksum_verification=True)
        return file.read(columns).replace_schema_metadata(), _note(file.metadata)
    except (pa.ArrowInvalid, OSError, KeyError, ValueError) as error:
        raise DamagedError(str(error)) from error


def read_note(tail: Callable[[int], bytes]) -> dict[str, Any]:
    """A file's note without its table. `tail` fetches a number of the file's last bytes."""
    data = tail(FOOTER_GUESS_BYTES)
    if not data.endswith(b"PAR1"):
        raise DamagedError("it is cut short")
    needed = int.from_bytes(data[-8:-4], "little") + 8
    if needed > len(data):
        data = tail(needed)
    try:
        return _note(pq.read_metadata(pa.BufferReader(data)))
    except (pa.ArrowInvalid, OSError, KeyError, ValueError) as error:
        raise DamagedError(str(error)) from error
