"""A day's map from the store. The command, the stages and the report all make their maps here."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from kurain_core.campaign.campaign import Campaign
from kurain_core.campaign.gauges import interval_seconds
from kurain_core.campaign.report_settings import MOST_CELLS_IN_REACH
from kurain_core.campaign.settings import Settings
from kurain_core.days import DAY_MINUTES, DAY_MS, MINUTE_MS, QUARTER_MS, QUARTERS
from kurain_core.evaluate.gauge_steps import GaugeSteps, LeftOut, gauge_steps, gauge_track
from kurain_core.evaluate.path_steps import PathRain, PathSteps
from kurain_core.evaluate.suspect_gauges import Suspects, suspect_gauges
from kurain_core.fields.gridding import Grid, interpolate
from kurain_core.fields.methods import METHODS, default_reach_km
from kurain_core.fields.observations import Field, Observations
from kurain_core.fields.radar_grid import RadarGrid
from kurain_core.fields.tracks import Track, ground_track
from kurain_core.store.results import Results

TILE_CELLS = 64
"""The side of the squares in which a grid is worked out, stored and written."""
RadarOn = Callable[[date, int], RadarGrid | None]
"""Gives the radar's rain on a day, in steps of so many milliseconds, or None if there is none."""


@dataclass(frozen=True)
class MapChoice:
    """How a map is made."""

    step_ms: int
    method: str
    merge: tuple[str, ...]
    """`gauges`, `radar`, both or neither."""
    cell_km: float
    reach_km: float

    @classmethod
    def of(
        cls,
        settings: Settings,
        step_ms: int | None = None,
        method: str | None = None,
        merge: Collection[str] | None = None,
    ) -> Self:
        """The choice that the settings make, for all that is not given."""
        step_ms = step_ms or 1000 * interval_seconds(settings.maps.step)
        method = method or settings.maps.method
        merged = tuple(sorted(set(settings.maps.merge if merge is None else merge)))
        cell_km = settings.report.map_cell_km
        usual_km = min(max(default_reach_km(method, step_ms / MINUTE_MS), cell_km), MOST_CELLS_IN_REACH * cell_km)
        return cls(step_ms, method, merged, cell_km, settings.report.map_reach_km or usual_km)


class Tile(NamedTuple):
    """A day's map in one square of a grid."""

    rows: np.ndarray
    """Each cell's place in the grid's lattice."""
    columns: np.ndarray
    field: Field
    """Its `from_radar` is None only if no radar was asked for."""


@dataclass(frozen=True, eq=False)
class DayMap:
    """What is known of a day's rain, from which its map can be had at any place."""

    choice: MapChoice
    observations: Observations
    radar: RadarGrid | None
    names: list[str]
    """The id of each track's sensor or gauge."""
    left_out: Mapping[str, LeftOut]
    """The gauges that have readings on this day and are not in the map, and why."""

    @property
    def is_blank(self) -> bool:
        """Whether no link or gauge knows any step."""
        return not np.isfinite(self.observations.rain_mm_h).any()

    @property
    def gauge_ids(self) -> list[str]:
        """The gauges that the map holds. It must never be scored against these."""
        return [name for name, is_gauge in zip(self.names, self.observations.is_gauge, strict=True) if is_gauge]

    def field(self, places: np.ndarray) -> Field:
        """The rain and its range at [place, (latitude, longitude)], as [place, step]."""
        if self.is_blank or not len(places):
            return Field.without_range(np.full((len(places), DAY_MS // self.choice.step_ms), np.nan, np.float32))
        return METHODS[self.choice.method](self.observations, places, self.choice.reach_km, self.radar)

    def tiles(self, grid: Grid) -> Iterator[Tile]:
        """The map on a grid, a square at a time, which bounds the memory that it takes."""
        places = grid.places
        # This method's weights depend on the size of the cells, which the grid alone knows.
        by_distance = self.choice.method == "inverse_distance" and not self.is_blank
        weights = grid.weights(self.observations.tracks) if by_distance else None
        for cells in tiles_of(grid.rows, grid.columns):
            if weights is None:
                field = self.field(places[cells])
            else:
                field = Field.without_range(interpolate(weights[cells], self.observations.rain_mm_h))
            if "radar" in self.choice.merge and field.from_radar is None:
                field = replace(field, from_radar=np.zeros(field.rain_mm_h.shape, bool))
            yield Tile(grid.rows[cells], grid.columns[cells], field)


def tiles_of(rows: np.ndarray, columns: np.ndarray) -> list[np.ndarray]:
    """The cells of each square that has any. Squares are counted from the grid's south-west corner."""
    y = (rows - rows.min()) // TILE_CELLS
    x = (columns - columns.min()) // TILE_CELLS
    tile_of_cell = y * (x.max() + 1) + x
    order = np.argsort(tile_of_cell, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(tile_of_cell[order])) + 1)


def _observations(tracks: list[Track], links: PathRain, gauges_mm_h: np.ndarray) -> Observations:
    """The links and then the gauges, on one day's steps."""
    return Observations(
        tracks=tracks,
        rain_mm_h=np.concatenate([links.rain_mm_h, gauges_mm_h]),
        error_mm_h=np.concatenate([links.error_mm_h, np.full_like(gauges_mm_h, np.nan)]),
        lower_bound=np.concatenate([links.saturated, np.zeros(gauges_mm_h.shape, bool)]),
        is_gauge=np.repeat([False, True], [len(links.rain_mm_h), len(gauges_mm_h)]),
        step_minutes=DAY_MINUTES / gauges_mm_h.shape[1],
    )


class Mapper:
    """Gathers each day's links, gauges and radar from the store, as a choice asks."""

    def __init__(
        self, campaign: Campaign, results: Results, choice: MapChoice, radar_on: RadarOn | None = None
    ) -> None:
        self.campaign = campaign
        self.results = results
        self.choice = choice
        self.radar_on = radar_on

    @cached_property
    def suspects(self) -> Suspects:
        """The gauges that the checks suspect. They are looked for only if gauges are merged."""
        return suspect_gauges(self.campaign, self.results) if "gauges" in self.choice.merge else Suspects([])

    def gauges(self, day: date) -> GaugeSteps:
        """The gauges that a day's map holds, and those that it leaves out."""
        gauges = self.campaign.gauges if "gauges" in self.choice.merge else ()
        return gauge_steps(gauges, self.results, day, self.choice.step_ms, self.suspects.on(day))

    def has_paths(self, day: date) -> bool:
        """Whether any signal channel was in service on a day."""
        return any(channel.role == "signal" for channel in self.campaign.network_on(day).channels)

    def highest_level_m(self, day: date) -> float:
        """The highest of the paths' freezing levels on a day, or 0."""
        return float(np.nanmax(PathSteps(self.campaign, self.results, [day]).levels_m(), initial=0))

    def grid(self, days: list[date], least_level_m: float = np.nan) -> Grid:
        """The cells within reach on any of these days. Some path must be in service."""
        paths = PathSteps(self.campaign, self.results, days)
        # A dish's path is longest under the highest freezing level, so these tracks cover those of every day.
        levels_m = np.fmax(np.fmax.reduce(paths.levels_m()), least_level_m)
        tracks = list(map(ground_track, paths.sights, levels_m))
        gauges = [gauge_track(gauge) for gauge in self.campaign.gauges] if "gauges" in self.choice.merge else []
        return Grid(tracks, self.choice.cell_km, self.choice.reach_km, gauges)

    def day(self, day: date) -> DayMap:
        """The map of a day that has retrieved rain."""
        step_ms = self.choice.step_ms
        paths = PathSteps(self.campaign, self.results, [day])
        gauges = self.gauges(day)
        tracks = [*map(ground_track, paths.sights, paths.levels_m()[0]), *gauges.tracks]
        observations = _observations(tracks, paths.steps(day, step_ms), gauges.rain_mm_h)
        if step_ms > QUARTER_MS and step_ms % QUARTER_MS == 0:
            # The links' quarter hours show how the storm moved within a step.
            unknown_mm_h = np.full((len(gauges.tracks), QUARTERS), np.nan, np.float32)
            quarters = _observations(tracks, paths.steps(day, QUARTER_MS), unknown_mm_h)
            observations = replace(observations, quarters=quarters)
        radar = self.radar_on(day, step_ms) if self.radar_on and "radar" in self.choice.merge else None
        names = [*(sight.sensor_id for sight in paths.sights), *gauges.gauge_ids]
        return DayMap(self.choice, observations, radar, names, gauges.left_out)
