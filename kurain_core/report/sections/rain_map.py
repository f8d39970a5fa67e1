"""Where the rain fell: a map of the period's total, and one that steps through its wettest storm."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from kurain_core.days import HOUR_MS
from kurain_core.evaluate.day_maps import MapChoice, Mapper
from kurain_core.evaluate.storms import network_mean_mm, path_totals_mm, wettest_storm
from kurain_core.fields.methods import METHODS
from kurain_core.fields.observations import Observations
from kurain_core.fields.tracks import Track
from kurain_core.report import atlas, instruments
from kurain_core.report.mapping.layers import Frame, Overlay, saturation_rings
from kurain_core.report.mapping.shading import RATES, ColourScale
from kurain_core.report.section import Context, ReportSection
from kurain_core.report.wording import utc_time

# Finer pixels would only cost time. The daily reports are many, so theirs are coarser.
MOST_PIXELS_ACROSS = 120
MOST_BRIEF_PIXELS_ACROSS = 60
LEAST_MARGIN_KM = 5.0
# The methods are made for the rates of an hour, so totals are scaled to this mean while they are mapped.
USUAL_RAIN_MM_H = 3.0


@dataclass(frozen=True)
class TotalMap:
    """A region's rain over the whole period."""

    overlay: Overlay
    frame: Frame
    scale: ColourScale


@dataclass(frozen=True)
class StormMap:
    """The hours of a storm, on the largest region's overlay."""

    frames: list[Frame]
    peak: int
    merged: list[str]
    """What took part beside the links."""


def _pixels(context: Context, overlay: Overlay, choice: MapChoice) -> np.ndarray:
    most = MOST_BRIEF_PIXELS_ACROSS if context.brief else MOST_PIXELS_ACROSS
    # A small network's map has a few pixels to a cell, so that it is not a handful of blocks.
    return overlay.view.pixels(int(np.clip(4 * overlay.view.width_km / choice.cell_km, 2, most)))


def _saturated_sensors(context: Context) -> set[str]:
    rows = context.rows("SELECT DISTINCT sensor_id FROM daily WHERE best AND saturated_mm > 0")
    return {row["sensor_id"] for row in rows}


def _total(context: Context, region: atlas.Region, choice: MapChoice, saturated_ids: set[str]) -> TotalMap | None:
    """The map of the paths' totals. One map of totals costs far less than the sum of every hour's map."""
    hourly_mm = atlas.hourly_mm(context)[region.paths]
    hours_with_data = np.isfinite(hourly_mm).any(axis=0).sum()
    if not hours_with_data:
        return None
    overlay = atlas.region_overlay(context, region, choice.reach_km, LEAST_MARGIN_KM)
    pixels = _pixels(context, overlay, choice)
    totals_mm = path_totals_mm(hourly_mm, region.tracks, choice.reach_km)[:, None]
    rain_mm = np.full(pixels.shape[:2], np.nan)
    if np.isfinite(totals_mm).any():
        hours = max(1.0, float(np.nanmean(totals_mm)) / USUAL_RAIN_MM_H)
        never = np.zeros(totals_mm.shape, bool)
        totals = Observations(region.tracks, totals_mm / hours, totals_mm * np.nan, never, never[:, 0], 60)
        field = METHODS[choice.method](totals, pixels.reshape(-1, 2), choice.reach_km)
        rain_mm = hours * field.rain_mm_h.reshape(rain_mm.shape)
    paths = instruments.paths(context)
    saturated = [paths.tracks[path] for path in region.paths if paths.sights[path].sensor_id in saturated_ids]
    scale = ColourScale.for_totals(rain_mm)
    caption = f"Total of the {hours_with_data:,} hours with data"
    return TotalMap(overlay, Frame(caption, scale.image(rain_mm), saturation_rings(overlay.view, saturated)), scale)


def _storm(context: Context, region: atlas.Region, overlay: Overlay, mapper: Mapper) -> StormMap | None:
    """The region's wettest storm, by the same hourly maps as `kurain map` makes."""
    hourly_mm = atlas.hourly_mm(context)[region.paths]
    hours = wettest_storm(hourly_mm)
    if not hours:
        return None
    mean_mm = network_mean_mm(hourly_mm[:, hours.start : hours.stop])
    pixels = _pixels(context, overlay, mapper.choice)
    first_ms = instruments.paths(context).clock.start_ms
    frames = []
    merged = set()
    for day_number, hours_of_day in groupby(hours, lambda hour: hour // 24):
        day = atlas.numbered_day(context, day_number)
        rain_mm_h = np.full((*pixels.shape[:2], 24), np.nan)
        saturated: list[list[Track]] = [[] for _ in range(24)]
        if day in context.days("retrieve"):
            day_map = mapper.day(day)
            rain_mm_h = day_map.field(pixels.reshape(-1, 2)).rain_mm_h.reshape(rain_mm_h.shape)
            for track, step in np.argwhere(day_map.observations.lower_bound):
                saturated[step].append(day_map.observations.tracks[track])
            merged |= {"gauges"} if day_map.gauge_ids else set()
            merged |= set() if day_map.radar is None else {"radar"}
        for hour in hours_of_day:
            start = utc_time(first_ms + hour * HOUR_MS)
            caption = f"Wettest storm: {start:%d %b %Y, %H}:00 to {start.hour + 1:02}:00 UTC"
            rings = saturation_rings(overlay.view, saturated[hour % 24])
            bar_share = float(mean_mm[hour - hours.start] / mean_mm.max())
            frames.append(Frame(caption, RATES.image(rain_mm_h[..., hour % 24]), rings, bar_share))
    return StormMap(frames, int(mean_mm.argmax()), sorted(merged))


def build(context: Context) -> ReportSection | None:
    """The section, if there is a map to draw. Only the largest region gets a map of its storm."""
    if not atlas.has_rain_map(context):
        return None
    regions = atlas.network_regions(context)
    mapper = atlas.hourly_mapper(context)
    saturated_ids = _saturated_sensors(context)
    totals = []
    storm = None
    for region in regions[: atlas.MOST_REGIONS]:
        if total := _total(context, region, mapper.choice, saturated_ids):
            if not totals and not context.brief:
                storm = _storm(context, region, total.overlay, mapper)
            totals.append(total)
    frames = [*(total.frame for total in totals), *(storm.frames if storm else ())]
    values = {
        "totals": totals,
        "storm": storm,
        "rates": RATES,
        "choice": mapper.choice,
        "saturated": any(frame.saturated for frame in frames),
        "regions_left_out": len(regions[atlas.MOST_REGIONS :]),
    }
    return ReportSection("Where it fell", values) if totals else None
