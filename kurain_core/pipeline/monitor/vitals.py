"""A few counts that say whether a campaign is well, for a monitoring system to collect."""

from datetime import date
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from kurain_core.days import Span, start_ms
from kurain_core.pipeline.monitor.day_totals import newest_rain_day
from kurain_core.pipeline.run import STAGES, TABLES
from kurain_core.pipeline.stage import stale_days
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.store.results import dated
from kurain_core.store.sql import Database


class SensorCounts(NamedTuple):
    """How many sensors there are, and how many are in each state."""

    in_service: int
    reporting: int
    set_aside: int
    silent: int


def sensor_counts(work: Workspace) -> SensorCounts | None:
    """The counts of the newest day with retrieved rain, as the network page's grid has them. None without one."""
    day = newest_rain_day(work)
    if day is None:
        return None
    quality = dated(work.results.read("quality", day), day)
    daily = dated(work.results.read("daily", day), day)
    with Database({"quality": lambda: quality, "daily": lambda: daily}) as database:
        states = database.table("SELECT state FROM sensor_days")["state"].to_pylist()
    reporting = states.count("complete") + states.count("partial")
    return SensorCounts(len(states), reporting, states.count("set_aside"), states.count("silent"))


def newest_sample_ms(work: Workspace, now_ms: int) -> int | None:
    """The newest stamp that has been ingested, or None. A stamp after the present says nothing of the feed."""
    for day in sorted((day for day in work.results.stamps("ingest") if start_ms(day) <= now_ms), reverse=True):
        time_ms = pc.list_flatten(work.results.read("ingest", day, ["time"])["time"]).cast(pa.int64())
        if (newest_ms := pc.max(time_ms.filter(pc.less_equal(time_ms, now_ms))).as_py()) is not None:
            return int(newest_ms)
    return None


def days_to_compute(work: Workspace) -> set[date]:
    """The days that are stale in any stage."""
    work.results.list_together(TABLES)
    return {day for stage in STAGES.values() for day in stale_days(work, stage, Span())}
