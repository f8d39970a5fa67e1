"""The senders' files, kept under `raw/`: the input from which all else can be rebuilt."""

import re
import time
from collections.abc import Callable, Collection, Container, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from fnmatch import translate
from typing import Any

import pyarrow as pa

from kurain_core.errors import KurainError
from kurain_core.pipeline.workspace.archive.archived_file import ArchivedFile, Entries
from kurain_core.pipeline.workspace.archive.bad_rows import BadRows
from kurain_core.pipeline.workspace.archive.catalogue import Catalogue
from kurain_core.pipeline.workspace.archive.day_files import DayFiles
from kurain_core.pipeline.workspace.archive.extents import Extents
from kurain_core.pipeline.workspace.archive.fed_rows import FedRows
from kurain_core.pipeline.workspace.archive.file_text import FileText
from kurain_core.pipeline.workspace.archive.packing import pack_closed_days, remove_from_packs
from kurain_core.pipeline.workspace.archive.pull import Pull
from kurain_core.pipeline.workspace.archive.radar_reader import RadarReader
from kurain_core.pipeline.workspace.archive.raw_files import RawFiles
from kurain_core.pipeline.workspace.archive.reader import GAUGES, Reader
from kurain_core.pipeline.workspace.archive.row_cache import RowCache, is_long
from kurain_core.pipeline.workspace.archive.scanner import Scanner
from kurain_core.readers.merge import with_listed_spelling
from kurain_core.store.fingerprint import digest_of_bytes
from kurain_core.store.objects import MissingObjectError, Objects, Source
from kurain_core.store.results import SupersededError

TEMPORARY = (".*", "~*", "*~", "*.tmp", "*.temp", "*.part", "*.partial", "*.filepart", "*.crdownload", "*.swp")
IS_TEMPORARY = re.compile("|".join(map(translate, TEMPORARY))).match


def is_temporary(name: str) -> bool:
    """Whether a file, or a folder above it, is hidden or still being written."""
    return any(map(IS_TEMPORARY, name.lower().split("/")))


def is_wanted(name: str, source: Source, forgotten: Mapping[str, set[str]]) -> bool:
    """Whether a sender's file belongs in the archive: it is not temporary, and not one that was withdrawn."""
    if is_temporary(name):
        return False
    return name not in forgotten or digest_of_bytes(source.get(name)) not in forgotten[name]


def _is_growing(entry: ArchivedFile) -> bool:
    """Whether a file is large and being appended to, so that the pull keeps its rows."""
    return bool(entry.settles_at_s and entry.text_bytes)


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
        self._fed_rows = FedRows(objects, self.kind.name)
        self._scanner = Scanner(reader, self._raw, self._row_cache, self._fed_rows, self._bad_rows)
        self._read_only = read_only
        self._catalogue: Catalogue = Catalogue(
            self._raw, self._scanner, read_only=read_only, beside=beside._catalogue if beside else None
        )

    def refresh(self) -> None:
        """Look at the store afresh, after another run has changed it."""
        self._catalogue.refresh()

    def entries(self) -> Mapping[str, ArchivedFile]:
        """What is known of each archived file, by its name. Going through all of a large archive's is slow."""
        return self._catalogue.entries()

    def archived(self, names: Collection[str]) -> set[str]:
        """Those of the names that are archived. It is quick however many other files are."""
        loose = self._catalogue.loose().keys() & names
        return loose | self._catalogue.packed.locate(set(names) - loose).keys()

    def notable(self) -> Entries:
        """The entries of the files that are not packed, and of the packed ones that the user should hear of.

        Files that are set aside, that describe their instruments or that hold rain along paths are never packed.
        """
        return self._catalogue.notable()

    def days(self) -> dict[date, DayFiles]:
        """For each day, the files that cover it, in name order, with the digest of their rows on it."""
        return self._catalogue.days()

    def digests(self, days: Iterable[date]) -> list[str]:
        """Digests that change whenever what `read_day` gives for these days does."""
        return [digest for day in days for digest in self.days()[day].planned]

    def table_digests(self, day: date) -> list[str]:
        """The digest of each table that `read_day` gives, in the same order."""
        return list(self.days()[day].values())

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
        loose = self._catalogue.loose()
        listed = source.versions()
        packed = self._catalogue.packed.locate(listed.keys() - loose.keys())
        pulled = {name: version for name, (_, version) in packed.items()}
        pulled |= {name: entry.source_version for name, entry in loose.items()}
        touched = sorted(name for name, version in listed.items() if pulled.get(name) != version)
        forgotten = self._raw.forgotten()
        return {name: listed[name] for name in touched if is_wanted(name, source, forgotten)}

    def pull(
        self,
        source: Source,
        progress: Callable[[str, Sequence[Any]], Iterable[Any]],
        *,
        hold: bool = True,
        leave: Callable[[Collection[str]], Container[str]] | None = None,
    ) -> list[str]:
        """Archive the files that are new or changed, and pack closed days. Returns why any could not be fetched.

        `hold` keeps their rows in memory, for stages that run in this process. `leave` is given the names that wait,
        and returns those to leave for a later pull.
        """
        self._row_cache.use_memory = hold
        # Loaded first, so that a fault of the store is not taken for the source's.
        loose = self._catalogue.loose()
        try:
            waiting = self.waiting(source)
        except KurainError as error:
            return [str(error)]
        left = leave(waiting.keys()) if leave else ()
        waiting = {name: version for name, version in waiting.items() if name not in left}
        pull = Pull(source, self._raw, self._scanner, self._catalogue, time.time())
        settled = {name: entry.source_version for name, entry in loose.items() if pull.is_settled(entry)}
        failures = []
        if waiting or settled:
            failures = pull.files(settled | waiting, progress)
            self._bad_rows.drop_outdated(self.notable())
            growing = [name for name, entry in self._catalogue.loose().items() if entry.settles_at_s]
            self._fed_rows.drop_closed(self._catalogue.open_days(), growing)
        if not self._read_only:
            pack_closed_days(self._raw, self._catalogue)
        return failures

    def forget(self, name: str) -> None:
        """Withdraw a file. Its bytes are kept apart, which also stops the same file from being pulled again."""
        with suppress(MissingObjectError):
            self._raw.keep_forgotten(name, self.get(name))
        # The loose copy goes last, or a run that is killed here would bring back an older one.
        remove_from_packs(self._raw, self._catalogue, name)
        self._raw.delete(name)
        self.refresh()
        self._bad_rows.drop_outdated(self.notable())
        self._row_cache.drop_orphans(self._catalogue.loose().values())

    def _pieces(self, day: date, files: Entries, stored_keys: set[str]) -> dict[str, pa.Table]:
        """The files' rows on a day, by digest: from the pull, from an earlier update, or else parsed again."""
        names = {entry.days[str(day)]: name for name, entry in files.items()}
        taken = {digest: self._row_cache.take(day, digest, stored_keys) for digest in names}
        pieces = {digest: piece for digest, piece in taken.items() if piece is not None}
        found = self._fed_rows.find(stored_keys, names.keys() - pieces.keys())
        # Some files have just come and others came earlier, so more are likely to follow.
        is_fed = bool(found) or 0 < len(pieces) < len(names)
        pieces |= found
        for digest, name in names.items():
            if digest not in pieces:
                pieces[digest] = self._parse_again(name, files[name], day)
        if is_fed and len(names) > 2 and not self._read_only and day in self._catalogue.open_days():
            at_rest = {digest: pieces[digest] for digest, name in names.items() if not _is_growing(files[name])}
            self._fed_rows.add(day, stored_keys, at_rest, found)
        return pieces

    def read_day(self, day: date) -> list[pa.Table]:
        """Each file's rows on a day, in name order."""
        files = self.days()[day].entries()
        stored_keys = self._row_cache.stored_keys(day)
        pieces = self._pieces(day, files, stored_keys)
        tables = [pieces[entry.days[str(day)]] for entry in files.values()]
        lasting = [entry.days[str(day)] for entry in files.values() if is_long(entry)]
        self._row_cache.drop_used(day, stored_keys, lasting)
        if not (isinstance(self._reader, Reader) and self.kind is GAUGES):
            return tables
        # The gauges stage is redone when its list changes. The ingest stage is not, so dumps are matched after it.
        return [with_listed_spelling(table, self._reader.listed.channels) for table in tables]

    def get(self, name: str) -> bytes:
        """An archived file's bytes. Raises MissingObjectError if it is gone."""
        return self._catalogue.get(name)

    def get_planned(self, name: str) -> bytes:
        """An archived file's bytes, for a stage. Raises SupersededError if they are not those that it planned on."""
        try:
            data = self.get(name)
        except MissingObjectError:
            data = b""
        entry = self.entries()[name]
        if digest_of_bytes(data) != entry.content:
            if entry.damaged:
                # Its day must be redone, so what is left of it has to serve.
                self._catalogue.accept_damage(name, data)
            raise SupersededError(self._raw.url(name))
        return data

    def _parse_again(self, name: str, entry: ArchivedFile, day: date) -> pa.Table:
        """A file's rows on a day, from its archived copy."""
        file = FileText.of(self.get_planned(name), entry.content, unfinished=entry.unfinished)
        return self._reader.scan(name, file, entry.borrowed_order).pieces[day]
