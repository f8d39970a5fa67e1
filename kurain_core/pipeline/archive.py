"""The senders' files, kept under `raw/`: the input from which all else can be rebuilt."""

import json
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from fnmatch import fnmatch
from typing import Any

import pyarrow as pa

from kurain_core.errors import KurainError
from kurain_core.ingest.merge import split_by_day
from kurain_core.ingest.readings import DUMP, GAUGE_FILE, Shape, read_readings
from kurain_core.ingest.tables import GZIP_MAGIC
from kurain_core.store import parquet
from kurain_core.store.fingerprint import digest_of_bytes, digest_of_table
from kurain_core.store.objects import MissingObjectError, Objects, Source
from kurain_core.store.results import SupersededError, read_json

READER_VERSION = 3
TEMPORARY = (".*", "~*", "*~", "*.tmp", "*.temp", "*.part", "*.partial", "*.filepart", "*.crdownload", "*.swp")
# A longer file is also kept cut into days, or each of its days would parse all of it again.
MOST_DAYS_UNCUT = 2
HELD_BYTES = 256 * 2**20


@dataclass(frozen=True)
class Kind:
    name: str
    shape: Shape
    stamps_end_intervals: bool


SIGNALS = Kind("signals", DUMP, stamps_end_intervals=False)
GAUGES = Kind("gauges", GAUGE_FILE, stamps_end_intervals=True)


@dataclass(frozen=True)
class Entry:
    """What is known of one archived file."""

    content: str
    size: int
    days: dict[str, str] = field(default_factory=dict)
    """A digest of the file's rows on each day, so that a growing file leaves its old days alone."""
    problem: str = ""
    """Why the file is set aside."""
    warning: str = ""
    refused_rewrite: str = ""
    """Why a later version of the file is set aside."""
    damaged: bool = False
    """The archived copy is no longer what this entry describes."""
    version: str = ""
    source_version: str = ""


def is_temporary(name: str) -> bool:
    return any(fnmatch(part.lower(), pattern) for part in name.split("/") for pattern in TEMPORARY)


class Archive:
    """One kind of file. Its catalogue is only a cache: the archived objects themselves are the truth."""

    def __init__(self, objects: Objects, kind: Kind, *, read_only: bool = False) -> None:
        self.objects, self.kind, self.read_only = objects, kind, read_only
        self._prefix, self._catalogue_key = f"raw/{kind.name}/", f"cache/raw-{kind.name}.json"
        self._lock = threading.RLock()
        self._held: dict[str, pa.Table] = {}
        self._held_bytes = 0
        self._entries: dict[str, Entry] | None = None
        self._days: dict[date, dict[str, str]] | None = None

    def refresh(self) -> None:
        self._entries = self._days = None

    def entries(self) -> dict[str, Entry]:
        with self._lock:
            if self._entries is None:
                self._entries = self._load()
            return self._entries

    def days(self) -> dict[date, dict[str, str]]:
        """For each day, the files that cover it, in name order, with the digest of their rows on it."""
        with self._lock:
            if self._days is None:
                days: dict[str, dict[str, str]] = defaultdict(dict)
                for name, entry in sorted(self.entries().items()):
                    for day, digest in entry.days.items():
                        days[day][name] = digest
                self._days = {date.fromisoformat(day): days[day] for day in sorted(days)}
            return self._days

    def _load(self) -> dict[str, Entry]:
        catalogue = read_json(self.objects, self._catalogue_key)
        known = catalogue.get("files", {}) if catalogue.get("reader") == READER_VERSION else {}
        entries, rescanned = {}, False
        for key, version in self.objects.versions(self._prefix).items():
            name = key.removeprefix(self._prefix)
            if name in known and known[name]["version"] == version:
                entries[name] = Entry(**known[name])
                continue
            with suppress(MissingObjectError):
                before = Entry(**known[name]) if name in known else None
                entries[name], rescanned = self._rescan(name, version, before), True
        if rescanned:
            self._save(entries)
        return entries

    def _rescan(self, name: str, version: str, before: Entry | None) -> Entry:
        data = self.objects.get(self._prefix + name)
        if before and before.content == digest_of_bytes(data):
            return replace(before, version=version, damaged=False)
        entry = self._scan(name, data)
        unfinished = not data.startswith(GZIP_MAGIC) and not data.rstrip(b"\0").endswith((b"\n", b"\r"))
        if before and before.days and (entry.problem or (unfinished and len(data) < before.size)):
            # The results made from the whole file are worth more than what is left of it.
            return replace(before, version=version, source_version="", damaged=True)
        return replace(entry, version=version)

    def _save(self, entries: dict[str, Entry]) -> None:
        if not self.read_only:
            catalogue = {"reader": READER_VERSION, "files": {name: vars(entry) for name, entry in entries.items()}}
            self.objects.put(self._catalogue_key, json.dumps(catalogue).encode())

    def _cut(self, name: str, data: bytes) -> tuple[dict[date, pa.Table], str]:
        readings = read_readings(f"{self.kind.name}/{name}", data, self.kind.shape)
        warning = f"{readings.bad_rows} bad rows; {readings.first_problem}" if readings.bad_rows else ""
        return split_by_day(readings.table, stamps_end_intervals=self.kind.stamps_end_intervals), warning

    def _piece_key(self, day: date, digest: str) -> str:
        return f"cache/{self.kind.name}/{day}/{digest}.parquet"

    def _scan(self, name: str, data: bytes, before: Entry | None = None) -> Entry:
        try:
            pieces, warning = self._cut(name, data)
        except KurainError as error:
            return Entry(digest_of_bytes(data), len(data), problem=str(error))
        days = {}
        for day, piece in pieces.items():
            digest = days[str(day)] = digest_of_table(piece)
            if before and before.days.get(str(day)) == digest:
                continue
            if len(pieces) > MOST_DAYS_UNCUT and not self.read_only:
                self.objects.put(self._piece_key(day, digest), parquet.encode([piece], {}))
            elif self._held_bytes < HELD_BYTES:
                self._held[digest] = piece
                self._held_bytes += piece.nbytes
        return Entry(digest_of_bytes(data), len(data), days, warning=warning)

    def _pull_one(self, source: Source, name: str, source_version: str, before: Entry | None) -> Entry | None:
        try:
            data = source.get(name)
        except MissingObjectError:
            return before
        content = digest_of_bytes(data)
        if before and before.content == content and not (before.damaged or before.refused_rewrite):
            return replace(before, source_version=source_version)
        entry = self._scan(name, data, before)
        if entry.problem and before and before.days:
            # A rewrite that cannot be read must not cost the rain of the version that could.
            self.objects.put(f"raw/set-aside/{self.kind.name}/{name}", data)
            return replace(before, refused_rewrite=entry.problem, source_version=source_version)
        return replace(entry, version=self.objects.put(self._prefix + name, data), source_version=source_version)

    def waiting(self, source: Source) -> dict[str, str]:
        """The source's files that are new or have been touched since they were archived, with their versions."""
        entries, forgotten = self.entries(), self._read_forgotten()
        return {
            name: version
            for name, version in sorted(source.versions().items())
            if (name not in entries or entries[name].source_version != version)
            and not is_temporary(name)
            and not (name in forgotten and digest_of_bytes(source.get(name)) in forgotten[name])
        }

    def pull(self, source: Source, progress: Callable[[str, Sequence[Any]], Iterable[Any]]) -> list[str]:
        """Archive the files that are new or rewritten. Returns what could not be fetched."""
        entries, failures = dict(self.entries()), []
        try:
            changed = self.waiting(source)
        except KurainError as error:
            return [str(error)]
        if not changed:
            return []

        def pull_one(name: str) -> Entry | None:
            try:
                return self._pull_one(source, name, changed[name], entries.get(name))
            except KurainError as error:
                if not error.where.startswith(f"{source.url}/"):
                    raise
                failures.append(str(error))
                return None

        pool = ThreadPoolExecutor(2)
        try:
            jobs = [(name, pool.submit(pull_one, name)) for name in changed]
            for name, job in progress(f"pull {self.kind.name}", jobs):
                if entry := job.result():
                    entries[name] = entry
        finally:
            pool.shutdown(cancel_futures=True)
        self._save(entries)
        self._entries, self._days = entries, None
        return failures

    def _read_forgotten(self) -> dict[str, list[str]]:
        prefix, forgotten = f"raw/forgotten/{self.kind.name}/", defaultdict(list)
        for key in self.objects.versions(prefix):
            content, _, name = key.removeprefix(prefix).partition("/")
            forgotten[name].append(content)
        return forgotten

    def forget(self, name: str) -> None:
        """Withdraw a file. Its bytes are kept apart, which also stops the same file from being pulled again."""
        data = self.objects.get(self._prefix + name)
        self.objects.put(f"raw/forgotten/{self.kind.name}/{digest_of_bytes(data)}/{name}", data)
        self.objects.delete(self._prefix + name)
        self.refresh()

    def _piece(self, name: str, day: date, digest: str) -> pa.Table:
        if (held := self._held.pop(digest, None)) is not None:
            return held
        if len(self.entries()[name].days) > MOST_DAYS_UNCUT:
            with suppress(MissingObjectError, parquet.DamagedError):
                return parquet.decode(self.objects.get(self._piece_key(day, digest)))[0]
        key = self._prefix + name
        try:
            data = self.objects.get(key)
        except MissingObjectError:
            data = b""
        entries = self.entries()
        if digest_of_bytes(data) != entries[name].content:
            if entries[name].damaged:
                # Its day must be redone, so what is left of it has to serve.
                with self._lock:
                    entries[name] = replace(self._scan(name, data), version=entries[name].version)
                    self._save(entries)
            raise SupersededError(f"{self.objects.url}/{key}")
        return self._cut(name, data)[0][day]

    def read_day(self, day: date) -> list[pa.Table]:
        """Each file's rows on a day, in name order."""
        files = self.days()[day]
        current = {self._piece_key(day, digest) for digest in files.values()}
        for key in self.objects.versions(f"cache/{self.kind.name}/{day}/").keys() - current:
            self.objects.delete(key)
        return [self._piece(name, day, digest) for name, digest in files.items()]
