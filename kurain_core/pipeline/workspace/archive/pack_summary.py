"""What planning needs to know of a pack, in a few hundred bytes however many files it holds."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Any

from kurain_core.pipeline.workspace.archive.archived_file import MANY_ROWS, ArchivedFile, Entries
from kurain_core.store.fingerprint import LENGTH, digest_of, digest_of_bytes

MOST_NAMED_FAULTS = 20
"""Of the files in one pack that have bad rows or are damaged, a run's summary names this many."""


def file_term(name: str, digest: str) -> str:
    """What a file's rows on a day add to that day's `digest_sum`."""
    return digest_of_bytes(f"{digest}{name}".encode(errors="surrogatepass"))


def digest_sum(terms: Iterable[str]) -> str:
    """One digest for many. It is the same however they are grouped, and so whichever of a day's files are packed."""
    return f"{sum(int(term, 16) for term in terms) % 16**LENGTH:0{LENGTH}x}"


def _as_one(files: Entries) -> ArchivedFile:
    """One entry that stands for files that were read alike."""
    terms = defaultdict(list)
    rows = Counter[str]()
    stamps_ms = defaultdict[str, list[int]](list)
    unsettled = defaultdict[str, set[str]](set)
    for name, entry in files.items():
        for day, digest in entry.days.items():
            terms[day].append(file_term(name, digest))
            rows[day] += entry.few_rows.get(day, MANY_ROWS)
        for day, extent_ms in entry.extents_ms.items():
            stamps_ms[day] += extent_ms
        for order, days in entry.unsettled.items():
            unsettled[order].update(days)
    first = next(iter(files.values()))
    return ArchivedFile(
        content="",
        size=0,
        days={day: digest_sum(each) for day, each in terms.items()},
        file_counts={day: len(each) for day, each in terms.items()},
        few_rows=dict(rows),
        extents_ms={day: [min(each), max(each)] for day, each in stamps_ms.items()},
        unsettled={order: sorted(days) for order, days in unsettled.items()},
        held_ids=first.held_ids,
        layouts=first.layouts,
        date_order=first.date_order,
        borrowed_order=first.borrowed_order,
        listed=first.listed,
    )


def _outline(files: Entries) -> list[ArchivedFile]:
    alike: dict[tuple[object, ...], Entries] = defaultdict(dict)
    for name, entry in files.items():
        dates = (entry.date_order, entry.borrowed_order, bool(entry.unsettled))
        alike[dates, entry.listed, tuple(entry.layouts), tuple(entry.held_ids)][name] = entry
    return list(map(_as_one, alike.values()))


def _notable(files: Entries) -> Entries:
    """The first files that have a fault, and one example of each thing that was assumed."""
    faulty = [name for name, entry in files.items() if entry.problem or entry.warning or entry.damaged]
    examples = {(*entry.assumptions, entry.borrowed_order): name for name, entry in reversed(files.items())}
    assumed = [name for topics, name in examples.items() if any(topics)]
    return {name: files[name] for name in (*faulty[:MOST_NAMED_FAULTS], *assumed)}


def _shared_parts(names: Sequence[str]) -> list[str]:
    """Pieces of text that every name holds, such as its date."""
    parts = list(names[:1])
    for name in names:
        if not all(part in name for part in parts):
            blocks = [(part, SequenceMatcher(None, part, name).get_matching_blocks()) for part in parts]
            parts = [part[start : start + size] for part, found in blocks for start, _, size in found if size > 1]
    return parts


@dataclass(frozen=True)
class PackSummary:
    """One entry of the index of packs."""

    version: str
    """The store's version of the pack."""
    entries_digest: str
    """Tells whether the pack's stored entries, and its names, are those that this summary was made from."""
    first_name: str
    last_name: str
    shared_parts: list[str]
    hidden: list[str]
    """The files for which another copy counts. The fields below leave them out."""
    outline: list[ArchivedFile]
    """A few entries that together stand for all the files."""
    notable: Entries

    @classmethod
    def of(cls, version: str, files: Entries, hidden: Collection[str] = ()) -> "PackSummary":
        """The summary of a pack that holds these files."""
        names = sorted(files)
        shown = {name: files[name] for name in names if name not in hidden}
        return cls(
            version,
            digest_of({name: entry.stored() for name, entry in files.items()}),
            min(names, default=""),
            max(names, default=""),
            _shared_parts(names),
            sorted(hidden),
            _outline(shown),
            _notable(shown),
        )

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "PackSummary":
        """The opposite of `stored`."""
        outline = [ArchivedFile(**fields) for fields in stored["outline"]]
        notable = {name: ArchivedFile(**fields) for name, fields in stored["notable"].items()}
        return cls(**{**stored, "outline": outline, "notable": notable})

    def stored(self) -> dict[str, Any]:
        """The summary as plain values."""
        notable = {name: entry.stored() for name, entry in self.notable.items()}
        return vars(self) | {"outline": [entry.stored() for entry in self.outline], "notable": notable}
