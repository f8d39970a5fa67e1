"""Moving the small files of closed days into packs, and taking a withdrawn file out of them.

A pack is stored before the files in it are deleted, so a run that is killed leaves two copies and never none.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from kurain_core.pipeline.workspace.archive.archived_file import ArchivedFile, Entries
from kurain_core.pipeline.workspace.archive.catalogue import Catalogue
from kurain_core.pipeline.workspace.archive.day_files import MANY_FILES
from kurain_core.pipeline.workspace.archive.packs import MOST_PACK_BYTES, day_of, number_of
from kurain_core.pipeline.workspace.archive.radar_reader import PATHS, RADAR
from kurain_core.pipeline.workspace.archive.raw_files import RawFiles
from kurain_core.pipeline.workspace.archive.row_cache import is_long
from kurain_core.store.fingerprint import digest_of_bytes
from kurain_core.store.objects import MissingObjectError, ask_each

LARGEST_PACKED_BYTES = 2**20
FILES_BEFORE_FIRST_PACK = 200
"""A store with fewer small files of closed days is left as it is, and keeps format 1."""
NO_DAY = "0000-00-00"
"""Stands for the day of files that hold no row."""
NETCDF_ENDINGS = tuple(f".{kind}{packed}" for kind in ("nc", "nc4", "netcdf") for packed in ("", ".gz", ".zip"))
"""The endings of the files that may list their own instruments. They are read before there is a catalogue."""


def _can_pack(name: str, entry: ArchivedFile, kind_name: str) -> bool:
    """Whether a file is small and at rest. One that the user must mend stays where it is easy to find."""
    at_rest = not (entry.problem or entry.damaged or entry.refused_rewrite or entry.settles_at_s)
    self_describing = kind_name != RADAR.name and name.lower().endswith(NETCDF_ENDINGS)
    small = entry.size <= LARGEST_PACKED_BYTES and not is_long(entry)
    fits_zip = name.isprintable() and "\\" not in name
    return at_rest and small and fits_zip and not self_describing and PATHS not in entry.layouts


def _batches(files: Entries) -> Iterator[Entries]:
    """The files in name order, in groups that fit a pack."""
    batch: Entries = {}
    size = 0
    for name, entry in sorted(files.items()):
        if size + entry.size > MOST_PACK_BYTES:
            yield batch
            batch = {}
            size = 0
        batch[name] = entry
        size += entry.size
    yield batch


def _unchanged_bytes(raw: RawFiles, files: Entries) -> dict[str, bytes]:
    """The bytes of those loose files that are still what their entries describe."""

    def fetch(name: str) -> bytes | None:
        with suppress(MissingObjectError):
            data = raw.get(name)
            return data if digest_of_bytes(data) == files[name].content else None
        return None

    fetched = zip(files, ask_each(raw.objects, fetch, files), strict=True)
    return {name: data for name, data in fetched if data is not None}


def _left_behind(catalogue: Catalogue, files: Entries) -> Entries:
    """Those loose files that a pack already holds as they are, because the run that packed them was killed."""
    packed = catalogue.packed
    copies = {name: packed.all_in(pack)[name] for pack, names in packed.by_pack(files).items() for name in names}
    return {
        name: files[name] for name, copy in copies.items() if copy.content == files[name].content and not copy.damaged
    }


def pack_closed_days(raw: RawFiles, catalogue: Catalogue) -> None:
    """Pack the small loose files of the days before the open ones."""
    open_days = catalogue.open_days()
    if not open_days:
        return
    first_open = str(open_days[0])
    closed = {
        name: entry
        for name, entry in catalogue.loose().items()
        if max(entry.days, default=NO_DAY) < first_open and _can_pack(name, entry, raw.kind_name)
    }
    if not closed or (len(closed) < FILES_BEFORE_FIRST_PACK and not catalogue.packed):
        return
    moved = _left_behind(catalogue, closed)
    by_day: dict[str, Entries] = defaultdict(dict)
    for name in closed.keys() - moved.keys():
        by_day[max(closed[name].days, default=NO_DAY)][name] = closed[name]
    number = 1 + max(map(number_of, catalogue.packed.summaries), default=0)
    new_packs = []
    for day, files in sorted(by_day.items()):
        for batch in _batches(files) if len(files) >= MANY_FILES else ():
            if contents := _unchanged_bytes(raw, batch):
                pack, version = raw.packs.put(day, number, contents)
                catalogue.packed.record(pack, version, {name: replace(batch[name], version="") for name in contents})
                new_packs.append(pack)
                moved |= {name: batch[name] for name in contents}
    if moved:
        # Listed again, so as to spare a file that another run has replaced meanwhile.
        versions = raw.versions()
        ask_each(raw.objects, raw.delete, [name for name in moved if versions.get(name) == moved[name].version])
        catalogue.note_packed(new_packs, moved)


def remove_from_packs(raw: RawFiles, catalogue: Catalogue, name: str) -> None:
    """Replace each pack that holds a file by one that does not. The catalogue must then be loaded again."""
    packed = catalogue.packed
    for pack, _ in packed.holding([name]):
        entries = packed.all_in(pack)
        contents = {}
        for other in entries.keys() - {name}:
            with suppress(MissingObjectError):
                contents[other] = raw.packs.get(pack, other)
        if contents:
            new_pack, version = raw.packs.put(day_of(pack), number_of(pack), contents)
            packed.record(new_pack, version, {other: entries[other] for other in contents})
        packed.drop(pack)
