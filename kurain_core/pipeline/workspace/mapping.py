"""The maps of a workspace's days."""

from functools import partial

from kurain_core.evaluate.day_maps import MapChoice, Mapper
from kurain_core.pipeline.workspace.tables.radar import radar_grid
from kurain_core.pipeline.workspace.workspace import Workspace


def mapper(work: Workspace, choice: MapChoice | None = None) -> Mapper:
    """A maker of maps from the store, with its radar. Without a choice, it follows `[maps]`."""
    return Mapper(work.campaign, work.results, choice or MapChoice.of(work.settings), partial(radar_grid, work))
