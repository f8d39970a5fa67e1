"""What a report's maps share: the network's regions, its hourly rain, and the maps of single days."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from kurain_core.days import HOUR_MS
from kurain_core.evaluate.day_maps import MapChoice, Mapper
from kurain_core.evaluate.records import Clock
from kurain_core.fields.tracks import Track, regions
from kurain_core.report import instruments
from kurain_core.report.mapping.framing import REGION_GAP_KM, view_of
from kurain_core.report.mapping.layers import Overlay, overlay
from kurain_core.report.section import Context, once_per_report


@dataclass(frozen=True)
class Region:
    """Paths that are near enough to each other to share a map."""

    paths: np.ndarray
    """Their positions among the network's paths."""
    tracks: list[Track]
    terrestrial: np.ndarray
    """Which of them run from mast to mast."""


@once_per_report
def network_regions(context: Context) -> list[Region]:
    """The network's regions, largest first."""
    paths = instruments.paths(context)
    places = np.array([(track.latitude, track.longitude) for track in paths.tracks])
    terrestrial = np.array([sight.far_end is not None for sight in paths.sights])
    return [
        Region(rows, [paths.tracks[row] for row in rows], terrestrial[rows]) for rows in regions(places, REGION_GAP_KM)
    ]


def has_rain_map(context: Context) -> bool:
    """Whether a map of rain says anything. One track alone gives a patch of one colour, unless areas lie on it."""
    campaign = context.campaign
    least_tracks = 1 if campaign.area_file.areas or campaign.settings.maps.merge else 2
    return len(set(instruments.paths(context).tracks)) >= least_tracks


def region_overlay(
    context: Context, region: Region, within_km: float, least_margin_km: float, *, named: bool = False
) -> Overlay:
    """The view and layers of a region's map. The view takes in the gauges and areas `within_km` of the paths."""
    campaign = context.campaign
    gauges = {gauge.gauge_id: (gauge.latitude, gauge.longitude) for gauge in campaign.gauges}
    sights = instruments.paths(context).sights
    names = [sights[path].sensor_id for path in region.paths] if named else None
    view = view_of(region.tracks, list(gauges.values()), campaign.area_file.shapes, within_km, least_margin_km)
    return overlay(view, region.tracks, region.terrestrial, gauges, campaign.area_file.areas, names)


@once_per_report
def hourly_mm(context: Context) -> np.ndarray:
    """The rain as [path, hour], from the start of the first day with results."""
    paths = instruments.paths(context)
    hours = Clock(HOUR_MS, paths.clock.start_ms, paths.clock.count * paths.clock.step_ms // HOUR_MS)
    return np.array([record.rates_on(hours) for record in paths.records])


def numbered_day(context: Context, number: int) -> date:
    """The day that comes so many days after the first with results."""
    return context.days("retrieve")[0] + timedelta(days=number)


def mapper(context: Context, step_ms: int = HOUR_MS, *, with_gauges: bool = False) -> Mapper:
    """A maker of the campaign's maps. `with_gauges` gathers the gauges even if the settings merge none."""
    settings = context.campaign.settings
    merge = {*settings.maps.merge, "gauges"} if with_gauges else None
    return Mapper(context.campaign, context.results, MapChoice.of(settings, step_ms, merge=merge), context.radar_on)
