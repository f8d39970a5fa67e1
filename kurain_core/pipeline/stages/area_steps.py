"""The area_steps stage: each day's mean rain over the polygons of areas.geojson.

It works out the cells under the polygons itself. So it needs no stored map, and a new polygon redoes none.
"""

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

# Raise it whenever the same map would give other rain over an area.
AVERAGING_VERSION = 1


def _days(work: Workspace) -> list[date]:
    return mappable_days(work) if work.campaign.area_file.areas else []


def _plan(work: Workspace) -> dict[date, Inputs]:
    areas = {"areas.geojson": work.campaign.area_file.digest}
    return {day: {**inputs, **areas} for day, inputs in planned_inputs(work, _days(work)).items()}


def _compute(work: Workspace, day: date) -> dict[str, Output]:
    from kurain_core.pipeline.workspace.tables.area_rain import TABLE, area_table

    day_map = shared_mapper(work).day(day)
    table = area_table(work.campaign.area_file, day, day_map.choice.step_ms, day_grid(work, day), day_map.field)
    return {TABLE: Output(table, {"map": vars(MapFacts.of(day_map))})}


AREA_STEPS = Stage(
    "area_steps", version=VERSION + AVERAGING_VERSION, plan=_plan, compute=_compute, needs=NEEDS, days=_days
)
