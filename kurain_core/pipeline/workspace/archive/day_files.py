"""The files that cover one day."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from kurain_core.pipeline.workspace.archive.archived_file import ArchivedFile, Entries
from kurain_core.pipeline.workspace.archive.pack_summary import digest_sum, file_term
from kurain_core.pipeline.workspace.archive.packed_files import PackedFiles

MANY_FILES = 8
"""A day with so many files is planned on one digest for them all, and may be packed."""


@dataclass(eq=False)
class DayFiles(Mapping[str, str]):
    """A day's files in name order, each with the digest of its rows on that day.

    Packed files are looked up only once their names are asked for.
    """

    day: str
    packed: PackedFiles
    loose: Entries = field(default_factory=dict)
    outlines: list[tuple[str, ArchivedFile]] = field(default_factory=list)
    """The entries that stand for its packed files, each with its pack."""
    __hash__ = None  # type: ignore[assignment]  # As for any mapping.

    def entries(self) -> Entries:
        """Each file's entry, in name order."""
        packs = dict.fromkeys(pack for pack, _ in self.outlines)
        packed = {name: each for pack in packs for name, each in self.packed.shown_in(pack).items()}
        return {name: entry for name, entry in sorted((packed | self.loose).items()) if self.day in entry.days}

    @cached_property
    def _digests(self) -> dict[str, str]:
        return {name: entry.days[self.day] for name, entry in self.entries().items()}

    @cached_property
    def planned(self) -> list[str]:
        """Digests that change whenever the day's rows do, and that packing leaves alone."""
        if len(self) < MANY_FILES:
            return list(self.values())
        terms = [file_term(name, entry.days[self.day]) for name, entry in self.loose.items()]
        return [digest_sum([*terms, *(entry.days[self.day] for _, entry in self.outlines)])]

    def has_layout(self, layout: str) -> bool:
        """Whether any of the day's radar files has a layout."""
        return any(layout in entry.layouts for entry in (*self.loose.values(), *(each for _, each in self.outlines)))

    def __eq__(self, other: object) -> bool:
        # Two views of one day are compared without looking up its packed files.
        return self.planned == other.planned if isinstance(other, DayFiles) else super().__eq__(other)

    def __getitem__(self, name: str) -> str:
        return self._digests[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._digests)

    def __len__(self) -> int:
        return len(self.loose) + sum(entry.file_counts[self.day] for _, entry in self.outlines)
