"""A store of three dishes in a row, with rain, gauges and radar that the test gives, for making maps."""

import json

import numpy as np
import pandas as pd

from kurain_core.days import DAY_MS, HOUR_MS
from kurain_core.pipeline.workspace.tables.radar import Slot, as_counts, radar_table
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.store.fingerprint import digest_of_table
from kurain_core.store.results import Stamp
from tests.support.made_store import KM_PER_DEGREE, START, gauge, link, made_store, put

DAYS = [(START + pd.Timedelta(days=offset)).date() for offset in range(4)]
SETTINGS = '[freezing_level]\nsources = ["climatology"]\n[report]\nmap_reach_km = 6\n'
# A shower of three hours on each day, at a different time. The rate is the same in all quarters of an hour.
HOURLY_MM_H = np.zeros((len(DAYS), 24))
for _day, _hour in enumerate((2, 11, 5, 17)):
    HOURLY_MM_H[_day, _hour : _hour + 3] = 2, 8, 4
HOURLY_MM_H = HOURLY_MM_H.ravel()


def north(km):
    return 44 + km / KM_PER_DEGREE


def configure(folder, settings=""):
    (folder / "campaign.toml").write_text(SETTINGS + settings)
    return Workspace(folder)


def three_dishes(folder, settings=""):
    """At 0, 2 and 4 km north of 44°N 9°E. Each has HOURLY_MM_H."""
    links = [link(np.repeat(HOURLY_MM_H, 4), "15min", sensor_id=name) for name in "abc"]
    made_store(folder, links, distances_km={"a": 0, "b": 2, "c": 4})
    return configure(folder, settings)


def add_gauges(folder, gauges, days=DAYS):
    """Store gauges, each as (km north, interval, depths), on some days."""
    sites = [(name, north(km), 9, interval) for name, (km, interval, _) in gauges.items()]
    columns = ["gauge_id", "latitude", "longitude", "interval"]
    pd.DataFrame(sites, columns=columns).to_csv(folder / "gauges.csv", index=False)
    work = Workspace(folder)
    readings = pd.concat(gauge(mm, interval, gauge_id=name) for name, (_, interval, mm) in gauges.items())
    for day, rows in readings.groupby((readings.time - pd.Timedelta("1ms")).dt.date):
        if day in days:
            put(work, "gauges", day, rows)
            totals = rows.groupby("gauge_id").rain_mm.agg(rain_mm="sum", max_rain_mm_h="max").reset_index()
            put(work, "gauge_quality", day, totals.assign(accepted=True, reason="", completeness=1.0))


def add_radar(folder, day, gap_hours=(), north_edge_km=20):
    """Store an hourly radar grid of 1 km that agrees with the dishes."""
    latitude, longitude = np.meshgrid(north(np.arange(-15, north_edge_km + 0.5)), 9 + np.arange(-15, 16) / 80)
    slots = {}
    for hour, start_ms in enumerate(range(0, DAY_MS, HOUR_MS)):
        if hour not in gap_hours:
            rain_mm_h = np.full(latitude.size, HOURLY_MM_H[24 * DAYS.index(day) + hour])
            slots[Slot(start_ms, start_ms + HOUR_MS, HOUR_MS)] = as_counts(rain_mm_h)
    table = radar_table(latitude.ravel(), longitude.ravel(), slots)
    Workspace(folder).results.write("radar", day, table, Stamp({}, digest_of_table(table), {}))


def add_area(folder, name="valley", north_km=3):
    """Write areas.geojson, with one box around the dishes."""
    ring = [[8.99, 44], [9.01, 44], [9.01, north(north_km)], [8.99, north(north_km)], [8.99, 44]]
    feature = {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    (folder / "areas.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
