"""What is known of one archived file."""

from dataclasses import dataclass, field
from typing import Any

from kurain_core.readers.tables.date_order import DateEvidence

FEW_ROWS = 10
"""A day with no more rows than this may be the work of a wrong clock."""
MANY_ROWS = 2 * FEW_ROWS
"""Stands for any count that is not recorded, which is too large for a wrong clock."""


@dataclass(frozen=True)
class ArchivedFile:
    """One entry of the catalogue, which stores these fields under these names."""

    content: str
    """A digest of the file's bytes."""
    size: int
    days: dict[str, str] = field(default_factory=dict)
    """A digest of the file's rows on each day, so that a growing file leaves its old days alone."""
    few_rows: dict[str, int] = field(default_factory=dict)
    """The count, on the days that have very few."""
    extents_ms: dict[str, list[int]] = field(default_factory=dict)
    """The first and the last stamp on each day, in Unix ms. Kept for gauge files, and wherever values hold."""
    held_ids: list[str] = field(default_factory=list)
    """The ids in the file, if its values hold until the next row."""
    layouts: list[str] = field(default_factory=list)
    """Whether a radar file holds a grid, rain along paths, or both."""
    problem: str = ""
    """Why the file is set aside."""
    warning: str = ""
    """How many bad rows the file has, and the first one's cause."""
    assumptions: list[str] = field(default_factory=list)
    """The topics on which the file is silent, so that a default was used."""
    refused_rewrite: str = ""
    """Why a later version of the file is set aside."""
    damaged: bool = False
    """The archived copy is no longer what this entry describes."""
    date_order: str = ""
    """The order of day and month that the file proves."""
    unsettled: dict[str, list[str]] = field(default_factory=dict)
    """If it cannot tell: the days that each order would give."""
    borrowed_order: str = ""
    """The order that it was then read in, on the word of other files."""
    listed: str = ""
    """A digest of the list of instruments, if another list could change this entry."""
    version: str = ""
    """The store's version of the archived copy."""
    source_version: str = ""
    """The sender's version of the file when it was pulled."""
    unfinished: bool = False
    """Its last line is left unread, since the sender may still be writing it."""
    text_bytes: int = 0
    """How much of its unpacked text has been read, if it is large enough for later rows to be read alone."""
    settles_at_s: int = 0
    """While it is growing: the Unix time from which it counts as finished, unless it changes again."""
    file_counts: dict[str, int] = field(default_factory=dict)
    """If the entry stands for many packed files: how many of them cover each day."""

    def stored(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        return {name: value for name, value in vars(self).items() if value or name in ("content", "size")}

    @property
    def date_evidence(self) -> DateEvidence:
        """What the file shows of the order of day and month."""
        return DateEvidence(self.date_order, self.days, self.unsettled)


Entries = dict[str, ArchivedFile]
"""By the file's name."""
