"""The columns that a run last wrote or read, since the next stage is about to ask for them."""

import threading
from collections import OrderedDict
from collections.abc import Hashable, Sequence

import pyarrow as pa

MOST_BYTES = 300 * 2**20


class Recent:
    def __init__(self) -> None:
        self._held: OrderedDict[Hashable, tuple[pa.Table, bool, int]] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def get(self, key: Hashable, columns: Sequence[str] | None) -> pa.Table | None:
        with self._lock:
            if key not in self._held:
                return None
            self._held.move_to_end(key)
            table, whole, _ = self._held[key]
        if columns is None:
            return table if whole else None
        return table.select(columns) if set(columns) <= set(table.column_names) else None

    def keep(self, key: Hashable, table: pa.Table, *, whole: bool) -> None:
        size = table.get_total_buffer_size()
        with self._lock:
            if size > MOST_BYTES / 2:
                return
            self._bytes += size - (self._held.pop(key)[2] if key in self._held else 0)
            self._held[key] = table, whole, size
            while self._bytes > MOST_BYTES:
                self._bytes -= self._held.popitem(last=False)[1][2]
