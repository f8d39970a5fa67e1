"""The columns that a run last wrote or read, since the next stage is about to ask for them."""

import threading
from collections import OrderedDict
from collections.abc import Hashable, Sequence

import pyarrow as pa

MOST_BYTES = 300 * 2**20
# Of each table. More would make memory grow with a backfill's length, and be gone before the next stage got there.
MOST_DAYS = 8


class Recent:
    def __init__(self) -> None:
        self._held: OrderedDict[tuple[str, Hashable], tuple[pa.Table, bool, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, name: str, version: Hashable, columns: Sequence[str] | None) -> pa.Table | None:
        with self._lock:
            if (name, version) not in self._held:
                return None
            self._held.move_to_end((name, version))
            table, whole, _ = self._held[name, version]
        if columns is None:
            return table if whole else None
        return table.select(columns) if set(columns) <= set(table.column_names) else None

    def keep(self, name: str, version: Hashable, table: pa.Table, *, whole: bool) -> None:
        if (size := table.get_total_buffer_size()) > MOST_BYTES / 2:
            return
        with self._lock:
            self._held[name, version] = table, whole, size
            self._held.move_to_end((name, version))
            for key in [key for key in self._held if key[0] == name][:-MOST_DAYS]:
                del self._held[key]
            while sum(size for _, _, size in self._held.values()) > MOST_BYTES:
                self._held.popitem(last=False)
