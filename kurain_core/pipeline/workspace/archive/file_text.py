"""The part of a file that is to be read: all of it, or all but a last line that is still being written."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from kurain_core.errors import KurainError
from kurain_core.pipeline.workspace.archive.archived_file import ArchivedFile
from kurain_core.readers import limits
from kurain_core.readers.last_line import LastLine, is_plain_text, judge_last_line, whole_lines
from kurain_core.readers.unpack import GZIP_MAGIC, gunzip, gunzip_so_far
from kurain_core.store.fingerprint import digest_of_bytes

# A smaller text is parsed whole sooner than its new rows are told from its old ones.
LEAST_EXTENDED_BYTES = 2**20


@dataclass(frozen=True)
class FileText:
    """A file as its reader gets it."""

    content: str
    """A digest of the file's own bytes."""
    size: int
    text: bytes
    """With gzip undone, if it can be."""
    cut_member: bool = False
    """Its last gzip member is not finished."""
    unfinished: bool = False
    """The text stops at the last line end."""

    @classmethod
    def of(cls, data: bytes, content: str = "", *, unfinished: bool = False) -> "FileText":
        """A file's text. `content` is the digest of `data`, where it is known."""
        file = cls(content or digest_of_bytes(data), len(data), data)
        try:
            file = replace(file, text=gunzip("", data)) if len(data) <= limits.MAX_BYTES else file
        except KurainError:
            # Otherwise the reader meets the same fault, and names the file.
            if unfinished and (text := gunzip_so_far(data)) is not None:
                file = replace(file, text=text, cut_member=True)
        return file.without_last_line() if unfinished else file

    @classmethod
    def just_sent(cls, data: bytes, content: str = "") -> "FileText":
        """The text of a file that may be in the middle of a gzip member."""
        file = cls.of(data, content)
        if file.text is data and data.startswith(GZIP_MAGIC) and (text := gunzip_so_far(data)) is not None:
            return replace(file, text=text, cut_member=True) if is_plain_text(text) else file
        return file

    def last_line(self, *, levels: bool) -> LastLine:
        """Whether the text's last line is whole."""
        return LastLine.CUT if self.cut_member else judge_last_line(self.text, levels=levels)

    def without_last_line(self) -> "FileText":
        """The file up to its last line end."""
        return replace(self, text=whole_lines(self.text), unfinished=True)

    def blank_entry(self) -> ArchivedFile:
        """The file's entry before it is read."""
        can_extend = len(self.text) >= LEAST_EXTENDED_BYTES and is_plain_text(self.text)
        text_bytes = len(self.text) if can_extend else 0
        return ArchivedFile(self.content, self.size, unfinished=self.unfinished, text_bytes=text_bytes)


def finished_part(fetch: Callable[[], bytes], *, levels: bool) -> bytes:
    """Fetch a file, and return what its first pull would read of it."""
    file = FileText.just_sent(fetch())
    return whole_lines(file.text) if file.last_line(levels=levels) in (LastLine.CUT, LastLine.SHORT) else file.text
