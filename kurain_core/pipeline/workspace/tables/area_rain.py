"""The stored table `areas`: each area's mean rain in each step of a day."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pyarrow as pa

from kurain_core.campaign.areas import Area
from kurain_core.days import DAY_MS, HOUR_MS, start_ms
from kurain_core.fields.areas import AreaRain
from kurain_core.readers.tables.stamps import TIME

TABLE = "areas"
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


def area_table(areas: Sequence[Area], day: date, rain: AreaRain) -> pa.Table:
    """A day's rows, by area and time. The steps fill the day, and `time` is the end of each."""
    step_count = rain.rain_mm_h.shape[1]
    step_ms = DAY_MS // step_count
    ends_ms = start_ms(day) + np.arange(1, step_count + 1) * step_ms
    columns = {name: values.ravel() for name, values in vars(rain).items()}
    columns["time"] = np.tile(ends_ms, len(areas))
    columns["area_id"] = np.repeat(np.array([area.area_id for area in areas], object), step_count)
    columns["step_s"] = np.full(rain.rain_mm_h.size, step_ms // 1000)
    columns["rain_mm"] = columns["rain_mm_h"] * step_ms / HOUR_MS
    return pa.table([pa.array(columns[each.name], each.type, from_pandas=True) for each in SCHEMA], schema=SCHEMA)
