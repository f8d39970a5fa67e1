"""The maps stage: each day's rain on a grid, if the campaign asks for it."""

from collections.abc import Mapping
from datetime import date

from kurain_core.evaluate.map_facts import MapFacts
from kurain_core.pipeline.stage import Inputs, Output, Stage
from kurain_core.pipeline.workspace.mapping import (
    NEEDS,
    VERSION,
    day_grid,
    mappable_days,
    planned_inputs,
    shared_mapper,
)
from kurain_core.pipeline.workspace.workspace import Workspace


def _days(work: Workspace) -> list[date]:
    return mappable_days(work) if work.settings.maps.enabled else []


def _plan(work: Workspace) -> Mapping[date, Inputs]:
    return planned_inputs(work, _days(work))


def _compute(work: Workspace, day: date) -> dict[str, Output]:
    from kurain_core.pipeline.workspace.tables.maps import TABLE, tile_table

    day_map = shared_mapper(work).day(day)
    grid = day_grid(work, day)
    cell_deg = [grid.latitude_step, grid.longitude_step]
    facts = {"map": vars(MapFacts.of(day_map)), "choice": vars(day_map.choice), "cell_deg": cell_deg}
    return {TABLE: Output((tile_table(grid, tile) for tile in day_map.tiles(grid)), facts)}


MAPS = Stage("maps", version=VERSION, plan=_plan, compute=_compute, needs=NEEDS, days=_days)
