"""Short, stable digests of values and tables."""

import hashlib
import json

import pyarrow as pa

LENGTH = 20


def digest_of_bytes(data: bytes | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()[:LENGTH]


def _plain(value: object) -> object:
    dump = getattr(value, "model_dump", None)
    return dump(mode="json") if dump else str(value)


def digest_of(value: object) -> str:
    """Of plain values, dates and settings, in any nesting. Not of arrays or sets."""
    return digest_of_bytes(json.dumps(value, sort_keys=True, default=_plain).encode())


def digest_of_table(table: pa.Table) -> str:
    """Of a table's columns and values, however it is cut into chunks."""
    sink = pa.BufferOutputStream()
    # Taking every row makes fresh buffers: a slice would carry its neighbours' bytes along.
    fresh = table.replace_schema_metadata().combine_chunks().take(pa.arange(0, len(table)))
    with pa.ipc.new_stream(sink, fresh.schema) as writer:
        writer.write_table(fresh)
    return digest_of_bytes(memoryview(sink.getvalue()))
