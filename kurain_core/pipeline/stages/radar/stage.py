"""The radar stage: each day's gridded radar near the network, cut from the archived files."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from kurain_core.days import DAY_MS, start_ms
from kurain_core.errors import KurainError
from kurain_core.pipeline.stage import Inputs, Output, Stage
from kurain_core.pipeline.stages.radar.mosaic import Image, day_table
from kurain_core.pipeline.stages.radar.region import Cells, Region
from kurain_core.pipeline.workspace.archive.radar_reader import GRID, READER_VERSION, widest
from kurain_core.pipeline.workspace.tables.radar import TABLE, as_counts
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.readers.radar.along_paths import PathRain
from kurain_core.readers.radar.files import read_radar_file
from kurain_core.readers.radar.images import Images

VALUES_AT_ONCE = 8_000_000


def off_network_error(label: str) -> KurainError:
    """The error for a grid that has no cell near the network."""
    remedy = "Check its coordinates and those in sensors.csv, or withdraw it with `kurain forget`."
    return KurainError(label, "its grid does not reach the network", remedy)


def unused_grids(work: Workspace) -> dict[str, str]:
    """Why the stage could not use some archived files, by file."""
    stamps = sorted(work.results.stamps(TABLE).items())
    return {file: problem for _, stamp in stamps for file, problem in stamp.facts["set_aside"].items()}


def _days(work: Workspace) -> list[date]:
    """The days that have both signals and gridded radar."""
    with_signals = set(work.signal_days())
    return [day for day, files in work.radar.days().items() if day in with_signals and files.has_layout(GRID)]


def _region(work: Workspace) -> Region:
    return work.once("radar region", partial(Region.of, work.campaign))


def _plan(work: Workspace) -> dict[date, Inputs]:
    settings = [READER_VERSION, work.settings.radar.model_dump(exclude={"source"})]
    return {
        day: {
            "radar files": work.radar.digests([day]),
            "radar settings": settings,
            "the ground near the network": _region(work).digest,
        }
        for day in _days(work)
    }


def _cut(images: Images, cells: Cells, day: date) -> Iterator[Image]:
    """Some cells of those images that may reach into a day."""
    periods = enumerate(map(widest, images.periods))
    midnight_ms = start_ms(day)
    wanted = [index for index, each in periods if each.end_ms > midnight_ms and each.start_ms < midnight_ms + DAY_MS]
    at_once = max(VALUES_AT_ONCE // cells.kept.size, 1)
    for first in range(0, len(wanted), at_once):
        block = wanted[first : first + at_once]
        for index, rain_mm_h in zip(block, images.rain_mm_h(block, cells.rows, cells.columns), strict=True):
            yield Image(images.grid.key, images.unit.quantity, images.periods[index], as_counts(rain_mm_h[cells.kept]))


def _compute(work: Workspace, day: date) -> dict[str, Output]:
    grids: dict[str, Cells] = {}

    def near_network(content: Images | PathRain) -> list[Image] | None:
        if isinstance(content, PathRain):
            return None
        cells = work.once(f"radar cells {content.grid.key}", partial(region.cells_of, content.grid))
        if cells is None:
            return None
        grids[content.grid.key] = cells
        return list(_cut(content, cells, day))

    region = _region(work)
    images = []
    set_aside = {}
    for name in [name for name, entry in work.radar.days()[day].entries().items() if GRID in entry.layouts]:
        label = f"{work.radar.kind.name}/{name}"
        data = work.radar.get_planned(name)
        try:
            parts = read_radar_file(label, data, work.settings.radar, near_network)
        except KurainError as error:
            set_aside[label] = str(error)
            continue
        if all(part is None for part in parts):
            set_aside[label] = str(off_network_error(label))
        images += [image for part in parts for image in part or ()]
    return {TABLE: Output(day_table(images, grids, start_ms(day)), {"set_aside": set_aside})}


RADAR = Stage(TABLE, version=1, plan=_plan, compute=_compute, days=_days)
