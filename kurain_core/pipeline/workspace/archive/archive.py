"""The senders' files, kept under `raw/`: the input from which all else can be rebuilt."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from fnmatch import fnmatch
from typing import Any

import pyarrow as pa

from kurain_core.errors import KurainError
from kurain_core.pipeline.workspace.archive.archived_file import ArchivedFile
from kurain_core.pipeline.workspace.archive.bad_rows import BadRows
from kurain_core.pipeline.workspace.archive.catalogue import Catalogue
from kurain_core.pipeline.workspace.archive.extents import Extents
from kurain_core.pipeline.workspace.archive.pull import pull_files
from kurain_core.pipeline.workspace.archive.radar_reader import RadarReader
from kurain_core.pipeline.workspace.archive.raw_files import RawFiles
from kurain_core.pipeline.workspace.archive.reader import GAUGES, Reader
from kurain_core.pipeline.workspace.archive.row_cache import RowCache, is_long
from kurain_core.readers.merge import with_listed_spelling
from kurain_core.store.fingerprint import digest_of_bytes
from kurain_core.store.objects import MissingObjectError, Objects, Source
from kurain_core.store.results import SupersededError

TEMPORARY = (".*", "~*", "*~", "*.tmp", "*.temp", "*.part", "*.partial", "*.filepart", "*.crdownload", "*.swp")


def is_temporary(name: str) -> bool:
    """Whether a file, or a folder above it, is hidden or still being written."""
    return any(fnmatch(part.lower(), pattern) for part in name.split("/") for pattern in TEMPORARY)


def is_wanted(name: str, source: Source, forgotten: Mapping[str, set[str]]) -> bool:
    """Whether a sender's file belongs in the archive: it is not temporary, and not one that was withdrawn."""
    if is_temporary(name):
        return False
    return name not in forgotten or digest_of_bytes(source.get(name)) not in forgotten[name]


class Archive:
    """The archived files of one kind: a campaign's dumps, its gauge files or its radar files."""

    def __init__(
        self,
        objects: Objects,
        reader: Reader | RadarReader,
        *,
        read_only: bool = False,
        beside: "Archive | None" = None,
    ) -> None:
        """The days of the archive `beside` this one help to settle its dates."""
        self.kind = reader.kind
        self._reader = reader
        self._raw = RawFiles(objects, self.kind.name)
        self._row_cache = RowCache(objects, self.kind.name, read_only)
        self._bad_rows = BadRows(objects, self.kind.name, read_only)
        self._catalogue: Catalogue = Catalogue(
            self._raw,
            reader,
            self._row_cache,
            self._bad_rows,
            read_only=read_only,
            beside=beside._catalogue if beside else None,
        )

    def refresh(self) -> None:
        """Look at the store afresh, after another run has changed it."""
        self._catalogue.refresh()

    def entries(self) -> dict[str, ArchivedFile]:
        """What is known of each archived file, by its name."""
        return self._catalogue.entries()

    def days(self) -> dict[date, dict[str, str]]:
        """For each day, the files that cover it, in name order, with the digest of their rows on it."""
        return self._catalogue.days()

    def digests(self, days: Iterable[date]) -> list[str]:
        """The digest of each table that `read_day` gives for these days, in the same order."""
        return [digest for day in days for digest in self.days()[day].values()]

    def extents(self) -> Extents:
        """Where the files' rows begin and end, and how long their values hold."""
        return self._catalogue.extents()

    def strays(self) -> dict[str, list[str]]:
        """The days left out, with their files: a handful of rows, years from those of all other files."""
        return self._catalogue.strays()

    def bad_rows_key(self, name: str) -> str:
        """Where in the store a file's bad rows are quoted."""
        return self._bad_rows.key(name)

    def waiting(self, source: Source) -> dict[str, str]:
        """The source's files that are new or have been touched since they were archived, with their versions."""
        pulled = {name: entry.source_version for name, entry in self.entries().items()}
        forgotten = self._raw.forgotten()
        return {
            name: version
            for name, version in sorted(source.versions().items())
            if pulled.get(name) != version and is_wanted(name, source, forgotten)
        }

    def pull(
        self, source: Source, progress: Callable[[str, Sequence[Any]], Iterable[Any]], *, hold: bool = True
    ) -> list[str]:
        """Archive the files that are new or rewritten. Returns why any could not be fetched.

        `hold` keeps their rows in memory, for stages that run in this process.
        """
        self._row_cache.use_memory = hold
        # Loaded first, so that a fault of the store is not taken for the source's.
        self.entries()
        try:
            waiting = self.waiting(source)
        except KurainError as error:
            return [str(error)]
        return pull_files(source, waiting, self._raw, self._catalogue, progress) if waiting else []

    def forget(self, name: str) -> None:
        """Withdraw a file. Its bytes are kept apart, which also stops the same file from being pulled again."""
        self._raw.forget(name)
        self.refresh()
        self._bad_rows.drop_outdated(self.entries())
        self._row_cache.drop_orphans(self.entries().values())

    def read_day(self, day: date) -> list[pa.Table]:
        """Each file's rows on a day, in name order."""
        files = self.days()[day]
        stored_keys = self._row_cache.stored_keys(day)
        tables = []
        for name, digest in files.items():
            cached = self._row_cache.take(day, digest, stored_keys)
            tables.append(self._parse_again(name, day) if cached is None else cached)
        lasting = [digest for name, digest in files.items() if is_long(self.entries()[name])]
        self._row_cache.drop_used(day, stored_keys, lasting)
        if not (isinstance(self._reader, Reader) and self.kind is GAUGES):
            return tables
        # The gauges stage is redone when its list changes. The ingest stage is not, so dumps are matched after it.
        return [with_listed_spelling(table, self._reader.listed.channels) for table in tables]

    def get(self, name: str) -> bytes:
        """An archived file's bytes. Raises MissingObjectError if it is gone."""
        return self._raw.get(name)

    def get_planned(self, name: str) -> bytes:
        """An archived file's bytes, for a stage. Raises SupersededError if they are not those that it planned on."""
        try:
            data = self._raw.get(name)
        except MissingObjectError:
            data = b""
        entry = self.entries()[name]
        if digest_of_bytes(data) != entry.content:
            if entry.damaged:
                # Its day must be redone, so what is left of it has to serve.
                self._catalogue.accept_damage(name, data)
            raise SupersededError(self._raw.url(name))
        return data

    def _parse_again(self, name: str, day: date) -> pa.Table:
        """A file's rows on a day, from its archived copy."""
        return self._reader.scan(name, self.get_planned(name), self.entries()[name].borrowed_order).pieces[day]
