"""What each archived file holds, so that none has to be read to plan a run."""

import json
import threading
import time
from collections import ChainMap, Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np

from kurain_core.days import ONE_DAY
from kurain_core.pipeline.workspace.archive.archived_file import FEW_ROWS, MANY_ROWS, ArchivedFile, Entries
from kurain_core.pipeline.workspace.archive.day_files import DayFiles
from kurain_core.pipeline.workspace.archive.extents import Extents
from kurain_core.pipeline.workspace.archive.packed_files import PackedFiles
from kurain_core.pipeline.workspace.archive.raw_files import RawFiles
from kurain_core.pipeline.workspace.archive.scanner import Scanner
from kurain_core.readers.tables.date_order import shared_order
from kurain_core.readers.tables.strays import stray_days
from kurain_core.store.objects import MissingObjectError
from kurain_core.store.results import read_json


class Catalogue:
    """An entry for each archived file of one kind. It is only a cache: the archived files are the truth."""

    def __init__(self, raw: RawFiles, scanner: Scanner, *, read_only: bool, beside: "Catalogue | None") -> None:
        """The days of the catalogue `beside` this one help to settle its dates."""
        self._raw = raw
        self._scanner = scanner
        self._reader = scanner.reader
        self._read_only = read_only
        self._beside = beside
        self._key = f"cache/raw-{raw.kind_name}.json"
        self._lock = threading.RLock()
        self._loose: Entries | None = None
        self._days: dict[date, DayFiles] | None = None
        self._extents = Extents({}, {}, self._reader.hold_ms)
        self.packed = self._no_packs()
        """The packed files. Up to date once `loose` has been called."""

    def _no_packs(self) -> PackedFiles:
        return PackedFiles(self._raw, self._reader.digest, self._scanner.scan_pack, read_only=self._read_only)

    def refresh(self) -> None:
        """Drop what is in memory, so that the store is listed again."""
        self._loose = None
        self._days = None

    def loose(self) -> Entries:
        """Every loose file's entry. The first call reads the files whose stored entries are out of date."""
        with self._lock:
            if self._loose is None:
                self._loose = self._load()
            return self._loose

    def entries(self) -> Mapping[str, ArchivedFile]:
        """Every file's entry, loose or packed."""
        loose = self.loose()
        return ChainMap(loose, self.packed) if self.packed else loose  # type: ignore[arg-type]  # It is only read.

    def notable(self) -> Entries:
        """The loose files' entries, and those of the packed files that the user should hear of."""
        loose = self.loose()
        return {name: entry for each in self.packed.summaries.values() for name, entry in each.notable.items()} | loose

    def _outlines(self) -> list[tuple[str, ArchivedFile]]:
        """The entries that stand for the packed files, each with its pack."""
        return [(pack, entry) for pack, summary in self.packed.summaries.items() for entry in summary.outline]

    def _by_day(self) -> dict[str, DayFiles]:
        loose = self.loose()
        outlines = self._outlines()
        every_day = {day for entry in (*loose.values(), *(each for _, each in outlines)) for day in entry.days}
        days = {day: DayFiles(day, self.packed) for day in every_day}
        for name, entry in loose.items():
            for day in entry.days:
                days[day].loose[name] = entry
        for pack, entry in outlines:
            for day in entry.days:
                days[day].outlines.append((pack, entry))
        return days

    def days(self) -> dict[date, DayFiles]:
        """The files of each day but the strays. A day that has no row, but into which a value holds, has no files."""
        with self._lock:
            if self._days is None:
                days = self._by_day()
                with_rows = {date.fromisoformat(day): days[day] for day in days.keys() - self._stray_days()}
                self._extents = self._extents_of(with_rows.keys())
                silent = {day: DayFiles(str(day), self.packed) for day in self._extents.silent_days()}
                self._days = dict(sorted((with_rows | silent).items()))
            return self._days

    def _extents_of(self, days: Collection[date]) -> Extents:
        # No file's name starts with a slash.
        entries = self.loose() | {f"/{position}": entry for position, (_, entry) in enumerate(self._outlines())}
        names: dict[str, list[str]] = {str(day): [] for day in days}
        for name, entry in entries.items():
            for day in entry.extents_ms.keys() & names.keys():
                names[day].append(name)
        return Extents(entries, {day: names[str(day)] for day in days}, self._reader.hold_ms)

    def extents(self) -> Extents:
        """Where the rows of `days` begin and end."""
        with self._lock:
            self.days()
            return self._extents

    def open_days(self) -> list[date]:
        """The newest day and the one before it, to which a sender may still add. A clock that is ahead closes none."""
        tomorrow = datetime.fromtimestamp(time.time(), UTC).date() + ONE_DAY
        days = list(self.days())
        newest = max((day for day in days if day < tomorrow), default=max(days, default=None))
        return [newest - ONE_DAY, newest, *(day for day in days if day > newest)] if newest else []

    def _stray_days(self) -> list[str]:
        rows = Counter[str]()
        for entry in (*self.loose().values(), *(each for _, each in self._outlines())):
            for day in entry.days:
                rows[day] += entry.few_rows.get(day, MANY_ROWS)
        days = sorted(rows)
        day_numbers = np.array(days, "datetime64[D]").astype(np.int64)
        counts = np.array([rows[day] for day in days])
        return list(map(str, stray_days(day_numbers, counts, FEW_ROWS).astype("datetime64[D]")))

    def strays(self) -> dict[str, list[str]]:
        """The days that hold a handful of rows, years from those of all other files; each with its files."""
        return {day: list(self._by_day()[day]) for day in self._stray_days()}

    def shared_order(self, loose: Iterable[ArchivedFile]) -> str:
        """The order of day and month for the files that cannot tell their own, among these and the packed ones."""
        entries = (*loose, *(entry for _, entry in self._outlines()))
        return shared_order([entry.date_evidence for entry in entries], self._days_beside())

    def get(self, name: str) -> bytes:
        """An archived file's bytes. Raises MissingObjectError if it is gone."""
        if name not in self.loose() and name in self.packed:
            with suppress(MissingObjectError):
                return self._raw.packs.get(self.packed.pack_of(name), name)
        with suppress(MissingObjectError):
            return self._raw.get(name)
        # Another run may have packed it since the store was listed.
        packed = self._no_packs()
        packed.load(())
        if name not in packed:
            raise MissingObjectError(name)
        return self._raw.packs.get(packed.pack_of(name), name)

    def update(self, changed: Entries) -> None:
        """Take the entries that a pull has made. One with no version is of a packed file."""
        with self._lock:
            loose = self.loose() | {name: entry for name, entry in changed.items() if entry.version}
            by_pack = self.packed.by_pack(changed.keys() - loose.keys())
            self.packed.amend({pack: {name: changed[name] for name in names} for pack, names in by_pack.items()})
            self.packed.settle((), loose)
            self._settle_dates(loose)
            self._keep(loose)

    def note_packed(self, new_packs: Collection[str], moved: Collection[str]) -> None:
        """Take note that some loose files are now in packs, which `packed` has recorded."""
        with self._lock:
            loose = {name: entry for name, entry in self.loose().items() if name not in moved}
            self.packed.settle(new_packs, loose)
            self._keep(loose)

    def _keep(self, loose: Entries) -> None:
        self._save(loose)
        self._loose = loose
        self._days = None

    def accept_damage(self, name: str, data: bytes) -> None:
        """Make a damaged file's entry describe what is left of it."""
        with self._lock:
            entry = replace(self._scanner.scan_archived(name, data), version=self.entries()[name].version)
            if entry.version:
                self.loose()[name] = entry
                self._save(self.loose())
            else:
                self.packed.amend({self.packed.pack_of(name): {name: entry}})
                self.packed.settle((), self.loose())

    def _days_beside(self) -> Iterator[str]:
        """The other catalogue's days. A generator, so that it is loaded only if they are needed."""
        if self._beside:
            yield from map(str, self._beside.days())

    def _is_for_other_list(self, entry: ArchivedFile) -> bool:
        return bool(entry.listed) and entry.listed != self._reader.listed_digest

    def _load(self) -> Entries:
        """The stored entries, brought up to date with the archived files."""
        stored = read_json(self._raw.objects, self._key)
        known = stored.get("files", {}) if stored.get("reader") == self._reader.digest else {}
        entries = {}
        rescanned = False
        for name, version in self._raw.versions().items():
            before = ArchivedFile(**known[name]) if name in known else None
            if before and self._is_for_other_list(before):
                before = None
            if before and before.version == version:
                entries[name] = before
                continue
            with suppress(MissingObjectError):
                entries[name] = replace(self._scanner.rescan(name, self._raw.get(name), before), version=version)
                rescanned = True
        # Packs are listed last, so that a file that another run is packing is seen in one place or in both.
        self.packed = self._no_packs()
        self.packed.load(entries)
        self._rescan_packed(self._is_for_other_list, "", entries)
        if self._settle_dates(entries) or rescanned:
            self._save(entries)
        return entries

    def _rescan_packed(self, is_stale: Callable[[ArchivedFile], bool], order: str, loose: Entries) -> None:
        """Read again the packed files whose entries are stale."""
        packs = dict.fromkeys(pack for pack, entry in self._outlines() if is_stale(entry))
        for pack in packs:
            changed = {}
            for name, before in self.packed.all_in(pack).items():
                with suppress(MissingObjectError):
                    if is_stale(before):
                        entry = self._scanner.scan_archived(name, self._raw.packs.get(pack, name), order)
                        changed[name] = replace(entry, source_version=before.source_version)
            self.packed.amend({pack: changed})
        if packs:
            self.packed.settle((), loose)

    def _settle_dates(self, loose: Entries) -> bool:
        """Read again each file whose borrowed order does not follow from the others. True if a loose one was."""
        order = self.shared_order(loose.values())

        def is_stale(entry: ArchivedFile) -> bool:
            return bool(entry.unsettled) and entry.borrowed_order != order

        stale = {name: entry for name, entry in loose.items() if is_stale(entry)}
        for name, before in stale.items():
            with suppress(MissingObjectError):
                entry = self._scanner.scan_archived(name, self._raw.get(name), order)
                loose[name] = replace(entry, version=before.version)
        self._rescan_packed(is_stale, order, loose)
        return bool(stale)

    def _save(self, loose: Entries) -> None:
        if not self._read_only:
            stored = {"reader": self._reader.digest, "files": {name: entry.stored() for name, entry in loose.items()}}
            self._raw.objects.put(self._key, json.dumps(stored).encode())
