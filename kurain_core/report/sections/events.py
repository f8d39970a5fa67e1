"""The rain events, with the largest drawn as signal, baseline and rain."""

import numpy as np

from kurain_core.days import HOUR_MS
from kurain_core.evaluate.events import LONGEST_REFERENCE_STEP_MS, Event, find_events, reference_totals_mm
from kurain_core.evaluate.records import RainRecord
from kurain_core.fields.tracks import distances_to_tracks_km, ground_track
from kurain_core.report import instruments
from kurain_core.report.event_figure import draw_event
from kurain_core.report.section import Context, ReportSection
from kurain_core.report.tables import (
    Row,
    TableColumn,
    table_of_rows,
)
from kurain_core.report.wording import (
    date_and_time,
    hundredths,
    percent,
    tenths,
    tenths_or_dash,
    utc_time,
    whole,
)

MOST_DRAWN = 2
MOST_ROWS = 8
COLUMNS = [
    TableColumn("start", "Start (UTC)", date_and_time),
    TableColumn("hours", "Length (h)", hundredths),
    TableColumn("paths", "Paths with rain", whole),
    TableColumn("link", "Wettest link"),
    TableColumn("rain_mm", "Its rain (mm)", tenths),
    TableColumn("peak_mm_h", "15 min peak (mm/h)", tenths),
    TableColumn("coverage", "Time known", percent),
]
GAUGE_COLUMNS = [TableColumn("gauge_id", "Gauge nearby"), TableColumn("gauge_mm", "Gauge (mm)", tenths_or_dash)]
RADAR_COLUMNS = [TableColumn("radar_mm", "Radar (mm)", tenths_or_dash)]
References = dict[int, RainRecord]
"""The gauge or radar record to set beside each path that has one."""


def _nearest_gauges(context: Context) -> References:
    """Each path's nearest gauge, among those within reach that are quick enough to time an event."""
    quick = [gauge for gauge in instruments.gauges(context) if gauge.clock.step_ms <= LONGEST_REFERENCE_STEP_MS]
    sites = [ground_track(sight, np.nan) for sight in instruments.paths(context).sights]
    if not quick or not sites:
        return {}
    apart_km = distances_to_tracks_km(np.array([gauge.place for gauge in quick]), sites).T
    reach_km = context.campaign.settings.report.max_distance_km
    return {path: quick[km.argmin()] for path, km in enumerate(apart_km) if km.min() <= reach_km}


def _radars(context: Context) -> References:
    if context.brief:
        return {}
    by_sensor = instruments.radar(context).by_sensor
    sights = instruments.paths(context).sights
    return {path: by_sensor[sight.sensor_id] for path, sight in enumerate(sights) if sight.sensor_id in by_sensor}


def _totals_mm(events: list[Event], references: References) -> list[float]:
    """The rain of each event by its path's reference, or NaN."""
    totals_mm = np.full(len(events), np.nan)
    for path, record in references.items():
        if indices := [index for index, event in enumerate(events) if event.path == path]:
            totals_mm[indices] = reference_totals_mm(record, [events[index] for index in indices])
    return totals_mm.tolist()


def build(context: Context) -> ReportSection | None:
    """The section, if any rain rate is known."""
    paths = instruments.paths(context)
    if not np.isfinite(paths.rain_mm_h).any():
        return None
    events = find_events(paths.records)
    gauges = _nearest_gauges(context)
    radars = _radars(context)
    rows: list[Row] = [
        {
            "start": utc_time(event.start_ms),
            "hours": (event.end_ms - event.start_ms) / HOUR_MS,
            "paths": event.path_count,
            "link": paths.records[event.path].name,
            "rain_mm": event.rain_mm,
            "peak_mm_h": event.peak_mm_h,
            "coverage": event.coverage,
            "gauge_id": gauges[event.path].name if event.path in gauges else None,
            "gauge_mm": gauge_mm,
            "radar_mm": radar_mm,
        }
        for event, gauge_mm, radar_mm in zip(
            events, _totals_mm(events, gauges), _totals_mm(events, radars), strict=True
        )
    ]
    figures = []
    for event in [] if context.brief else events[:MOST_DRAWN]:
        references = [by_path[event.path] for by_path in (gauges, radars) if event.path in by_path]
        if drawn := draw_event(context, paths.sights[event.path], event, references):
            channel, image = drawn
            start = date_and_time(utc_time(event.start_ms))
            figures.append((f"{start}: {paths.records[event.path].name}, channel {channel}", image))
    columns = list(COLUMNS)
    if gauges:
        columns += GAUGE_COLUMNS
    if radars:
        columns += RADAR_COLUMNS
    return ReportSection("Events", {"figures": figures}, {"events": table_of_rows(rows, columns, MOST_ROWS)})
