"""The catalogue of packed files. It is only a cache: the packs are the truth.

Planning reads one small index. A pack's entries are read when its day is computed, and a month's names when a loose
or a sender's file may be in one of its packs.
"""

import json
import threading
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from functools import cache
from itertools import groupby
from typing import Any

from cachetools import LRUCache
from isal import isal_zlib

from kurain_core.pipeline.workspace.archive.archived_file import ArchivedFile, Entries
from kurain_core.pipeline.workspace.archive.pack_summary import PackSummary
from kurain_core.pipeline.workspace.archive.packs import rank
from kurain_core.pipeline.workspace.archive.raw_files import RawFiles
from kurain_core.readers.unpack import GZIP_WINDOW
from kurain_core.store.objects import MissingObjectError
from kurain_core.store.results import SupersededError

MOST_ENTRIES_IN_MEMORY = 100_000
Describe = Callable[[str, Entries], Entries]
"""Gives the entries of a pack's files from the pack itself. It is handed those that were known."""


class PackedFiles(Mapping[str, ArchivedFile]):
    """The entry of each packed file that counts, by name. Going through all of them reads every pack's entries."""

    def __init__(self, raw: RawFiles, reader_digest: str, describe: Describe, *, read_only: bool) -> None:
        self._raw = raw
        self._reader_digest = reader_digest
        self._describe = describe
        self._read_only = read_only
        self._prefix = f"cache/packed/{raw.kind_name}/"
        self._lock = threading.RLock()
        self._entries: LRUCache = LRUCache(MOST_ENTRIES_IN_MEMORY, getsizeof=len)
        self._index: dict[str, PackSummary] = {}
        self._unsaved = False
        self.summaries: dict[str, PackSummary] = {}
        """By pack, without the files for which a loose one counts."""

    def _read(self, name: str) -> dict[str, Any]:
        """A cached object. One that is missing, damaged or made with other settings is empty."""
        try:
            stored = json.loads(
                isal_zlib.decompress(self._raw.objects.get(f"{self._prefix}{name}.json.gz"), GZIP_WINDOW)
            )
        except (MissingObjectError, isal_zlib.error, ValueError):  # type: ignore[misc]  # Its stub is wrong.
            return {}
        return stored["content"] if stored["reader"] == self._reader_digest else {}

    def _write(self, name: str, content: Mapping[str, Any]) -> None:
        if not self._read_only:
            text = json.dumps({"reader": self._reader_digest, "content": content})
            self._raw.objects.put(f"{self._prefix}{name}.json.gz", isal_zlib.compress(text.encode(), wbits=GZIP_WINDOW))

    def load(self, loose_names: Collection[str]) -> None:
        """List the packs, and bring the index up to date with them."""
        with self._lock:
            versions = self._raw.packs.versions()
            stored = self._read("index") if versions else {}
            self._entries.clear()
            self._index = {pack: PackSummary.from_stored(stored[pack]) for pack in stored.keys() & versions.keys()}
            any_gone = len(self._index) < len(stored)
            fresh = []
            for pack, version in versions.items():
                summary = self._index.get(pack)
                # A pack that is gone may be the one that hid another's files.
                if summary and summary.version == version and not (any_gone and summary.hidden):
                    continue
                self._index.pop(pack, None)
                with suppress(MissingObjectError):
                    self.record(pack, version, self._checked_entries(pack, version))
                    fresh.append(pack)
            self._unsaved |= any_gone
            self.settle(fresh, loose_names)

    def _stored_entries(self, pack: str) -> tuple[str, Entries]:
        stored = self._read(pack)
        return stored.get("version", ""), {name: ArchivedFile(**each) for name, each in stored.get("files", {}).items()}

    def _store_entries(self, pack: str, version: str, entries: Entries) -> None:
        self._write(pack, {"version": version, "files": {name: entry.stored() for name, entry in entries.items()}})

    def _checked_entries(self, pack: str, version: str) -> Entries:
        stored_version, known = self._stored_entries(pack)
        return known if stored_version == version else self._describe(pack, known)

    def _remember(self, pack: str, entries: Entries) -> None:
        self._entries.pop(pack, None)
        if len(entries) <= MOST_ENTRIES_IN_MEMORY:
            self._entries[pack] = entries

    def record(self, pack: str, version: str, entries: Entries) -> None:
        """Take the entries of all a pack's files. `settle` must follow."""
        with self._lock:
            self._store_entries(pack, version, entries)
            self._remember(pack, entries)
            hidden = self._index[pack].hidden if pack in self._index else ()
            self._index[pack] = PackSummary.of(version, entries, hidden)
            self._unsaved = True

    def amend(self, changed: Mapping[str, Entries]) -> None:
        """Replace some entries of some packs. `settle` must follow."""
        for pack, entries in changed.items():
            self.record(pack, self._index[pack].version, self.all_in(pack) | entries)

    def drop(self, pack: str) -> None:
        """Delete a pack and its entries. The catalogue must then be loaded again."""
        self._raw.packs.delete(pack)
        self._raw.objects.delete(f"{self._prefix}{pack}.json.gz")

    def _hiding(self, pack: str, names: Collection[str]) -> PackSummary:
        summary = self._index[pack]
        return PackSummary.of(summary.version, self.all_in(pack), {*summary.hidden, *names})

    def settle(self, new_packs: Collection[str], loose_names: Collection[str]) -> None:
        """Work out which copy of each file counts, and store the index."""
        with self._lock:
            new_names = {name for pack in new_packs for name in self.all_in(pack)}
            taken: set[str] = set()
            for pack, names in sorted(self.holding(new_names), key=lambda held: rank(held[0]), reverse=True):
                if beaten := taken.intersection(names):
                    self._index[pack] = self._hiding(pack, beaten)
                taken.update(names)
            if self._unsaved:
                self._write("index", {pack: summary.stored() for pack, summary in self._index.items()})
                self._unsaved = False
            # Not stored, since a loose file may be one that a run has packed and is about to delete.
            beside_loose = {pack: self._hiding(pack, names) for pack, names in self.holding(loose_names)}
            self.summaries = self._index | beside_loose

    def all_in(self, pack: str) -> Entries:
        """The entries of all the files in a pack, also of those for which another copy counts."""
        with self._lock:
            entries = self._entries.get(pack)
            if entries is None:
                version = self._index[pack].version
                stored_version, entries = self._stored_entries(pack)
                if stored_version != version:
                    try:
                        entries = self._describe(pack, entries)
                    except MissingObjectError:
                        raise SupersededError(f"{self._raw.objects.url}/{self._raw.packs.prefix}{pack}") from None
                    self._store_entries(pack, version, entries)
                self._remember(pack, entries)
            return entries

    def shown_in(self, pack: str) -> Entries:
        """The entries of the files in a pack that count."""
        hidden = set(self.summaries[pack].hidden)
        return {name: entry for name, entry in self.all_in(pack).items() if name not in hidden}

    def _may_hold(self, names: Collection[str]) -> list[str]:
        """The packs that may hold any of the names, going by the index alone."""
        in_order = sorted(names)
        text = "\n".join(in_order)
        occurs = cache(text.__contains__)
        return sorted(
            pack
            for pack, summary in self._index.items()
            if bisect_left(in_order, summary.first_name) < bisect_right(in_order, summary.last_name)
            and all(map(occurs, summary.shared_parts))
        )

    def _source_versions(self, month: str, packs: list[str]) -> dict[str, dict[str, str]]:
        """For some packs of one month, each file's name with the sender's version of it."""
        in_memory = all(pack in self._entries for pack in packs)
        stored = {} if in_memory else self._read(f"names-{month}")
        outdated = [pack for pack in packs if stored.get(pack, [""])[0] != self._index[pack].entries_digest]
        for pack in outdated:
            versions = {name: entry.source_version for name, entry in self.all_in(pack).items()}
            stored[pack] = [self._index[pack].entries_digest, versions]
        if outdated and not in_memory:
            self._write(f"names-{month}", {pack: stored[pack] for pack in stored.keys() & self._index.keys()})
        return {pack: stored[pack][1] for pack in packs}

    def holding(self, names: Collection[str]) -> list[tuple[str, dict[str, str]]]:
        """Each pack that holds any of the names, with those names and the sender's versions. Copies are included."""
        with self._lock:
            wanted = set(names) if self._index else set()
            found = []
            for month, packs in groupby(self._may_hold(wanted), key=lambda pack: pack[: len("YYYY-MM")]):
                for pack, versions in self._source_versions(month, list(packs)).items():
                    if held := {name: version for name, version in versions.items() if name in wanted}:
                        found.append((pack, held))
            return found

    def locate(self, names: Collection[str]) -> dict[str, tuple[str, str]]:
        """For each name that is packed: the pack whose copy counts, and the sender's version of that copy."""
        in_order = sorted(self.holding(names), key=lambda held: rank(held[0]))
        return {name: (pack, version) for pack, held in in_order for name, version in held.items()}

    def pack_of(self, name: str) -> str:
        """The pack whose copy of a file counts. Raises KeyError if there is none."""
        with self._lock:
            for pack in list(self._entries):
                if pack in self._index and name in self._entries[pack] and name not in self._index[pack].hidden:
                    return pack
            return self.locate([name])[name][0]

    def by_pack(self, names: Collection[str]) -> dict[str, list[str]]:
        """Those of the names that are packed, by the pack whose copy counts."""
        grouped = defaultdict(list)
        for name, (pack, _) in self.locate(names).items():
            grouped[pack].append(name)
        return grouped

    def __getitem__(self, name: str) -> ArchivedFile:
        return self.all_in(self.pack_of(name))[name]

    def __iter__(self) -> Iterator[str]:
        return (name for pack in sorted(self.summaries) for name in self.shown_in(pack))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __bool__(self) -> bool:
        return bool(self.summaries)
