"""Short, stable digests of values and tables."""

import hashlib
import json
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

LENGTH = 20


def digest_of_bytes(data: bytes | memoryview) -> str:
    """The first LENGTH hexadecimal digits of the SHA-256."""
    return hashlib.sha256(data).hexdigest()[:LENGTH]


def digest_of_array(values: np.ndarray) -> str:
    """The digest of an array's values, whatever its shape and strides."""
    return digest_of_bytes(np.ascontiguousarray(values).ravel().view(np.uint8).data)


def _plain(value: object) -> object:
    """What stands for a value that JSON cannot hold: a setting's fields, or else its text."""
    dump = getattr(value, "model_dump", None)
    return dump(mode="json") if dump else str(value)


def digest_of(value: object) -> str:
    """The digest of plain values, dates and settings, in any nesting. Arrays and sets have no stable one."""
    return digest_of_bytes(json.dumps(value, sort_keys=True, default=_plain).encode())


def _parts(column: pa.Array) -> Iterator[bytes | memoryview]:
    """A column's values as bytes.

    Its own buffers will not do: they may hold padding, and their neighbours' bytes if the column is a slice.
    """
    yield b"%d %d " % (len(column), column.null_count)
    if column.null_count:
        yield column.is_valid().to_numpy(zero_copy_only=False).tobytes()
        column = column.drop_null()
    if not len(column):
        return
    if pa.types.is_dictionary(column.type):
        yield from _parts(column.dictionary_decode())
    elif pa.types.is_list(column.type):
        yield from _parts(column.value_lengths())
        yield from _parts(column.flatten())
    elif pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        column = column.cast(pa.string())
        offsets = np.frombuffer(column.buffers()[1], np.int32, len(column) + 1, 4 * column.offset)
        yield (offsets - offsets[0]).data
        yield memoryview(column.buffers()[2] or b"")[offsets[0] : offsets[-1]]
    else:
        yield column.to_numpy(zero_copy_only=False).view(np.uint8).data


def digest_of_table(table: pa.Table) -> str:
    """The digest of a table's column names and values, however it is cut into chunks."""
    digest = hashlib.sha256(json.dumps(table.column_names).encode())
    for column in table.columns:
        for part in _parts(column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()):
            digest.update(part)
    return digest.hexdigest()[:LENGTH]
