"""Reading an archived file for its entry, and keeping the rows and bad rows that come of it."""

import time
from dataclasses import dataclass, replace
from datetime import date

from kurain_core.pipeline.workspace.archive.appended import scan_appended
from kurain_core.pipeline.workspace.archive.archived_file import ArchivedFile, Entries
from kurain_core.pipeline.workspace.archive.bad_rows import BadRows
from kurain_core.pipeline.workspace.archive.fed_rows import FedRows
from kurain_core.pipeline.workspace.archive.file_text import FileText
from kurain_core.pipeline.workspace.archive.radar_reader import RADAR, RadarReader
from kurain_core.pipeline.workspace.archive.raw_files import RawFiles
from kurain_core.pipeline.workspace.archive.reader import SIGNALS, Reader, Scan
from kurain_core.pipeline.workspace.archive.row_cache import RowCache
from kurain_core.readers.last_line import LastLine, holds_row
from kurain_core.readers.unpack import GZIP_MAGIC
from kurain_core.store.fingerprint import digest_of_bytes
from kurain_core.store.objects import MissingObjectError

GROWN_QUIET_S = 3600
"""A file that has been appended to is finished once it stays the same for so long."""
NEW_QUIET_S = 60
"""The same for a file that has been seen only once."""


def _ends_mid_line(data: bytes) -> bool:
    return not data.startswith(GZIP_MAGIC) and not data.rstrip(b"\0").endswith((b"\n", b"\r"))


@dataclass(frozen=True)
class Scanner:
    """Makes the entries of one kind of file."""

    reader: Reader | RadarReader
    raw: RawFiles
    row_cache: RowCache
    fed_rows: FedRows
    bad_rows: BadRows

    def text_of(self, data: bytes, content: str = "") -> tuple[FileText, LastLine]:
        """A file's text, and what its rows show of its last line. Radar files count as whole."""
        if self.reader.kind is RADAR:
            return FileText(content or digest_of_bytes(data), len(data), data), LastLine.WHOLE
        file = FileText.just_sent(data, content)
        return file, file.last_line(levels=self.reader.kind is SIGNALS)

    def _keep_rows(self, scan: Scan, before: ArchivedFile | None, *, just_pulled: bool) -> list[date]:
        """Keep a file's rows on the days that differ from `before`, and return those days."""
        known = before.days if before else {}
        changed = [day for day in scan.pieces if known.get(str(day)) != scan.entry.days[str(day)]]
        for day in changed:
            self.row_cache.keep(day, scan.pieces[day], scan.entry, just_pulled=just_pulled)
        return changed

    def scan_pulled(
        self, name: str, file: FileText, before: ArchivedFile | None, order: str = "", *, appended: bool = False
    ) -> ArchivedFile:
        """Read a file that has just been fetched. `appended` says that it starts with what `before` describes."""
        scan = None
        if appended and before and isinstance(self.reader, Reader):
            digests = before.days
            scan = scan_appended(
                self.reader, name, file, before, lambda day: self.fed_rows.of_growing(name, day, digests[str(day)])
            )
        if scan is None:
            scan = self.reader.scan(name, file, order)
            self.bad_rows.save(name, scan.bad_rows)
        growing = appended and bool(scan.entry.text_bytes) and self.reader.kind is SIGNALS
        changed = self._keep_rows(scan, before, just_pulled=not growing)
        for day in sorted(changed)[-2:] if growing else ():
            self.fed_rows.keep_growing(name, day, scan.entry.days[str(day)], scan.pieces[day])
        return scan.entry

    def scan_archived(self, name: str, data: bytes, order: str = "") -> ArchivedFile:
        """Read an archived copy as the pull that archived it did."""
        file, last_line = self.text_of(data)
        if last_line is not LastLine.WHOLE:
            unfinished = self.raw.is_unfinished(name, file.content)
            file = FileText.of(data, file.content, unfinished=unfinished) if unfinished or file.cut_member else file
        scan = self.reader.scan(name, file, order)
        self.bad_rows.save(name, scan.bad_rows)
        self._keep_rows(scan, None, just_pulled=False)
        if file.unfinished and last_line is not LastLine.CUT:
            return replace(without_early_problem(scan.entry, file), settles_at_s=int(time.time()) + GROWN_QUIET_S)
        return without_early_problem(scan.entry, file)

    def rescan(self, name: str, data: bytes, before: ArchivedFile | None) -> ArchivedFile:
        """The entry of an archived copy that is unknown, or that has been touched."""
        if before and before.content == digest_of_bytes(data):
            return replace(before, damaged=False)
        entry = self.scan_archived(name, data)
        if before and before.days:
            cut_short = len(data) < before.size and _ends_mid_line(data) and not entry.unfinished
            if entry.problem or cut_short:
                # The results made from the whole file are worth more than what is left of it.
                return replace(before, source_version="", damaged=True)
        return entry

    def scan_pack(self, pack: str, known: Entries) -> Entries:
        """The entries of a pack that is unknown, or that has been touched. Raises MissingObjectError if it is gone."""
        entries = {}
        for name in sorted({*self.raw.packs.names(pack), *known}):
            try:
                data = self.raw.packs.get(pack, name)
            except MissingObjectError:
                data = b""
            entries[name] = self.rescan(name, data, known.get(name))
        problem = f"{self.raw.packs.prefix}{pack}: it is damaged. Restore it, or send the files of its day again."
        return entries or {pack: ArchivedFile("", 0, problem=problem)}


def without_early_problem(entry: ArchivedFile, file: FileText) -> ArchivedFile:
    """The entry with no problem, if the sender is still writing the file's header or its first row."""
    return replace(entry, problem="", listed="") if file.unfinished and not holds_row(file.text) else entry
