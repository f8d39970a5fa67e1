"""Fetching a sender's new, appended and rewritten files into the archive."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from kurain_core.campaign.input_settings import InputSettings
from kurain_core.days import ONE_DAY
from kurain_core.errors import KurainError
from kurain_core.pipeline.workspace.archive.archived_file import ArchivedFile
from kurain_core.pipeline.workspace.archive.catalogue import Catalogue
from kurain_core.pipeline.workspace.archive.file_text import FileText
from kurain_core.pipeline.workspace.archive.raw_files import RawFiles
from kurain_core.pipeline.workspace.archive.scanner import GROWN_QUIET_S, NEW_QUIET_S, Scanner, without_early_problem
from kurain_core.readers.last_line import LastLine
from kurain_core.store.fingerprint import LENGTH
from kurain_core.store.objects import MissingObjectError, Objects, Source

THREADS = 2


def check_source_exists(location: str, options: InputSettings) -> None:
    """Refuse a folder that the settings name as a source, if it is not there. The default one may be absent."""
    if "://" not in location and "source" in options.model_fields_set and not Path(location).is_dir():
        raise KurainError(location, "there is no such folder", f"Correct {options.TABLE}.source in campaign.toml.")


def check_store_outside(source: Source, store: Objects, options: InputSettings) -> None:
    """Refuse a store that lies inside a source."""
    if f"{store.url}/".startswith(f"{source.url}/"):
        cause = f"the store lies inside the source of {options.TABLE}, and would be pulled into itself"
        raise KurainError(store.url, cause, "Keep the store somewhere else.")


def _digests(data: bytes, start_bytes: int) -> tuple[str, str]:
    """The `digest_of_bytes` of a file's first bytes and of all of them, in one pass."""
    digest = hashlib.sha256(memoryview(data)[:start_bytes])
    of_start = digest.hexdigest()[:LENGTH]
    digest.update(memoryview(data)[start_bytes:])
    return of_start, digest.hexdigest()[:LENGTH]


@dataclass(frozen=True)
class Pull:
    """One pull of one source."""

    source: Source
    raw: RawFiles
    scanner: Scanner
    catalogue: Catalogue
    now_s: float

    def is_settled(self, entry: ArchivedFile) -> bool:
        """Whether a growing file has stayed the same for long enough to be read once more, whole."""
        return 0 < entry.settles_at_s <= self.now_s

    def _is_recent(self, entry: ArchivedFile) -> bool:
        yesterday = datetime.fromtimestamp(self.now_s, UTC).date() - ONE_DAY
        return max(entry.days, default="") >= str(yesterday)

    def _scan(self, name: str, file: FileText, before: ArchivedFile | None, *, appended: bool) -> ArchivedFile:
        entry = self.scanner.scan_pulled(name, file, before, appended=appended)
        if before and before.days and entry.unsettled and not entry.borrowed_order:
            # Its dates are settled at once, or it would count as unreadable.
            order = self.catalogue.shared_order((self.catalogue.loose() | {name: entry}).values())
            entry = self.scanner.scan_pulled(name, file, before, order, appended=appended)
        return without_early_problem(entry, file)

    def _read(
        self, name: str, data: bytes, content: str, before: ArchivedFile | None, *, appended: bool, settled: bool
    ) -> ArchivedFile:
        """A fetched file's entry. Its last line is left out if the sender may still be writing it."""
        file, last_line = self.scanner.text_of(data, content)
        may_wait = last_line is not LastLine.WHOLE and not settled
        if last_line is LastLine.CUT or (may_wait and (appended or last_line is LastLine.SHORT)):
            file = file.without_last_line()
        entry = self._scan(name, file, before, appended=appended)
        if may_wait and not file.unfinished and (self._is_recent(entry) or (before and before.unfinished)):
            entry = self._scan(name, file.without_last_line(), before, appended=False)
        if settled or not (appended or entry.unfinished):
            return replace(entry, settles_at_s=0)
        return replace(entry, settles_at_s=int(self.now_s) + (GROWN_QUIET_S if appended else NEW_QUIET_S))

    def _fetch(self, name: str, before: ArchivedFile | None) -> bytes:
        try:
            return self.source.get(name)
        except MissingObjectError:
            if before and self.is_settled(before):
                return self.catalogue.get(name)
            raise

    def _pull_file(self, name: str, source_version: str, before: ArchivedFile | None) -> ArchivedFile | None:
        """Archive one file, and return its entry. None leaves the entry that it had, if any."""
        try:
            data = self._fetch(name, before)
        except MissingObjectError:
            return None
        start, content = _digests(data, before.size if before else 0)
        sound = before if before and not (before.damaged or before.refused_rewrite) else None
        unchanged = bool(sound and sound.content == content)
        if sound and unchanged and not self.is_settled(sound):
            return replace(sound, source_version=source_version)
        appended = bool(sound and sound.content == start and not unchanged)
        entry = self._read(name, data, content, before, appended=appended, settled=unchanged)
        if before and before.days:
            if entry.problem:
                # A rewrite that cannot be read must not cost the rain of the version that could.
                self.raw.set_aside(name, data)
                refused = replace(before, refused_rewrite=entry.problem, listed=entry.listed, settles_at_s=0)
                # A packed entry tells of no refusal, so the version that counts is laid loose again.
                version = before.version or self._unpacked(name)
                return replace(refused, version=version, source_version=source_version)
            if entry.unfinished and not entry.days:
                return None  # The sender has only begun to write it anew.
        # The mark comes first and goes last, so that no run ever finds half a line without it.
        if entry.unfinished:
            self.raw.mark_unfinished(name, content)
        version = before.version if before and unchanged else self.raw.put(name, data)
        if before and before.unfinished and not (entry.unfinished and before.content == content):
            self.raw.unmark_unfinished(name, before.content)
        return replace(entry, version=version, source_version=source_version)

    def _unpacked(self, name: str) -> str:
        """Lay a packed file loose, and return its version. Empty if its pack is damaged."""
        try:
            return self.raw.put(name, self.catalogue.get(name))
        except MissingObjectError:
            return ""

    def files(self, versions: Mapping[str, str], progress: Callable[[str, Sequence[Any]], Iterable[Any]]) -> list[str]:
        """Archive the source's files that `versions` names. Returns why any could not be fetched."""
        loose = self.catalogue.loose()
        packed = self.catalogue.packed
        pack_of = packed.locate(versions.keys() - loose.keys())
        entries = {}
        failures = []

        def pull_or_note(name: str) -> ArchivedFile | None:
            before = packed.all_in(pack_of[name][0])[name] if name in pack_of else loose.get(name)
            try:
                return self._pull_file(name, versions[name], before)
            except KurainError as error:
                # One file that the sender cannot give costs only that file. A fault of the store ends the pull.
                if not error.where.startswith(f"{self.source.url}/"):
                    raise
                failures.append(str(error))
                return None

        pool = ThreadPoolExecutor(THREADS)
        try:
            jobs = [(name, pool.submit(pull_or_note, name)) for name in versions]
            for name, job in progress(f"pull {self.raw.kind_name}", jobs):
                if entry := job.result():
                    entries[name] = entry
        finally:
            pool.shutdown(cancel_futures=True)
        self.catalogue.update(entries)
        return failures
