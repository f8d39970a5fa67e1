"""A period's paths, gauges and radar as records, read once for all the sections that want them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kurain_core.days import DAY_MS, QUARTER_MS, QUARTERS, Span, start_ms
from kurain_core.evaluate.gauge_readings import READING_COLUMNS, gauge_rain_records
from kurain_core.evaluate.gauge_scale import judge_scales
from kurain_core.evaluate.path_steps import PathSteps
from kurain_core.evaluate.records import Clock, RainRecord, regular_rates, usual_step_ms
from kurain_core.fields.tracks import Sight, Track, ground_track
from kurain_core.readers.radar.path_files import read_radar
from kurain_core.report.section import Context, once_per_report


@dataclass(frozen=True)
class PathRecords:
    """The network's rain by the quarter hour. Each list has an entry for each path."""

    clock: Clock
    sights: list[Sight]
    tracks: list[Track]
    """Up to the period's median freezing level."""
    records: list[RainRecord]
    rain_mm_h: np.ndarray
    """[path, quarter hour]."""
    freezing_levels_m: np.ndarray
    """[day, path]."""


@dataclass(frozen=True)
class RadarRecords:
    """The radar's rain along each sensor's path, and what could not be used."""

    by_sensor: dict[str, RainRecord]
    problems: list[str]


def _path_names(sights: Sequence[Sight]) -> list[str]:
    """Each path's sensor, with a number if that sensor has several paths."""
    paths_of_sensor = Counter(sight.sensor_id for sight in sights)
    seen = Counter[str]()
    names = []
    for sight in sights:
        sensor_id = sight.sensor_id
        seen[sensor_id] += 1
        names.append(sensor_id if paths_of_sensor[sensor_id] == 1 else f"{sensor_id} (path {seen[sensor_id]})")
    return names


@once_per_report
def paths(context: Context) -> PathRecords:
    """The paths that were in service, from the period's first day with results to its last."""
    days = context.days("retrieve")
    steps = PathSteps(context.campaign, context.results, days)
    sights = steps.sights
    first = min(days, default=context.first)
    last = max(days, default=context.first)
    clock = Clock.over(start_ms(first), start_ms(last) + DAY_MS, QUARTER_MS)
    day_count = clock.count // QUARTERS
    offsets = [(day - first).days for day in days]

    levels_m = np.full((day_count, len(sights)), np.nan)
    levels_m[offsets] = steps.levels_m()
    median_levels_m = np.ma.median(np.ma.masked_invalid(levels_m), axis=0).filled(np.nan) if sights else []
    tracks = list(map(ground_track, sights, median_levels_m))

    rain_mm_h = np.full((len(sights), clock.count), np.nan, np.float32)
    for offset, day in zip(offsets, days, strict=True):
        rain_mm_h[:, offset * QUARTERS : (offset + 1) * QUARTERS] = steps.rain_mm_h(day, QUARTER_MS)
    records = [
        RainRecord(name, "link", track.middle, clock, rates_mm_h)
        for name, track, rates_mm_h in zip(_path_names(sights), tracks, rain_mm_h, strict=True)
    ]
    return PathRecords(clock, sights, tracks, records, rain_mm_h, levels_m)


@once_per_report
def gauges(context: Context) -> list[RainRecord]:
    """The gauges that have a reading in the period."""
    if not context.campaign.gauges:
        return []
    tables = (context.results.read("gauges", day, list(READING_COLUMNS)) for day in context.days("gauges"))
    return gauge_rain_records(context.campaign.gauges, tables)


@once_per_report
def gauges_with_wrong_totals(context: Context) -> list[str]:
    """The ids of the gauges whose totals are implausible, or many times more or less than those around them."""
    verdicts = judge_scales(context.campaign, context.results, Span(context.first, context.last))
    return [*(suspect.gauge.name for suspect in verdicts.suspects), *verdicts.excesses] if verdicts else []


@once_per_report
def radar(context: Context) -> RadarRecords:
    """The radar's rain along the paths, from the period's files."""
    places = {channel.sensor_id: (channel.latitude, channel.longitude) for channel in context.campaign.channels}
    settings = context.campaign.settings.radar
    found = read_radar(context.radar_files, settings, places, start_ms(context.first), start_ms(context.last) + DAY_MS)
    records = {}
    problems = list(found.problems)
    for sensor_id, pieces in found.pieces.items():
        end_ms, rain_mm = map(np.concatenate, zip(*pieces, strict=True))
        stamps_ms = np.unique(end_ms)
        if len(stamps_ms) < 2:
            continue
        if step_ms := usual_step_ms(stamps_ms):
            clock, rain_mm_h = regular_rates(end_ms, rain_mm, step_ms)
            records[sensor_id] = RainRecord(sensor_id, "radar", places[sensor_id], clock, rain_mm_h)
        else:
            problems.append(f"radar: the stamps of {sensor_id} keep no step of whole minutes that divides a day.")
    return RadarRecords(records, problems)
