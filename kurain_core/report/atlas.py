"""What a report's maps share: the network's regions, its hourly rain, and the maps of single days."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from kurain_core.days import HOUR_MS
from kurain_core.evaluate.day_maps import MapChoice, Mapper
from kurain_core.evaluate.records import Clock
from kurain_core.fields.areas import near_longitude
from kurain_core.fields.tracks import KM_PER_DEGREE, Track, central_longitude, regions
from kurain_core.report import instruments
from kurain_core.report.mapping.layers import Overlay, overlay
from kurain_core.report.mapping.view import MapView
from kurain_core.report.section import Context, once_per_report

REGION_GAP_KM = 150.0
MOST_REGIONS = 4
# A map has this share of its subject's size to spare on each side.
MARGIN_SHARE = 0.07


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


def _subject(context: Context, region: Region, within_km: float) -> np.ndarray:
    """The [point, (longitude, latitude)] that a map must hold: the tracks, and the gauges and areas near them."""
    centre = central_longitude([track.longitude for track in region.tracks])

    def unwrapped(points: object) -> np.ndarray:
        points = np.array(points, float).reshape(-1, 2)
        points[:, 0] += 360 * np.round((centre - points[:, 0]) / 360)
        return points

    ends = unwrapped([(each.longitude, each.latitude, each.far_longitude, each.far_latitude) for each in region.tracks])
    near_deg = within_km / KM_PER_DEGREE / np.array([np.cos(np.radians(ends[:, 1].mean())), 1])
    low = ends.min(axis=0) - near_deg
    high = ends.max(axis=0) + near_deg
    gauges = unwrapped([(gauge.longitude, gauge.latitude) for gauge in context.campaign.gauges])
    points = [ends, gauges[((gauges >= low) & (gauges <= high)).all(axis=1)]]
    for shape in context.campaign.area_file.shapes:
        corners = np.reshape(near_longitude(shape, centre).bounds, (2, 2))
        if (corners[0] < high).all() and (corners[1] > low).all():
            points.append(corners.clip(low, high))
    return np.vstack(points)


def region_overlay(
    context: Context, region: Region, within_km: float, least_margin_km: float, *, named: bool = False
) -> Overlay:
    """The view and layers of a region's map. The view takes in the gauges and areas `within_km` of the paths."""
    subject = _subject(context, region, within_km)
    margin_km = max(least_margin_km, MARGIN_SHARE * MapView.around(subject, least_margin_km).width_km)
    campaign = context.campaign
    gauges = {gauge.gauge_id: (gauge.latitude, gauge.longitude) for gauge in campaign.gauges}
    sights = instruments.paths(context).sights
    names = [sights[path].sensor_id for path in region.paths] if named else None
    view = MapView.around(subject, margin_km)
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
