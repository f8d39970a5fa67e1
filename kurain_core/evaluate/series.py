"""A day of retrieved rain, cut into one series for each sensor, channel and method."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


class SeriesKey(NamedTuple):
    sensor_id: str
    channel: str
    method: str


def coded(column: pa.ChunkedArray) -> tuple[NDArray[np.int32], list[str]]:
    """A text column as positions in a list of its values. A null is the empty word."""
    if not pa.types.is_dictionary(column.type):
        column = column.dictionary_encode()
    # Combining copies, even when there is only one chunk.
    whole = column.chunk(0) if column.num_chunks == 1 else column.unify_dictionaries().combine_chunks()
    words = [word or "" for word in whole.dictionary.to_pylist()]
    if whole.null_count:
        return whole.indices.cast(pa.int32()).fill_null(len(words)).to_numpy(), [*words, ""]
    return whole.indices.to_numpy(), words


def worded(codes: NDArray[np.integer], words: list[str]) -> pa.DictionaryArray:
    """The reverse of `coded`."""
    return pa.DictionaryArray.from_arrays(pa.array(codes, pa.int32()), pa.array(words, pa.string()))


def times_ms(table: pa.Table) -> NDArray[np.int64]:
    return table["time"].cast(pa.int64()).to_numpy()


def split_series(table: pa.Table) -> Iterator[tuple[SeriesKey, slice]]:
    """The rows of each series, in a table that is sorted by sensor, channel, method and time."""
    if not len(table):
        return
    columns = [coded(table[name]) for name in SeriesKey._fields]
    changes = np.zeros(len(table) - 1, bool)
    for codes, _ in columns:
        changes |= codes[1:] != codes[:-1]
    starts = [0, *(np.flatnonzero(changes) + 1).tolist()]
    for start, stop in zip(starts, [*starts[1:], len(table)], strict=True):
        yield SeriesKey(*(words[codes[start]] for codes, words in columns)), slice(start, stop)
