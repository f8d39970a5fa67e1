"""The parsed rows of days that are still being fed, so that each update parses only what is new. Only a cache.

A bundle is a zip of Arrow tables, each named by its digest. A growing file has its own for each day. Small files
share theirs.
"""

import io
import zipfile
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import pyarrow as pa

from kurain_core.store.fingerprint import digest_of
from kurain_core.store.objects import MissingObjectError, Objects, ask_each

MOST_BUNDLES = 16
"""Beyond this, a day's bundles of small files are joined into one."""
SHARED = "files-"
GROWING = "growing-"
Pieces = dict[str, pa.Table]
"""Files' rows on one day, by their digests."""


def _encoded(piece: pa.Table) -> memoryview:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, piece.schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as writer:
        writer.write_table(piece)
    return memoryview(sink.getvalue()).cast("B")


@dataclass(frozen=True)
class FedRows:
    """The bundles of one kind of file. They lie beside the pieces of `RowCache`, so that one listing finds both."""

    objects: Objects
    kind_name: str

    def _key(self, day: date | str, group: str, named_for: object) -> str:
        return f"cache/{self.kind_name}/{day}/{group}{digest_of(named_for)}.zip"

    def _write(self, key: str, pieces: Mapping[str, pa.Table]) -> None:
        sink = io.BytesIO()
        with zipfile.ZipFile(sink, "w") as bundle:
            for digest, piece in pieces.items():
                bundle.writestr(zipfile.ZipInfo(digest), _encoded(piece))
        self.objects.put(key, sink.getbuffer())

    def _read(self, key: str, digests: Collection[str]) -> Pieces:
        """Those of the pieces that a bundle holds. One that is gone or damaged holds none."""
        faults = (MissingObjectError, zipfile.BadZipFile, EOFError, RuntimeError, ValueError)
        with suppress(*faults), zipfile.ZipFile(io.BytesIO(self.objects.get(key))) as bundle:
            held = [digest for digest in bundle.namelist() if digest in digests]
            return {digest: pa.ipc.open_stream(bundle.read(digest)).read_all() for digest in held}
        return {}

    def of_growing(self, name: str, day: date, digest: str) -> pa.Table | None:
        """A growing file's rows on a day, if those with this digest are kept."""
        return self._read(self._key(day, GROWING, name), {digest}).get(digest)

    def keep_growing(self, name: str, day: date, digest: str, piece: pa.Table) -> None:
        """Keep a growing file's rows on a day, in place of its earlier ones."""
        self._write(self._key(day, GROWING, name), {digest: piece})

    def find(self, stored_keys: Iterable[str], digests: Collection[str]) -> Pieces:
        """Those of the pieces that the bundles among a day's stored keys hold."""
        keys = [key for key in stored_keys if key.endswith(".zip")] if digests else []
        bundles = ask_each(self.objects, lambda key: self._read(key, digests), keys)
        return {digest: piece for bundle in bundles for digest, piece in bundle.items()}

    def add(self, day: date, stored_keys: Iterable[str], pieces: Pieces, found: Collection[str]) -> None:
        """Keep a day's pieces of small files. Those that were `found` are in its bundles already."""
        shared = [key for key in stored_keys if key.rpartition("/")[2].startswith(SHARED)]
        new = {digest: piece for digest, piece in pieces.items() if digest not in found}
        if not new:
            return
        replaced = shared if len(shared) >= MOST_BUNDLES else []
        kept = pieces if replaced else new
        key = self._key(day, SHARED, sorted(kept))
        self._write(key, kept)
        for old_key in set(replaced) - {key}:
            self.objects.delete(old_key)

    def drop_closed(self, open_days: Collection[date], growing_names: Collection[str]) -> None:
        """Delete the bundles of all other days, and of all other growing files."""
        prefix = f"cache/{self.kind_name}/"
        shared = tuple(f"{prefix}{day}/{SHARED}" for day in open_days)
        growing = {self._key(day, GROWING, name) for day in open_days for name in growing_names}
        for key in self.objects.versions(prefix):
            if key.endswith(".zip") and not key.startswith(shared) and key not in growing:
                self.objects.delete(key)
