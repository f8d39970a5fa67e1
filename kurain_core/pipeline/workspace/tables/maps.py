"""The table `maps`: a day's map, with a row for each cell and a list of its steps in each column of values."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pyarrow as pa

from kurain_core.days import DAY_MS, start_ms
from kurain_core.evaluate.day_maps import Tile, tiles_of
from kurain_core.fields.gridding import Grid
from kurain_core.fields.observations import Field
from kurain_core.pipeline.workspace.arrays import list_column, number_column
from kurain_core.readers.tables.stamps import TIME

TABLE = "maps"
RATES = ("rain_mm_h", "rain_low_mm_h", "rain_high_mm_h")
STEPS_SCHEMA = pa.schema(
    {"time": TIME, "latitude": pa.float64(), "longitude": pa.float64()}
    | dict.fromkeys(RATES, pa.float32())
    | {"radar_used": pa.bool_()}
)
"""The table as SQL shows it, with a row for each cell and step."""
ROWS_AT_ONCE = 1_000_000


def tile_table(grid: Grid, tile: Tile) -> pa.Table:
    """One block of the table. It has `radar_used` only if radar was asked for."""
    values = {name: getattr(tile.field, name).astype(np.float32) for name in RATES}
    if tile.field.from_radar is not None:
        values["radar_used"] = tile.field.from_radar
    offsets = np.arange(len(tile.rows) + 1) * tile.field.rain_mm_h.shape[1]
    return pa.table(
        {
            "row": tile.rows.astype(np.int32),
            "column": tile.columns.astype(np.int32),
            "latitude": grid.latitudes(tile.rows),
            "longitude": grid.longitudes(tile.columns),
            **{name: list_column(offsets, each.ravel()) for name, each in values.items()},
        }
    )


def _by_step(block: pa.Table, name: str) -> np.ndarray:
    """A column of values as [cell, step]."""
    return block[name].combine_chunks().flatten().to_numpy(zero_copy_only=False).reshape(len(block), -1)


def stored_tiles(table: pa.Table) -> Iterator[Tile]:
    """The tiles that a day's table was written from."""
    for cells in tiles_of(table["row"].to_numpy(), table["column"].to_numpy()):
        block = table.slice(cells[0], len(cells))
        from_radar = _by_step(block, "radar_used") if "radar_used" in block.column_names else None
        field = Field(**{name: _by_step(block, name) for name in RATES}, from_radar=from_radar)
        yield Tile(block["row"].to_numpy(), block["column"].to_numpy(), field)


def step_rows(table: pa.Table, day: date) -> Iterator[pa.Table]:
    """A day's known values in blocks, with a row for each cell and step. `time` is the end of the step."""
    step_count = len(table["rain_mm_h"][0])
    cells_at_once = ROWS_AT_ONCE // step_count
    for first in range(0, len(table), cells_at_once):
        block = table.slice(first, cells_at_once)
        cells, steps = np.nonzero(np.isfinite(_by_step(block, "rain_mm_h")))
        has_radar = "radar_used" in block.column_names
        columns = [
            pa.array(start_ms(day) + (steps + 1) * (DAY_MS // step_count), TIME),
            block["latitude"].to_numpy()[cells],
            block["longitude"].to_numpy()[cells],
            *(number_column(_by_step(block, name)[cells, steps]) for name in RATES),
            _by_step(block, "radar_used")[cells, steps] if has_radar else np.zeros(len(cells), bool),
        ]
        yield pa.table(columns, schema=STEPS_SCHEMA)
