"""The ingest stage: all the dumps' rows for a day, as one series for each sensor and channel."""

from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np
import pyarrow as pa

from kurain_core.days import DAY_MS, YOUNG_DAY_MS, start_ms
from kurain_core.pipeline.stage import Inputs, Output, Stage
from kurain_core.pipeline.workspace.arrays import list_column
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.quality.repeats import LEAST_STUCK_SAMPLES
from kurain_core.readers.holds import Hold, levels_are_changes_only, poll_step_ms, repeated
from kurain_core.readers.merge import MergedSeries, count_repeats, merge
from kurain_core.readers.tables.stamps import TIME
from kurain_core.retrieval.series import joined, runs_of


def _days_read(work: Workspace, day: date) -> list[date]:
    """The days whose dumps a day needs: its own, and those from which a value may hold."""
    return [*work.signals.extents().days_held_into(day), day]


def _inputs(work: Workspace, day: date) -> Inputs:
    inputs: dict[str, object] = {"dumps": work.signals.digests(_days_read(work, day))}
    if holds := work.signals.extents().holds(day):
        inputs["how long values hold"] = holds
    return inputs


def _plan(work: Workspace) -> dict[date, Inputs]:
    return {day: _inputs(work, day) for day in work.signals.days()}


def _filled(series: MergedSeries, hold: Hold, day: date) -> MergedSeries:
    """A day of a log of changes, as it would be had the logger written a row each time that it looked."""
    step_ms = poll_step_ms(series.time_ms)
    from_ms = start_ms(day)
    # A sample stands for the step after it, so none is due at the limit itself.
    hold = hold._replace(limit_ms=hold.limit_ms - 1)
    time_ms, rows = repeated(series.time_ms, hold, step_ms, from_ms, from_ms + DAY_MS, clearance_ms=step_ms // 2)
    return replace(series, time_ms=time_ms, values=series.values[rows])


def _logs_repeats(series: MergedSeries, day: date) -> bool:
    """Whether the logger itself wrote one value often enough in a row, on a day, to be judged stuck."""
    level_db = series.values[series.time_ms >= start_ms(day)]
    starts, stops = runs_of(level_db[1:] == level_db[:-1])
    return bool((stops - starts + 1 >= LEAST_STUCK_SAMPLES).any())


def _with_held_values(logged: list[MergedSeries], holds: dict[str, Hold], day: date) -> dict[int, MergedSeries]:
    """The filled series that have a level on a day, by their positions in `logged`."""
    filled = {
        position: _filled(series, hold, day)
        for position, series in enumerate(logged)
        if (hold := holds.get(series.source_id.casefold()))
    }
    return {position: series for position, series in filled.items() if not np.isnan(series.values).all()}


def _time_column(merged: list[MergedSeries]) -> pa.Array:
    """Each series' stamps. A sensor's channels are logged together, so an empty list stands for the row above's."""
    times_ms = [series.time_ms for series in merged]
    times_ms[1:] = [time_ms[:0] if np.array_equal(above, time_ms) else time_ms for above, time_ms in pairwise(times_ms)]
    return list_column(np.cumsum([0, *map(len, times_ms)]), pa.array(joined(times_ms, np.int64), TIME))


def _compute(work: Workspace, day: date) -> dict[str, Output]:
    holds = work.signals.extents().holds(day)
    tables = work.signals.read_day(day)
    merged = list(merge(tables))
    facts = count_repeats(merged, work.signals.table_digests(day))
    held_column = {}
    if holds:
        earlier = [table for each in _days_read(work, day)[:-1] for table in work.signals.read_day(each)]
        logged = list(merge(earlier + tables, every_blank=True))
        filled = _with_held_values(logged, holds, day)
        # Tells the check that a series' long runs of one value are not the logger's.
        held_column["held"] = pa.array([not _logs_repeats(logged[position], day) for position in filled], pa.bool_())
        merged = list(filled.values())
    else:
        sensor_ids = {series.source_id for series in merged if levels_are_changes_only(series.time_ms, series.values)}
        facts["changes_only"] = sorted(sensor_ids)
    levels_db = [series.values for series in merged]
    table = pa.table(
        {
            "sensor_id": pa.array([series.source_id for series in merged], pa.string()),
            "channel": pa.array([series.measurement for series in merged], pa.string()),
            "time": _time_column(merged),
            "level_db": list_column(np.cumsum([0, *map(len, levels_db)]), joined(levels_db, np.float32)),
            **held_column,
        }
    )
    # Tells the check, without its reading the table, whether some channel may be frozen.
    facts["unchanging"] = any(np.fmin.reduce(level_db) == np.fmax.reduce(level_db) for level_db in levels_db)
    # Tells it too whether some channel needs the day before.
    facts["short"] = any((series.time_ms[-1:] < start_ms(day) + YOUNG_DAY_MS).any() for series in merged)
    return {"ingest": Output(table, facts, by_content=False)}


INGEST = Stage("ingest", version=5, plan=_plan, compute=_compute)
