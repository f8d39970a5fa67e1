"""The stored table `area_steps`: each area's mean rain in each step of a day."""

from collections.abc import Callable
from datetime import date
from threading import Lock

import numpy as np
import pyarrow as pa
from cachetools import LRUCache, cached

from kurain_core.campaign.areas import AreaFile
from kurain_core.days import DAY_MS, HOUR_MS, start_ms
from kurain_core.fields.areas import Overlaps, area_rain, overlaps
from kurain_core.fields.gridding import Grid
from kurain_core.fields.observations import Field
from kurain_core.readers.tables.stamps import TIME

TABLE = "area_steps"
SCHEMA = pa.schema(
    {
        "time": TIME,
        "area_id": pa.string(),
        "step_s": pa.int32(),
        "rain_mm_h": pa.float32(),
        "rain_low_mm_h": pa.float32(),
        "rain_high_mm_h": pa.float32(),
        "rain_mm": pa.float32(),
        "covered_share": pa.float32(),
    }
)


def _layout_key(area_file: AreaFile, grid: Grid) -> tuple[object, ...]:
    cells = hash((grid.rows.tobytes(), grid.columns.tobytes()))
    return area_file.digest, grid.latitude_step, grid.longitude_step, cells


@cached(LRUCache(4), key=_layout_key, lock=Lock())
def _overlaps(area_file: AreaFile, grid: Grid) -> Overlaps:
    """Most days share one grid, so the polygons are cut once."""
    return overlaps(area_file.shapes, grid)


def area_table(
    area_file: AreaFile, day: date, step_ms: int, grid: Grid, field_at: Callable[[np.ndarray], Field]
) -> pa.Table:
    """A day's rows, by area and time, given the day's field at any places. `time` is the end of a step."""
    areas = area_file.areas
    if not areas:
        return SCHEMA.empty_table()
    step_count = DAY_MS // step_ms
    rain = area_rain(_overlaps(area_file, grid), field_at, step_count)
    ends_ms = start_ms(day) + np.arange(1, step_count + 1) * step_ms
    columns = {name: values.ravel() for name, values in vars(rain).items()}
    columns["time"] = np.tile(ends_ms, len(areas))
    columns["area_id"] = np.repeat(np.array([area.area_id for area in areas], object), step_count)
    columns["step_s"] = np.full(rain.rain_mm_h.size, step_ms // 1000)
    columns["rain_mm"] = columns["rain_mm_h"] * step_ms / HOUR_MS
    return pa.table([pa.array(columns[each.name], each.type, from_pandas=True) for each in SCHEMA], schema=SCHEMA)
