"""What each archived file holds, so that none has to be read to plan a run."""

import json
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np

from kurain_core.pipeline.workspace.archive.archived_file import FEW_ROWS, ArchivedFile
from kurain_core.pipeline.workspace.archive.bad_rows import BadRows
from kurain_core.pipeline.workspace.archive.extents import Extents
from kurain_core.pipeline.workspace.archive.radar_reader import RadarReader
from kurain_core.pipeline.workspace.archive.raw_files import RawFiles
from kurain_core.pipeline.workspace.archive.reader import Reader
from kurain_core.pipeline.workspace.archive.row_cache import RowCache
from kurain_core.readers.tables.date_order import shared_order
from kurain_core.readers.tables.strays import stray_days
from kurain_core.readers.unpack import GZIP_MAGIC
from kurain_core.store.fingerprint import digest_of_bytes
from kurain_core.store.objects import MissingObjectError
from kurain_core.store.results import read_json

Entries = dict[str, ArchivedFile]
"""By the file's name."""


def _ends_mid_line(data: bytes) -> bool:
    return not data.startswith(GZIP_MAGIC) and not data.rstrip(b"\0").endswith((b"\n", b"\r"))


class Catalogue:
    """An entry for each archived file of one kind. It is only a cache: the archived files are the truth."""

    def __init__(
        self,
        raw: RawFiles,
        reader: Reader | RadarReader,
        row_cache: RowCache,
        bad_rows: BadRows,
        *,
        read_only: bool,
        beside: "Catalogue | None",
    ) -> None:
        """The days of the catalogue `beside` this one help to settle its dates."""
        self._raw = raw
        self._reader = reader
        self._row_cache = row_cache
        self._bad_rows = bad_rows
        self._read_only = read_only
        self._beside = beside
        self._key = f"cache/raw-{reader.kind.name}.json"
        self._lock = threading.RLock()
        self._entries: Entries | None = None
        self._days: dict[date, dict[str, str]] | None = None
        self._extents = Extents({}, {}, reader.hold_ms)

    def refresh(self) -> None:
        """Drop what is in memory, so that the store is listed again."""
        self._entries = None
        self._days = None

    def entries(self) -> Entries:
        """Every file's entry. The first call reads the files whose stored entries are out of date."""
        with self._lock:
            if self._entries is None:
                self._entries = self._load()
            return self._entries

    def days(self) -> dict[date, dict[str, str]]:
        """For each day but the strays, its files in name order, each with the digest of its rows on that day.

        A day that has no row, but into which a value holds, has no files.
        """
        with self._lock:
            if self._days is None:
                days: dict[str, dict[str, str]] = defaultdict(dict)
                for name, entry in sorted(self.entries().items()):
                    for day, digest in entry.days.items():
                        days[day][name] = digest
                with_rows = {date.fromisoformat(day): days[day] for day in days.keys() - self.strays()}
                self._extents = Extents(self.entries(), with_rows, self._reader.hold_ms)
                every_day = sorted(with_rows.keys() | self._extents.silent_days())
                self._days = {day: with_rows.get(day, {}) for day in every_day}
            return self._days

    def extents(self) -> Extents:
        """Where the rows of `days` begin and end."""
        with self._lock:
            self.days()
            return self._extents

    def strays(self) -> dict[str, list[str]]:
        """The days that hold a handful of rows, years from those of all other files; each with its files."""
        entries = self.entries()
        # Only small counts are recorded, and any other is too large for a stray.
        many_rows = 2 * FEW_ROWS
        rows = defaultdict[str, int](int)
        for entry in entries.values():
            for day in entry.days:
                rows[day] += entry.few_rows.get(day, many_rows)
        days = sorted(rows)
        day_numbers = np.array(days, "datetime64[D]").astype(np.int64)
        counts = np.array([rows[day] for day in days])
        found = map(str, stray_days(day_numbers, counts, FEW_ROWS).astype("datetime64[D]"))
        return {day: sorted(name for name, entry in entries.items() if day in entry.days) for day in found}

    def scan(
        self, name: str, data: bytes, before: ArchivedFile | None = None, order: str = "", *, just_pulled: bool = False
    ) -> ArchivedFile:
        """Read a file and return its entry. Its bad rows are kept, and its rows on days that differ from `before`."""
        scan = self._reader.scan(name, data, order)
        self._bad_rows.save(name, scan.bad_rows)
        for day, piece in scan.pieces.items():
            unchanged = before and before.days.get(str(day)) == scan.entry.days[str(day)]
            if not unchanged:
                self._row_cache.keep(day, piece, scan.entry, just_pulled=just_pulled)
        return scan.entry

    def shared_order(self, entries: Iterable[ArchivedFile]) -> str:
        """The order of day and month for those of the files that cannot tell their own."""
        return shared_order([entry.date_evidence for entry in entries], self._days_beside())

    def update(self, entries: Entries) -> None:
        """Take the entries that a pull has left as the whole catalogue."""
        self._settle_dates(entries)
        self._save(entries)
        self._bad_rows.drop_outdated(entries)
        self._entries = entries
        self._days = None

    def accept_damage(self, name: str, data: bytes) -> None:
        """Make a damaged file's entry describe what is left of it."""
        with self._lock:
            entries = self.entries()
            entries[name] = replace(self.scan(name, data), version=entries[name].version)
            self._save(entries)

    def _days_beside(self) -> Iterator[str]:
        """The other catalogue's days. A generator, so that it is loaded only if they are needed."""
        if self._beside:
            yield from map(str, self._beside.days())

    def _load(self) -> Entries:
        """The stored entries, brought up to date with the archived files."""
        stored = read_json(self._raw.objects, self._key)
        known = stored.get("files", {}) if stored.get("reader") == self._reader.digest else {}
        entries = {}
        rescanned = False
        for name, version in self._raw.versions().items():
            before = ArchivedFile(**known[name]) if name in known else None
            if before and before.listed not in ("", self._reader.listed_digest):
                before = None
            if before and before.version == version:
                entries[name] = before
                continue
            with suppress(MissingObjectError):
                entries[name] = self._rescan(name, version, before)
                rescanned = True
        if self._settle_dates(entries) or rescanned:
            self._save(entries)
        return entries

    def _rescan(self, name: str, version: str, before: ArchivedFile | None) -> ArchivedFile:
        """The entry of an archived copy that is unknown, or that has been touched."""
        data = self._raw.get(name)
        if before and before.content == digest_of_bytes(data):
            return replace(before, version=version, damaged=False)
        entry = self.scan(name, data)
        if before and before.days:
            cut_short = len(data) < before.size and _ends_mid_line(data)
            if entry.problem or cut_short:
                # The results made from the whole file are worth more than what is left of it.
                return replace(before, version=version, source_version="", damaged=True)
        return replace(entry, version=version)

    def _settle_dates(self, entries: Entries) -> bool:
        """Read again each file whose borrowed order does not follow from the others. Returns whether there was any."""
        order = self.shared_order(entries.values())
        stale = {name: entry for name, entry in entries.items() if entry.unsettled and entry.borrowed_order != order}
        for name, before in stale.items():
            with suppress(MissingObjectError):
                entry = self.scan(name, self._raw.get(name), order=order)
                entries[name] = replace(entry, version=before.version)
        return bool(stale)

    def _save(self, entries: Entries) -> None:
        if not self._read_only:
            stored = {"reader": self._reader.digest, "files": {name: vars(entry) for name, entry in entries.items()}}
            self._raw.objects.put(self._key, json.dumps(stored).encode())
