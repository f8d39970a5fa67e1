"""The maps of a workspace's days, and what each depends on, whether it is stored as a grid or as area rain."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import TYPE_CHECKING

from kurain_core.pipeline.workspace.tables.radar import radar_digest, radar_grid
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.store.fingerprint import digest_of

if TYPE_CHECKING:
    from kurain_core.evaluate.day_maps import MapChoice, Mapper
    from kurain_core.fields.gridding import Grid

VERSION = 2
"""Raise it whenever the same observations would give another map."""
NEEDS = dict.fromkeys(("gauges", "radar", "freezing_level", "retrieve"), 0)
# Freezing levels are hardly ever higher. A grid that allows for this one is the same from day to day.
HIGHEST_LEVEL_M = 6000.0


def mapper(work: Workspace, choice: MapChoice | None = None) -> Mapper:
    """A maker of maps from the store, with its radar. Without a choice, it follows `[maps]`."""
    from kurain_core.evaluate.day_maps import MapChoice, Mapper

    return Mapper(work.campaign, work.results, choice or MapChoice.of(work.settings), partial(radar_grid, work))


def shared_mapper(work: Workspace) -> Mapper:
    """One mapper for a stage's plan and all its days, so that they suspect the same gauges."""
    return work.once("mapper", lambda: mapper(work))


def mappable_days(work: Workspace) -> list[date]:
    """The days that have retrieved rain, and a path to place it on."""
    return [day for day in work.results.stamps("retrieve") if shared_mapper(work).has_paths(day)]


def day_grid(work: Workspace, day: date) -> Grid:
    """The cells of a day's stored map. Days with the same sensors share them."""
    maps = shared_mapper(work)
    level_m = max(HIGHEST_LEVEL_M, maps.highest_level_m(day))
    network = work.campaign.network_on(day).description
    return work.once(f"grid {network} {level_m}", lambda: maps.grid([day], level_m))


def planned_inputs(work: Workspace, days: Sequence[date]) -> dict[date, dict[str, object]]:
    """The inputs of each day's map. Gauges and radar count only if they are merged."""
    if not days:
        return {}
    maps = shared_mapper(work)
    settings = vars(maps.choice)
    gauges = digest_of(work.campaign.gauges)
    plan = {}
    for day in days:
        inputs: dict[str, object] = {
            "rain": work.results.digest("retrieve", day),
            "freezing level": work.results.digest("freezing_level", day),
            "sensors.csv": work.campaign.network_on(day).description,
            "map settings": settings,
        }
        if "gauges" in maps.choice.merge:
            inputs["gauge readings"] = work.results.digest("gauges", day)
            inputs["gauges.csv"] = gauges
            inputs["suspect gauges"] = maps.suspects.on(day)
        if "radar" in maps.choice.merge:
            inputs["radar"] = radar_digest(work, day)
        plan[day] = inputs
    return plan
