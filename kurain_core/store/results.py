"""The stages' results: one stamped Parquet object for each table and day."""

import json
import re
import threading
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from kurain_core.errors import KurainError, TransientError
from kurain_core.store import parquet
from kurain_core.store.fingerprint import digest_of
from kurain_core.store.objects import MissingObjectError, Objects, ask_each
from kurain_core.store.recent import Recent

FORMAT_VERSION = 1
PACKED_FORMAT_VERSION = 2
"""The format of a store in which small raw files are packed. Its results keep FORMAT_VERSION."""
MARKER_KEY = "store.json"
DAY_KEY = re.compile(r"/day=(\d{4}-\d\d-\d\d)/data\.parquet$")


class SupersededError(TransientError):
    """An object is no longer the one that was planned on: look again."""

    def __init__(self, where: str, cause: str = "it changed while it was being read") -> None:
        super().__init__(where, cause, "Run `kurain run` again, then repeat the command.")


@dataclass(frozen=True)
class Stamp:
    """What a result's footer says about it."""

    inputs: dict[str, str]
    """A digest of each thing that the result was made from, by name."""
    digest: str
    """What later stages depend on: it stays the same while the result does."""
    facts: dict[str, Any]
    """A few figures for `status`, so that it need not open the table."""

    @property
    def fingerprint(self) -> str:
        """One digest of all the inputs."""
        return digest_of(self.inputs)


def day_key(table: str, day: date) -> str:
    """The key of a table's object for a day."""
    return f"{table}/day={day}/data.parquet"


def dated(table: pa.Table, day: date) -> pa.Table:
    """The table with a `day` column added."""
    return table.append_column("day", pa.repeat(pa.scalar(day, pa.date32()), len(table)))


def read_json(objects: Objects, key: str) -> dict[str, Any]:
    """A cache's content. One that is missing or damaged is simply empty."""
    try:
        content = json.loads(objects.get(key))
    except (MissingObjectError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def _unchanged_days(history: pa.Table, digests: dict[str, str], wanted: dict[str, str]) -> dict[str, pa.Table]:
    """The rows of each day of a cached history whose digest is still the wanted one."""
    # The history is in order of days, so each day is a slice, and a large network's year is never copied.
    days = np.array(list(digests), "datetime64[D]")
    day_of_row = history["day"].to_numpy()
    starts = np.searchsorted(day_of_row, days, "left").tolist()
    ends = np.searchsorted(day_of_row, days, "right").tolist()
    slices = zip(digests, starts, ends, strict=True)
    return {day: history[start:end] for day, start, end in slices if digests[day] == wanted.get(day)}


class Results:
    """A view of the store as it was when each table was first listed; `refresh` takes a new one."""

    def __init__(self, objects: Objects, *, read_only: bool = False) -> None:
        self.objects = objects
        self.read_only = read_only
        self._lock = threading.RLock()
        self._stamps: dict[str, dict[date, Stamp]] = {}
        self._versions: dict[str, dict[date, str]] = {}
        self._unsaved: set[str] = set()
        self._recent = Recent()
        marker = read_json(objects, MARKER_KEY)
        self._refuse_newer(MARKER_KEY, marker)
        if marker.get("format", 0) < FORMAT_VERSION and not read_only:
            objects.put(MARKER_KEY, json.dumps({"format": FORMAT_VERSION}).encode())

    def _refuse_newer(self, key: str, note: Mapping[str, Any]) -> None:
        """Raise if an object was written in a later format than this version knows."""
        newest = PACKED_FORMAT_VERSION if key == MARKER_KEY else FORMAT_VERSION
        if note.get("format", newest) > newest:
            raise KurainError(
                f"{self.objects.url}/{key}",
                f"it has store format {note['format']}, and this kurain reads up to {newest}",
                "Upgrade kurain.",
            )

    def refresh(self) -> None:
        """Forget the listings, so that the next question sees what other runs have written."""
        with self._lock:
            self.save_index()
            self._stamps = {}
            self._versions = {}

    def stamps(self, table: str) -> dict[date, Stamp]:
        """The stamp of each day of a table. An object that is cut short counts as absent."""
        with self._lock:
            if table not in self._stamps:
                self._list(table, *self._look(table))
            return self._stamps[table]

    def digest(self, table: str, day: date) -> str | None:
        """The digest of a day's result, or None if there is none."""
        stamp = self.stamps(table).get(day)
        return stamp.digest if stamp else None

    def list_together(self, tables: Iterable[str]) -> None:
        """List several tables at once, which on a server is quicker than one by one."""
        with self._lock:
            new = [table for table in tables if table not in self._stamps]
            for table, found in zip(new, ask_each(self.objects, self._look, new), strict=True):
                self._list(table, *found)

    def _footer(self, key: str) -> dict[str, Any] | None:
        """An object's note, or None if the object is missing or damaged."""
        try:
            note = parquet.read_note(partial(self.objects.tail, key))
        except (parquet.DamagedError, MissingObjectError):
            return None
        self._refuse_newer(key, note)
        return note

    def _look(self, table: str) -> tuple[dict[str, Any], dict[str, str]]:
        """A table's cached index, and the version of each of its objects."""
        return read_json(self.objects, f"cache/{table}.json"), self.objects.versions(f"{table}/")

    def _list(self, table: str, index: dict[str, Any], listed: dict[str, str]) -> None:
        """Take a table's stamps from its index, and from the footers of the objects that the index does not match."""
        # The index only saves reading footers: an entry counts while its object's version is unchanged.
        days = {key: match[1] for key in sorted(listed) if (match := DAY_KEY.search(key))}
        unknown = [key for key, day in days.items() if (index.get(day) or {}).get("version") != listed[key]]
        footers = dict(zip(unknown, ask_each(self.objects, self._footer, unknown), strict=True))
        if any(footers.values()):
            self._unsaved.add(table)
        stamps = {}
        versions = {}
        for key, text in days.items():
            note = footers[key] if key in footers else index[text]
            if note:
                day = date.fromisoformat(text)
                stamps[day] = Stamp(note["inputs"], note["digest"], note["facts"])
                versions[day] = listed[key]
        self._stamps[table] = stamps
        self._versions[table] = versions

    def save_index(self) -> None:
        """Store the index of each table that has changed."""
        with self._lock:
            while self._unsaved and not self.read_only:
                table = self._unsaved.pop()
                index = {
                    str(day): {"version": self._versions[table][day], **vars(stamp)}
                    for day, stamp in self._stamps[table].items()
                }
                self.objects.put(f"cache/{table}.json", json.dumps(index).encode())
            self._unsaved.clear()

    def read(self, table: str, day: date, columns: Sequence[str] | None = None) -> pa.Table:
        """A day's table. A writer gets the very one that `stamps` describes; a reader may get a newer one, whole."""
        key = day_key(table, day)
        where = f"{self.objects.url}/{key}"
        expected = self.digest(table, day)
        cached = self._recent.get(table, (day, expected), columns)
        if cached is not None:
            return cached
        try:
            content, note = parquet.decode(self.objects.get(key), columns)
        except MissingObjectError:
            raise SupersededError(where, "it is missing") from None
        except parquet.DamagedError as error:
            if self.read_only:
                raise KurainError(where, f"it is damaged ({error})", "Delete it: the next run rebuilds it.") from None
            self.objects.delete(key)
            raise SupersededError(where, f"it is damaged ({error})") from None
        if note["digest"] != expected and not self.read_only:
            raise SupersededError(where)
        if not self.read_only:
            self._recent.keep(table, (day, expected), content, whole=columns is None)
        return content

    def write(self, table: str, day: date, content: pa.Table | Iterable[pa.Table], stamp: Stamp) -> None:
        """Store a day's table with its stamp.

        A whole table is also cached for the next stage. One that comes in blocks is never all in memory.
        """
        self.stamps(table)
        whole = isinstance(content, pa.Table)
        note = {"format": FORMAT_VERSION, "fingerprint": stamp.fingerprint, **asdict(stamp)}
        version = self.objects.put(day_key(table, day), parquet.encode([content] if whole else content, note))
        if whole:
            self._recent.keep(table, (day, stamp.digest), content, whole=True)
        with self._lock:
            self._stamps[table][day] = stamp
            self._versions[table][day] = version
            self._unsaved.add(table)

    def remove(self, table: str, day: date) -> None:
        """Delete a day's table."""
        self.objects.delete(day_key(table, day))
        with self._lock:
            if self.stamps(table).pop(day, None):
                self._unsaved.add(table)

    def history(self, table: str, columns: Sequence[str] | None = None) -> pa.Table | None:
        """Every day of a small table in one, with a `day` column; None when there is no day.

        A cached copy is topped up with the days that changed, so a year costs one read and not 365.
        Of `columns`, any that the table lacks is left out.
        """
        wanted = {str(day): stamp.digest for day, stamp in self.stamps(table).items()}
        if not wanted:
            return None
        key = f"cache/{table}.parquet"
        names = None if columns is None else [*columns, "day"]
        parts: dict[str, pa.Table] = {}
        with suppress(MissingObjectError, parquet.DamagedError):
            data = self.objects.get(key)
            cached, cached_digests = parquet.decode(data, names)
            if cached_digests == wanted:
                return cached
            if names is not None:
                cached, _ = parquet.decode(data)
            parts = _unchanged_days(cached, cached_digests, wanted)
        new = [date.fromisoformat(day) for day in wanted if day not in parts]
        for day, part in zip(new, ask_each(self.objects, partial(self.read, table), new), strict=True):
            parts[str(day)] = dated(part, day)
        whole = pa.concat_tables([parts[day] for day in sorted(parts)], promote_options="permissive")
        if not self.read_only:
            self.objects.put(key, parquet.encode([whole], wanted))
        present = whole.column_names if names is None else [name for name in names if name in whole.column_names]
        return whole.select(present).combine_chunks()
