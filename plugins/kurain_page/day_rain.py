"""A day's map and totals, with which the network page opens."""

from dataclasses import dataclass
from datetime import date
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from kurain_core.days import HOUR_MS
from kurain_core.evaluate.day_maps import MapChoice
from kurain_core.evaluate.path_steps import PathSteps
from kurain_core.evaluate.records import LEAST_COVERAGE
from kurain_core.fields.totals import map_of_totals
from kurain_core.fields.tracks import ground_track
from kurain_core.pipeline.monitor.day_totals import DayTotal, area_totals, newest_rain_day, sensor_totals
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.report.mapping.shading import ColourScale
from kurain_core.report.wording import number, percent
from kurain_page.maps import PIXELS_ACROSS, Ground, MappedSensor, RegionMap, network_regions, region_map


@dataclass(frozen=True)
class DayRain:
    """What the page shows of a day's rain."""

    day: date
    provisional: bool
    earlier: date | None
    """The nearest day before it that has retrieved rain."""
    later: date | None
    sensors: list[DayTotal]
    areas: list[DayTotal]
    regions: list[RegionMap]
    scale: ColourScale
    left_out: int
    """How many sensors are on none of the maps."""


def _hint(total: DayTotal) -> str:
    if total.rain_mm is None:
        return "unknown"
    return f"{number(total.rain_mm)} mm in {percent(total.known_share)} of the day"


def _mapped_sensors(work: Workspace, day: date, totals: dict[str, DayTotal]) -> list[MappedSensor]:
    """Each path. One that misses much of what the others know would map as a dry spot, so it counts as unknown."""
    paths = PathSteps(work.campaign, work.results, [day])
    least_share = LEAST_COVERAGE * max((total.known_share for total in totals.values()), default=0)
    sensors = []
    for sight, level_m in zip(paths.sights, paths.levels_m()[0], strict=True):
        total = totals[sight.sensor_id]
        sensor = MappedSensor(
            name=sight.sensor_id,
            track=ground_track(sight, level_m),
            terrestrial=sight.far_end is not None,
            known=total.rain_mm is not None and total.known_share >= least_share,
            saturated=bool(total.saturated_mm),
            hint=_hint(total),
        )
        sensors.append(sensor)
    return sensors


def _inputs(work: Workspace, day: date, _totals: object) -> tuple[object, ...]:
    """All that a day's maps are made from."""
    campaign = work.campaign
    digests = [work.results.digest(table, day) for table in ("daily", "freezing_level")]
    choice = MapChoice.of(work.settings, HOUR_MS)
    return *digests, choice, campaign.network_on(day).description, campaign.gauges, campaign.area_file.digest


@cached(LRUCache(16), key=_inputs, lock=Lock())
def _maps(work: Workspace, day: date, totals: dict[str, DayTotal]) -> tuple[list[RegionMap], ColourScale, int]:
    """The regions' maps, their one scale, and the number of sensors that they leave out."""
    choice = MapChoice.of(work.settings, HOUR_MS)
    gauges = {gauge.gauge_id: (gauge.latitude, gauge.longitude) for gauge in work.campaign.gauges}
    ground = Ground(gauges, work.campaign.area_file.areas, choice.reach_km)
    sensors = _mapped_sensors(work, day, totals)
    regions = network_regions(sensors, ground)
    fields_mm = []
    for region in regions:
        tracks = [sensor.track for sensor in region.sensors]
        totals_mm = np.array([totals[each.name].rain_mm if each.known else np.nan for each in region.sensors])
        pixels = region.view.pixels(PIXELS_ACROSS)
        fields_mm.append(map_of_totals(tracks, totals_mm, pixels, choice.method, choice.reach_km))
    scale = ColourScale.for_totals(np.concatenate([[np.nan], *map(np.ravel, fields_mm)]))
    maps = [region_map(each, ground, [scale.image(mm)]) for each, mm in zip(regions, fields_mm, strict=True)]
    return maps, scale, len(sensors) - sum(len(region.sensors) for region in regions)


def day_rain(work: Workspace, day: date | None) -> DayRain | None:
    """The rain of a day; by default, the newest. None if no day has any retrieved."""
    day = day or newest_rain_day(work)
    if day is None:
        return None
    days = work.results.stamps("daily")
    stamp = work.results.stamps("retrieve").get(day)
    sensors = sensor_totals(work, day)
    regions, scale, left_out = _maps(work, day, {total.name: total for total in sensors})
    return DayRain(
        day=day,
        provisional=bool(stamp and stamp.facts.get("provisional")),
        earlier=max((each for each in days if each < day), default=None),
        later=min((each for each in days if each > day), default=None),
        sensors=sensors,
        areas=area_totals(work, day),
        regions=regions,
        scale=scale,
        left_out=left_out,
    )
