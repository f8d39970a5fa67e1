"""The latest figures as CSV, JSON and GeoJSON. All three have the same fields."""

import io
import json
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from kurain_core.pipeline.live.figures import Latest, Places, moment_of
from kurain_core.writers.csv_text import write_header, write_rows

Record = dict[str, Any]


def iso_time(time_ms: float | None) -> str | None:
    """A time as ISO 8601 text in UTC, or None if it is unknown."""
    return None if time_ms is None or np.isnan(time_ms) else f"{moment_of(time_ms):%Y-%m-%dT%H:%M:%SZ}"


def _rounded(values: np.ndarray, digits: int) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.round(digits).tolist()]


def _columns(places: Places, id_name: str, now_ms: int) -> dict[str, Sequence[Any]]:
    columns: dict[str, Sequence[Any]] = {
        id_name: places.ids,
        "latitude": _rounded(places.latitude, 6),
        "longitude": _rounded(_within_180(places.longitude), 6),
        "state": places.state.tolist(),
        "newest_data": [iso_time(time_ms) for time_ms in places.newest_ms.tolist()],
        "age_s": _rounded(places.age_s(now_ms), 0),
    }
    for name, totals in places.windows.items():
        columns[f"rain_{name}_mm"] = _rounded(totals.rain_mm, 3)
        columns[f"rain_low_{name}_mm"] = _rounded(totals.low_mm, 3)
        columns[f"rain_high_{name}_mm"] = _rounded(totals.high_mm, 3)
        columns[f"known_share_{name}"] = _rounded(totals.known_share, 3)
        columns[f"lower_bound_{name}"] = totals.lower_bound.tolist()
    return columns


def _within_180(longitude: np.ndarray) -> np.ndarray:
    return np.where(np.abs(longitude) > 180, (longitude + 180) % 360 - 180, longitude)


def _records(places: Places, id_name: str, now_ms: int) -> list[Record]:
    columns = _columns(places, id_name, now_ms)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _heading(latest: Latest, now_ms: int) -> Record:
    return {
        "campaign": latest.campaign,
        "time": iso_time(latest.time_ms),
        "newest_data": iso_time(latest.newest_ms),
        "age_s": None if latest.newest_ms is None else round((now_ms - latest.newest_ms) / 1000),
        "old": latest.is_old(now_ms),
    }


def as_json(latest: Latest, now_ms: int | None = None) -> Record:
    """The figures as a JSON document. Ages are counted to `now_ms`, by default the time of the update."""
    now_ms = now_ms or latest.time_ms
    sensors = _records(latest.sensors, "sensor_id", now_ms)
    return {**_heading(latest, now_ms), "sensors": sensors, "areas": _records(latest.areas, "area_id", now_ms)}


def as_geojson(latest: Latest, now_ms: int | None = None) -> Record:
    """The sensors as a GeoJSON collection: a point for a dish, and a line for a terrestrial link."""
    now_ms = now_ms or latest.time_ms
    sensors = latest.sensors
    far_ends = zip(_rounded(_within_180(sensors.far_longitude), 6), _rounded(sensors.far_latitude, 6), strict=True)
    features = []
    for record, far, is_link in zip(_records(sensors, "sensor_id", now_ms), far_ends, sensors.terrestrial, strict=True):
        near = [record["longitude"], record["latitude"]]
        kind, coordinates = ("LineString", [near, list(far)]) if is_link else ("Point", near)
        geometry = {"type": kind, "coordinates": coordinates}
        features.append({"type": "Feature", "geometry": geometry, "properties": record})
    return {"type": "FeatureCollection", **_heading(latest, now_ms), "features": features}


def _csv_bytes(latest: Latest) -> bytes:
    times = [iso_time(latest.time_ms)] * len(latest.sensors.ids)
    table = pa.table({"time": times, **_columns(latest.sensors, "sensor_id", latest.time_ms)})
    sink = io.BytesIO()
    write_header(sink, table.column_names)
    write_rows(sink, table, milliseconds=False)
    return sink.getvalue()


def _json_bytes(document: Record) -> bytes:
    return json.dumps(document, ensure_ascii=False, allow_nan=False, indent=1).encode() + b"\n"


ENCODERS: dict[str, Callable[[Latest], bytes]] = {
    ".csv": _csv_bytes,
    ".json": lambda latest: _json_bytes(as_json(latest)),
    ".geojson": lambda latest: _json_bytes(as_geojson(latest)),
}
"""The content of a file, by the ending of its name."""
