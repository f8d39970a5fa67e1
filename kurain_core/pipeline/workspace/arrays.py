"""Conversions between the store's tables and the arrays that retrieval works on.

Most tables have a row for each channel, which `KEY_COLUMNS` identify. A grid is a [channel, minute] array, and is
stored as a column of lists.
"""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kurain_core.campaign.sensors import Channel, ChannelKey
from kurain_core.days import DAY_MINUTES, MARGIN_MINUTES, ONE_DAY
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.store.fingerprint import digest_of, digest_of_array, digest_of_table
from kurain_core.store.results import SupersededError, day_key

KEY_COLUMNS = ("sensor_id", "channel", "from_ms")
KEY_TYPES = (pa.string(), pa.string(), pa.int64())
MARGINS = {"head": slice(None, MARGIN_MINUTES), "tail": slice(-MARGIN_MINUTES, None)}
Rows = slice | NDArray[Any]
"""Anything that selects rows of an array."""


def key_columns(channels: Sequence[Channel]) -> dict[str, pa.Array]:
    """The `KEY_COLUMNS` of a table with a row for each of these channels."""
    return {
        name: pa.array([getattr(channel, name) for channel in channels], column_type)
        for name, column_type in zip(KEY_COLUMNS, KEY_TYPES, strict=True)
    }


def keys_of(table: pa.Table) -> list[ChannelKey]:
    """The key of each row's channel."""
    return list(zip(*(table[name].to_pylist() for name in KEY_COLUMNS), strict=True))


def number_column(values: Any, column_type: pa.DataType | None = None) -> pa.Array:
    """A column of numbers that is empty wherever a value is NaN."""
    return pa.array(values, column_type, from_pandas=True)


def list_column(offsets: NDArray[np.intp], values: Any) -> pa.Array:
    """A column of lists, of which list `i` holds `values[offsets[i] : offsets[i + 1]]`."""
    return pa.ListArray.from_arrays(pa.array(offsets, pa.int32()), values)


def grid_column(grid: NDArray[Any]) -> pa.Array:
    """A day's grid as a column, with a list for each of its rows."""
    return list_column(np.arange(len(grid) + 1) * DAY_MINUTES, np.ascontiguousarray(grid).ravel())


def list_values(table: pa.Table, name: str) -> NDArray[Any]:
    """The values of a column of lists, end to end."""
    column = table[name]
    # Combining copies, even when there is only one chunk.
    whole = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    return whole.flatten().to_numpy()


def grid(table: pa.Table, name: str) -> NDArray[Any]:
    """The grid that a column holds: the inverse of `grid_column`."""
    return list_values(table, name).reshape(-1, DAY_MINUTES)


def require_channels(work: Workspace, table: str, day: date, content: pa.Table, channels: Sequence[Channel]) -> None:
    """Raise `SupersededError` unless a day's table has a row for each of these channels, in their order."""
    if keys_of(content) != [channel.key for channel in channels]:
        raise SupersededError(f"{work.objects.url}/{day_key(table, day)}", "it was made with another sensors.csv")


def read_channel_table(work: Workspace, table: str, day: date, columns: Sequence[str]) -> pa.Table:
    """The keys and some columns of a day's table, which must have a row for each channel of the day's network."""
    content = work.results.read(table, day, [*KEY_COLUMNS, *columns])
    require_channels(work, table, day, content, work.campaign.network_on(day).channels)
    return content


def margin_digests(table: pa.Table, names: Sequence[str]) -> dict[str, str]:
    """Facts to store with a table: a digest of each end of its grids `names`, which the days beside it read."""
    keys = digest_of_table(table.select(KEY_COLUMNS))
    return {
        end: digest_of([keys, *(digest_of_array(grid(table, name)[:, minutes]) for name in names)])
        for end, minutes in MARGINS.items()
    }


def digests_around(work: Workspace, table: str, day: date) -> list[str | None]:
    """A table's digests for the day before, the day and the day after: what `grids_with_margins` depends on.

    A neighbour that has `margin_digests` counts only by its near end, so that new data at its far end redo nothing.
    """
    stamps = work.results.stamps(table)
    # Terrestrial links read the whole of the days beside them.
    reads_whole_days = bool(work.campaign.network_on(day).terrestrial)

    def neighbour(other: date, end: str) -> str | None:
        if other not in stamps:
            return None
        stamp = stamps[other]
        return stamp.digest if reads_whole_days else stamp.facts.get(end, stamp.digest)

    return [neighbour(day - ONE_DAY, "tail"), work.results.digest(table, day), neighbour(day + ONE_DAY, "head")]


def _matching_rows(our_keys: list[ChannelKey], their_keys: list[ChannelKey]) -> tuple[Rows, Rows]:
    """Where the channels that two tables share stand in the first, and in the second."""
    if our_keys == their_keys:
        return slice(None), slice(None)
    row_of = {key: row for row, key in enumerate(our_keys)}
    our_rows = np.array([row_of.get(key, -1) for key in their_keys], np.intp)
    shared = our_rows >= 0
    return our_rows[shared], shared


def grids_with_margins(
    work: Workspace,
    table: str,
    day: date,
    own: pa.Table,
    fills: dict[str, float],
    minutes: int = MARGIN_MINUTES,
    after: bool = True,
) -> list[NDArray[Any]]:
    """Some of a day's grids, each widened by `minutes` of the same channels from the day before and the day after.

    `own` is the day's table, or some of its rows. `fills` names the grids, each with the value for minutes that no
    table holds. Unless `after`, the day after is not read and its margin keeps that value.
    """
    keys = keys_of(own)
    margins = ((0, 0), (minutes, minutes))
    wide = {name: np.pad(grid(own, name), margins, constant_values=fill) for name, fill in fills.items()}
    head = slice(None, minutes)
    tail = slice(-minutes, None)
    neighbours = [(day - ONE_DAY, tail, head)]
    if after:
        neighbours.append((day + ONE_DAY, head, tail))
    for other_day, their_minutes, our_minutes in neighbours:
        if other_day not in work.results.stamps(table):
            continue
        other = work.results.read(table, other_day, [*KEY_COLUMNS, *fills])
        our_rows, their_rows = _matching_rows(keys, keys_of(other))
        for name in fills:
            wide[name][our_rows, our_minutes] = grid(other, name)[their_rows, their_minutes]
    return list(wide.values())
