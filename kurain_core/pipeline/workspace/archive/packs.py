"""Packs: ordinary zip files under `raw/packed/`, each of which holds small files of one day, whole and by name.

A pack never changes. It is called `<day>_<number>_<digest>.zip`. Where several hold a name, the highest number counts,
and a loose file of that name counts before any pack.
"""

import io
import json
import threading
import zipfile
import zlib
from collections.abc import Mapping

from cachetools import LRUCache

from kurain_core.store.fingerprint import digest_of_bytes
from kurain_core.store.objects import MissingObjectError, Objects
from kurain_core.store.results import MARKER_KEY, PACKED_FORMAT_VERSION, read_json

MOST_PACK_BYTES = 64 * 2**20
MOST_OPEN_BYTES = 4 * MOST_PACK_BYTES
MOST_OPEN_PACKS = 32
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)


def rank(pack: str) -> str:
    """Sorts packs so that the one that counts comes last."""
    return pack.partition("_")[2]


def number_of(pack: str) -> int:
    """A pack's number, or 0 if its name holds none."""
    number = rank(pack).partition("_")[0]
    return int(number) if number.isdecimal() else 0


def day_of(pack: str) -> str:
    """The day whose files a pack holds."""
    return pack.partition("_")[0]


class Packs:
    """The packs of one kind of file."""

    def __init__(self, objects: Objects, kind_name: str) -> None:
        self._objects = objects
        self.prefix = f"raw/packed/{kind_name}/"
        self._open: LRUCache = LRUCache(MOST_OPEN_BYTES, getsizeof=lambda opened: opened[1])
        self._lock = threading.Lock()

    def versions(self) -> dict[str, str]:
        """Each pack's name, with the store's version of it."""
        listed = self._objects.versions(self.prefix)
        return {key.removeprefix(self.prefix): version for key, version in listed.items() if key.endswith(".zip")}

    def _zip(self, pack: str) -> zipfile.ZipFile:
        """A pack, open. The last few stay so, since a day's files are read one after another."""
        if pack not in self._open:
            data = self._objects.get(self.prefix + pack)
            room_bytes = min(max(len(data), MOST_OPEN_BYTES // MOST_OPEN_PACKS), MOST_OPEN_BYTES)
            self._open[pack] = (zipfile.ZipFile(io.BytesIO(data)), room_bytes)
        return self._open[pack][0]

    def names(self, pack: str) -> list[str]:
        """The files in a pack: none if it is damaged. Raises MissingObjectError if it is gone."""
        try:
            with self._lock:
                return self._zip(pack).namelist()
        except ZIP_FAULTS:
            return []

    def get(self, pack: str, name: str) -> bytes:
        """A packed file's bytes. Raises MissingObjectError if it is gone or damaged."""
        try:
            with self._lock:
                return self._zip(pack).read(name)
        except (KeyError, *ZIP_FAULTS):
            raise MissingObjectError(name) from None

    def put(self, day: str, number: int, files: Mapping[str, bytes]) -> tuple[str, str]:
        """Store a pack, and return its name and version."""
        # A kurain that knows no packs would take their days for withdrawn, and delete the results.
        if read_json(self._objects, MARKER_KEY).get("format", 0) < PACKED_FORMAT_VERSION:
            self._objects.put(MARKER_KEY, json.dumps({"format": PACKED_FORMAT_VERSION}).encode())
        sink = io.BytesIO()
        with zipfile.ZipFile(sink, "w") as archive:
            for name, data in sorted(files.items()):
                # With no date, two runs that pack the same files write the same pack.
                member = zipfile.ZipInfo(name)
                member.external_attr = 0o644 << 16
                archive.writestr(member, data)
        pack = f"{day}_{number:06d}_{digest_of_bytes(sink.getbuffer())}.zip"
        return pack, self._objects.put(self.prefix + pack, sink.getbuffer())

    def delete(self, pack: str) -> None:
        """Remove a pack."""
        self._objects.delete(self.prefix + pack)
