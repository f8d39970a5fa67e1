"""Findings about a campaign's input files: what is wrong with them, what was assumed, and what waits."""

from collections.abc import Iterator
from datetime import timedelta

from kurain_core.days import EPOCH
from kurain_core.errors import KurainError
from kurain_core.findings import Finding, Kind
from kurain_core.pipeline.stages.radar.stage import unused_grids
from kurain_core.pipeline.workspace.archive.archive import Archive
from kurain_core.pipeline.workspace.radar_source import radar_source
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.readers.tables.strays import lone_days
from kurain_core.store.locations import open_source

# By the name under which an archive's entry stores the assumption.
ASSUMPTIONS = {
    "zone": Kind.ZONE_ASSUMED,
    "encoding": Kind.ENCODING_GUESSED,
    "polarization": Kind.POLARIZATION_ASSUMED,
    "swapped extremes": Kind.EXTREMES_SWAPPED,
    "one extreme": Kind.ONE_EXTREME,
    "radar stamps": Kind.RADAR_STAMPS_ASSUMED,
    "radar rate": Kind.RADAR_RATE_ASSUMED,
    "radar depth": Kind.RADAR_DEPTH_ASSUMED,
    "radar law": Kind.RADAR_LAW_ASSUMED,
}


def assumptions(work: Workspace) -> Iterator[Finding]:
    """What the archived files left unsaid, and how it was taken."""
    for archive in work.archives:
        section = archive.kind.name
        entries = {f"{section}/{name}": entry for name, entry in sorted(archive.notable().items())}
        for topic, kind in ASSUMPTIONS.items():
            if files := [file for file, entry in entries.items() if topic in entry.assumptions]:
                yield Finding(kind, files=files, section=section)
        if files := [file for file, entry in entries.items() if entry.borrowed_order]:
            order = max(entries[file].borrowed_order for file in files)
            yield Finding(Kind.DATE_ORDER_BORROWED, files=files, section=section, order=order)


def file_problems(work: Workspace) -> Iterator[Finding]:
    """What is wrong with the archived files, and the instruments that are left out because of them."""
    for archive in work.archives:
        yield from _unusable_content(archive, work.objects.url)
        yield from _far_off_days(archive)
    for file, problem in unused_grids(work).items():
        yield Finding(Kind.FILE_SET_ASIDE, problem=problem, file=file)
    yield from _instruments_left_out(work)


def waiting_files(work: Workspace) -> Iterator[Finding]:
    """A finding for each source that holds files not yet pulled, or that cannot be listed."""
    campaign = work.campaign
    sources = {
        work.signals: open_source(campaign.locate(work.settings.signals.source)),
        work.gauges: open_source(campaign.locate(work.settings.gauges.source)),
        work.radar: radar_source(campaign, work.objects),
    }
    for archive, opening in sources.items():
        try:
            with opening as source:
                names = list(archive.waiting(source)) if source else []
        except KurainError as error:
            yield Finding(Kind.NOTE, message=error)
            continue
        if names:
            yield Finding(Kind.NOT_PULLED, section=archive.kind.name, names=names)


def _unusable_content(archive: Archive, store_url: str) -> Iterator[Finding]:
    """The files that are set aside, are damaged or have bad rows."""
    for name, entry in sorted(archive.notable().items()):
        file = f"{archive.kind.name}/{name}"
        if entry.problem:
            yield Finding(Kind.FILE_SET_ASIDE, problem=entry.problem, file=file)
        if entry.refused_rewrite:
            yield Finding(Kind.REWRITE_SET_ASIDE, problem=entry.refused_rewrite, file=file)
        if entry.damaged:
            yield Finding(Kind.ARCHIVED_COPY_DAMAGED, file=file)
        if entry.warning:
            quoted_in = f"{store_url}/{archive.bad_rows_key(name)}"
            yield Finding(Kind.BAD_ROWS, file=file, warning=entry.warning, quoted_in=quoted_in)


def _far_off_days(archive: Archive) -> Iterator[Finding]:
    """The days that lie more than a year from all other data, as a wrong clock makes them."""
    for day, names in archive.strays().items():
        yield Finding(Kind.STRAY_ROWS, file=f"{archive.kind.name}/{names[0]}", day=day)
    # Those with many rows are used all the same: the first day after a long pause looks no different.
    files_by_day = archive.days()
    for day_numbers in lone_days((day - EPOCH).days for day in files_by_day):
        days = [EPOCH + timedelta(number) for number in day_numbers]
        yield Finding(Kind.ISOLATED_DAYS, file=f"{archive.kind.name}/{min(files_by_day[days[0]])}", days=days)


def _instruments_left_out(work: Workspace) -> Iterator[Finding]:
    """The instruments that a NetCDF file describes wrongly.

    A file that is set aside whole is not named again. An archive stores its error as text alone, so the two errors
    are compared as text.
    """
    set_aside = {entry.problem for archive in (work.signals, work.gauges) for entry in archive.notable().values()}
    problems = [problem for problem in dict.fromkeys(map(str, work.left_out)) if problem not in set_aside]
    for problem in problems:
        yield Finding(Kind.INSTRUMENT_LEFT_OUT, problem=problem)
