"""Where the rain fell: a map of the period's total, and one that steps through its wettest storm."""

from dataclasses import dataclass
from itertools import compress, groupby

import numpy as np

from kurain_core.days import DAY_MS, HOUR_MS, QUARTER_MS
from kurain_core.evaluate.day_maps import DayMap, MapChoice
from kurain_core.evaluate.records import Clock
from kurain_core.evaluate.storms import network_mean_mm, path_totals_mm, wettest_storm
from kurain_core.fields.totals import map_of_totals
from kurain_core.report import atlas, instruments
from kurain_core.report.mapping.framing import LEAST_MARGIN_KM, MOST_REGIONS
from kurain_core.report.mapping.layers import Frame, Overlay, saturation_rings
from kurain_core.report.mapping.shading import RATES, ColourScale
from kurain_core.report.section import Context, ReportSection
from kurain_core.report.wording import utc_time

# Finer pixels would only cost time. The daily reports are many, so theirs are coarser.
MOST_PIXELS_ACROSS = 120
MOST_BRIEF_PIXELS_ACROSS = 60
MOST_SHORT_STORM_HOURS = 6


@dataclass(frozen=True)
class TotalMap:
    """A region's rain over the whole period."""

    overlay: Overlay
    frame: Frame
    scale: ColourScale


@dataclass(frozen=True)
class StormMap:
    """The steps of a storm, on the largest region's overlay."""

    frames: list[Frame]
    peak: int
    choice: MapChoice
    merged: list[str]
    """What took part beside the links."""


def _pixels(context: Context, overlay: Overlay, choice: MapChoice) -> np.ndarray:
    most = MOST_BRIEF_PIXELS_ACROSS if context.brief else MOST_PIXELS_ACROSS
    # A small network's map has a few pixels to a cell, so that it is not a handful of blocks.
    return overlay.view.pixels(int(np.clip(4 * overlay.view.width_km / choice.cell_km, 2, most)))


def _saturated_sensors(context: Context) -> set[str]:
    rows = context.rows("SELECT DISTINCT sensor_id FROM daily WHERE best AND saturated_share > 0")
    return {row["sensor_id"] for row in rows}


def _total(context: Context, region: atlas.Region, choice: MapChoice, saturated_ids: set[str]) -> TotalMap | None:
    """The map of the paths' totals. One map of totals costs far less than the sum of every hour's map."""
    hourly_mm = atlas.hourly_mm(context)[region.paths]
    hours_with_data = np.isfinite(hourly_mm).any(axis=0).sum()
    if not hours_with_data:
        return None
    overlay = atlas.region_overlay(context, region, choice.reach_km, LEAST_MARGIN_KM)
    pixels = _pixels(context, overlay, choice)
    totals_mm = path_totals_mm(hourly_mm, region.tracks, choice.reach_km)
    rain_mm = map_of_totals(region.tracks, totals_mm, pixels, choice.method, choice.reach_km)
    paths = instruments.paths(context)
    saturated = [paths.tracks[path] for path in region.paths if paths.sights[path].sensor_id in saturated_ids]
    scale = ColourScale.for_totals(rain_mm)
    caption = f"Total of the {hours_with_data:,} hours with data"
    return TotalMap(overlay, Frame(caption, scale.image(rain_mm), saturation_rings(overlay.view, saturated)), scale)


def _day_frames(context: Context, day_map: DayMap, overlay: Overlay, steps: list[int]) -> list[tuple[str, str]]:
    """The image and the saturation rings of some steps of a day."""
    pixels = _pixels(context, overlay, day_map.choice)
    rain_mm_h = day_map.field(pixels.reshape(-1, 2)).rain_mm_h.reshape(*pixels.shape[:2], -1)
    observations = day_map.observations
    frames = []
    for step in steps:
        saturated = list(compress(observations.tracks, observations.lower_bound[:, step]))
        frames.append((RATES.image(rain_mm_h[..., step]), saturation_rings(overlay.view, saturated)))
    return frames


def _caption(start_ms: int, step_ms: int) -> str:
    start = utc_time(start_ms)
    return f"Wettest storm: {start:%d %b %Y, %H:%M} to {utc_time(start_ms + step_ms):%H:%M} UTC"


def _storm(context: Context, region: atlas.Region, overlay: Overlay) -> StormMap | None:
    """The region's wettest storm, by the same maps as `kurain map` makes."""
    hours = wettest_storm(atlas.hourly_mm(context)[region.paths])
    if not hours:
        return None
    # Gauges and radar may be hourly, so only a map of links alone shows a short storm by the quarter hour.
    is_short = len(hours) <= MOST_SHORT_STORM_HOURS and not context.campaign.settings.maps.merge
    step_ms = QUARTER_MS if is_short else HOUR_MS
    mapper = atlas.mapper(context, step_ms)
    paths = instruments.paths(context)
    clock = Clock(step_ms, paths.clock.start_ms + hours.start * HOUR_MS, len(hours) * HOUR_MS // step_ms)
    mean_mm_h = network_mean_mm(np.array([paths.records[path].rates_on(clock) for path in region.paths]))
    bar_shares = mean_mm_h / (mean_mm_h.max() or 1)
    starts_ms = clock.edges_ms[:-1].tolist()

    pictures = []
    merged = set()
    for day, starts_of_day_ms in groupby(starts_ms, lambda start_ms: utc_time(start_ms).date()):
        steps = [start_ms % DAY_MS // step_ms for start_ms in starts_of_day_ms]
        if day not in context.days("retrieve"):
            pictures += [(RATES.image(np.full((1, 1), np.nan)), "")] * len(steps)
            continue
        day_map = mapper.day(day)
        pictures += _day_frames(context, day_map, overlay, steps)
        if day_map.gauge_ids:
            merged.add("gauges")
        if day_map.radar is not None:
            merged.add("radar")
    frames = [
        Frame(_caption(start_ms, step_ms), image, rings, bar_share)
        for start_ms, (image, rings), bar_share in zip(starts_ms, pictures, bar_shares.tolist(), strict=True)
    ]
    return StormMap(frames, int(mean_mm_h.argmax()), mapper.choice, sorted(merged))


def build(context: Context) -> ReportSection | None:
    """The section, if there is a map to draw. Only the largest region gets a map of its storm."""
    if not atlas.has_rain_map(context):
        return None
    regions = atlas.network_regions(context)
    choice = MapChoice.of(context.campaign.settings, HOUR_MS)
    saturated_ids = _saturated_sensors(context)
    totals: list[TotalMap] = []
    storm = None
    for region in regions[:MOST_REGIONS]:
        if total := _total(context, region, choice, saturated_ids):
            if not totals and not context.brief:
                storm = _storm(context, region, total.overlay)
            totals.append(total)
    frames = [*(total.frame for total in totals), *(storm.frames if storm else ())]
    values = {
        "totals": totals,
        "storm": storm,
        "rates": RATES,
        "choice": choice,
        "saturated": any(frame.saturated for frame in frames),
        "regions_left_out": len(regions[MOST_REGIONS:]),
    }
    return ReportSection("Where it fell", values) if totals else None
