"""Parsed rows that wait between the pull and their stage, so that a file is parsed only once.

A piece is one file's rows on one day, and is known by that day and its digest.
"""

import threading
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import date

import pyarrow as pa

from kurain_core.pipeline.workspace.archive.archived_file import ArchivedFile
from kurain_core.store import parquet
from kurain_core.store.objects import MissingObjectError, Objects
from kurain_core.store.recent import MOST_DAYS

MOST_BYTES = 256 * 2**20
# A longer file is also kept cut into days, or each of its days would parse all of it again.
MOST_DAYS_UNCUT = 2
# Rows that memory has no room for wait in the store. Fewer than this are parsed again sooner than they are fetched.
LEAST_STORED_BYTES = 256 * 2**10


def is_long(entry: ArchivedFile) -> bool:
    """Whether a file covers so many days that its pieces stay in the store for good."""
    return len(entry.days) > MOST_DAYS_UNCUT


class _InMemory:
    """Pieces in memory, each until it is taken."""

    def __init__(self) -> None:
        self._days: dict[date, dict[str, pa.Table]] = {}
        self._bytes = 0
        self._lock = threading.Lock()

    def offer(self, day: date, digest: str, piece: pa.Table, *, accept_new: bool) -> bool:
        """Keep a piece if there is room. Returns whether it is in memory."""
        with self._lock:
            if digest in self._days.get(day, ()):
                return True
            room_for_day = day in self._days or len(self._days) < MOST_DAYS
            if not (accept_new and room_for_day and self._bytes < MOST_BYTES):
                return False
            self._days.setdefault(day, {})[digest] = piece
            self._bytes += piece.nbytes
            return True

    def take(self, day: date, digest: str) -> pa.Table | None:
        """Remove a piece and return it; None if it is not there."""
        with self._lock:
            piece = self._days.get(day, {}).pop(digest, None)
            if piece is not None:
                self._bytes -= piece.nbytes
                if not self._days[day]:
                    del self._days[day]
            return piece


class RowCache:
    """The pieces of one kind of file: in memory while there is room, and otherwise under `cache/`."""

    def __init__(self, objects: Objects, kind_name: str, read_only: bool) -> None:
        self.use_memory = True
        """False when the stages run in another process."""
        self._objects = objects
        self._prefix = f"cache/{kind_name}/"
        self._read_only = read_only
        self._memory = _InMemory()

    def _key(self, day: date | str, digest: str) -> str:
        return f"{self._prefix}{day}/{digest}.parquet"

    def keep(self, day: date, piece: pa.Table, entry: ArchivedFile, *, just_pulled: bool) -> None:
        """Keep a piece of the file that `entry` describes.

        A short file's piece goes to the store only if it was just pulled. Another's may never be asked for, and would
        stay for good.
        """
        digest = entry.days[str(day)]
        if is_long(entry) and not self._read_only:
            to_store = True
        else:
            in_memory = self._memory.offer(day, digest, piece, accept_new=self.use_memory)
            to_store = not in_memory and just_pulled and piece.nbytes >= LEAST_STORED_BYTES
        if to_store:
            self._objects.put(self._key(day, digest), parquet.encode([piece], {}))

    def stored_keys(self, day: date) -> set[str]:
        """The keys of a day's pieces in the store, listed once for `take` and `drop_used`."""
        return set(self._objects.versions(f"{self._prefix}{day}/"))

    def take(self, day: date, digest: str, stored_keys: Collection[str]) -> pa.Table | None:
        """A piece from memory or from the store; None if its file must be parsed again."""
        piece = self._memory.take(day, digest)
        if piece is None and self._key(day, digest) in stored_keys:
            with suppress(MissingObjectError, parquet.DamagedError):
                piece = parquet.decode(self._objects.get(self._key(day, digest)))[0]
        return piece

    def drop_used(self, day: date, stored_keys: set[str], lasting_digests: Iterable[str]) -> None:
        """Delete a day's stored pieces once they have been read, but for those of long files."""
        if self._read_only:
            return
        lasting = {self._key(day, digest) for digest in lasting_digests}
        for key in stored_keys - lasting:
            if key.endswith(".parquet"):
                self._objects.delete(key)

    def drop_orphans(self, entries: Iterable[ArchivedFile]) -> None:
        """Delete the stored pieces that belong to none of these files."""
        wanted = {self._key(day, digest) for entry in entries for day, digest in entry.days.items()}
        for key in self._objects.versions(self._prefix).keys() - wanted:
            self._objects.delete(key)
