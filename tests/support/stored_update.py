"""An update's stored figures, written directly, so that a test of a page chooses every number."""

import json
import time

import numpy as np

from kurain_core.pipeline.live.figures import WINDOW_MINUTES, Frames, Latest, Places, Sensors, Totals, moment_of
from kurain_core.pipeline.live.rain_warnings.records import Neighbours, RainWarning, Reading, Warnings, save_warnings
from kurain_core.pipeline.live.snapshot import write_latest
from kurain_core.store.locations import open_objects
from tests.support.troubled import MARKUP

AREA = '</script><svg onload="alert(2)"> vallée'
WARNING = '"} 1\\n<img src=y> flood'
SETTINGS = f'[airflow]\nnow_minutes = 5\n[[warnings]]\nname = {json.dumps(WARNING)}\ndepth_mm = 30\nduration = "1h"\n'
HOUR_MM = {MARKUP: 42.0, "damp": 1.5, "dry": 0.0, "mute": np.nan}
CELL_DEG = 0.02


def add_area(folder):
    ring = [[5.7, 43.7], [5.8, 43.7], [5.8, 43.8], [5.7, 43.7]]
    feature = {"type": "Feature", "properties": {"name": AREA}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    (folder / "areas.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))


def _columns(hour_mm, time_ms):
    """Places in rows of a square lattice. All rain fell in the last 10 minutes, and one with none known is silent."""
    rain_mm = np.array(list(hour_mm.values()))
    known = np.isfinite(rain_mm)
    totals = Totals(rain_mm, 0.8 * rain_mm, 1.2 * rain_mm, known.astype(float), rain_mm > 40)
    rows, columns = np.divmod(np.arange(len(rain_mm)), int(np.ceil(np.sqrt(len(rain_mm)))))
    newest_ms = np.where(known, time_ms - 60_000, time_ms - 3 * 3_600_000).astype(float)
    state = np.where(known, "reporting", "silent")
    windows = dict.fromkeys(WINDOW_MINUTES, totals)
    return list(hour_mm), 43.7 + 0.04 * rows, 5.7 + 0.05 * columns, newest_ms, state, windows


def _frames(time_ms):
    """A shower that moves east."""
    rows, columns = (each.ravel() for each in np.mgrid[2180:2192, 280:294])
    end_ms = time_ms - time_ms % 300_000 - 300_000 * np.arange(12)[::-1]
    rain_mm_h = 60 * np.exp(-((rows[:, None] - 2186) ** 2 + (columns[:, None] - 276 - np.arange(12)) ** 2) / 6)
    return Frames(end_ms, rows, columns, CELL_DEG, CELL_DEG, rain_mm_h.astype(np.float32))


def _warning(sensor_id, rain_mm, moment):
    return RainWarning(
        name=WARNING,
        depth_mm=30,
        minutes=60,
        kind="sensor",
        place_id=sensor_id,
        latitude=43.7,
        longitude=5.7,
        state="crossed",
        highest_mm=rain_mm,
        **dict.fromkeys(("since", "high_at", "changed_at"), moment),
        reading=Reading(end=moment, rain_mm=rain_mm, low_mm=33, high_mm=None, known_share=1, saturated=True),
        neighbours=Neighbours(asked=2, agreeing=0),
    )


def store_update(folder, hour_mm=HOUR_MM, age_minutes=0):
    """Store an update whose data is a minute older than itself. Sensors with 30 mm are warned of."""
    time_ms = int(1000 * (time.time() - 60 * age_minutes))
    columns = _columns(hour_mm, time_ms)
    sensors = Sensors(
        *columns, columns[1] + 0.02, columns[2] - 0.01, np.zeros(len(hour_mm), bool), np.full(len(hour_mm), 60.0)
    )
    areas = Places(*_columns({AREA: 12.0}, time_ms))
    objects = open_objects(folder / "store")
    write_latest(objects, Latest(folder.name, time_ms, time_ms - 60_000, sensors, areas, _frames(time_ms)))
    moment = moment_of(time_ms)
    in_force = tuple(_warning(name, rain_mm, moment) for name, rain_mm in hour_mm.items() if rain_mm >= 30)
    save_warnings(objects, Warnings(time=moment, in_force=in_force))
    return time_ms
