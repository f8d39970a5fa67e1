"""`kurain export --areas`: each area's mean rain into one file, a day at a time."""

from collections.abc import Iterator
from datetime import date
from functools import cache
from pathlib import Path

import pyarrow as pa

from kurain_core import __version__
from kurain_core.campaign.areas import FILE_NAME
from kurain_core.campaign.map_settings import SHORTEST_STEP_S
from kurain_core.days import Span
from kurain_core.errors import KurainError
from kurain_core.evaluate.day_maps import MapChoice
from kurain_core.evaluate.map_facts import MapFacts, map_findings
from kurain_core.findings import Kind
from kurain_core.pipeline.monitor.status import day_findings
from kurain_core.pipeline.publish import stored_results
from kurain_core.pipeline.publish.export import Exported, step_length_ms
from kurain_core.pipeline.stage import stale_days
from kurain_core.pipeline.stages.area_steps import AREA_STEPS
from kurain_core.pipeline.workspace.mapping import mapper
from kurain_core.pipeline.workspace.tables.area_rain import TABLE, area_table
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.writers.atomic_file import replacing
from kurain_core.writers.rain_formats import AREA_COLUMNS, Export, writer_for


def _days(
    work: Workspace, choice: MapChoice, span: Span, days: list[date]
) -> Iterator[tuple[date, pa.Table, MapFacts]]:
    """Each day's rows and what went into them: from the store if it has them up to date, or else worked out now."""
    stored = {}
    if choice == MapChoice.of(work.settings):
        stale = stale_days(work, AREA_STEPS, span)
        stored = {day: stamp for day, stamp in work.results.stamps(TABLE).items() if day not in stale}
    maps = mapper(work, choice)
    days = [day for day in days if maps.has_paths(day)]
    grid = cache(lambda: maps.grid(days))
    for day in work.progress("export", days):
        if day in stored:
            yield day, work.results.read(TABLE, day), MapFacts(**stored[day].facts["map"])
        else:
            day_map = maps.day(day)
            table = area_table(work.campaign.area_file, day, choice.step_ms, grid(), day_map.field)
            yield day, table, MapFacts.of(day_map)


def export_areas(work: Workspace, out: Path, span: Span, step: str | None = None) -> Exported:
    """Write the sound areas' rain in each `step` of a span to `out`. Without a step, it is that of `[maps]`."""
    write = writer_for(out)
    area_file = work.campaign.area_file
    if not area_file.areas:
        missing = KurainError(
            FILE_NAME, "the campaign has no such file", "Save your polygons under that name in its folder."
        )
        raise area_file.problems[0] if area_file.problems else missing
    choice = MapChoice.of(work.settings, None if step is None else step_length_ms(step))
    if choice.step_ms < 1000 * SHORTEST_STEP_S:
        raise KurainError(f"--step {step}", "it is too short for a map", "Use 1min or more.")
    days = stored_results.rain_days(work, span)
    facts_by_day = {}
    block_rows = []

    def blocks() -> Iterator[pa.Table]:
        for day, table, facts in _days(work, choice, span, days):
            facts_by_day[day] = facts
            block_rows.append(len(table))
            yield table.select(list(AREA_COLUMNS))

    content = Export(
        columns=list(AREA_COLUMNS),
        blocks=blocks(),
        about={
            "title": f"Mean rain over areas: {work.campaign.name}",
            "source": f"kurain {__version__}",
            "time_step": f"mean over the {step or work.settings.maps.step} before each stamp",
        },
        name_bytes=max(len(area.area_id.encode()) for area in area_file.areas),
        has_milliseconds=lambda: False,
        meanings=AREA_COLUMNS,
    )
    with replacing(out) as scratch:
        write(scratch, content)
    days_by_kind = {
        Kind.EXPORT_LACKS_DAYS: stored_results.missing_days(work, span, set(facts_by_day)),
        Kind.EXPORT_OUTDATED: stored_results.outdated_days(work, span),
        Kind.PROVISIONAL_DAYS: stored_results.provisional_days(work, span),
    }
    return Exported(sum(block_rows), days, [*day_findings(days_by_kind), *map_findings(facts_by_day)])
