"""Which stages and days an update redoes. All else waits for the daily run, which finds it stale."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pyarrow.compute as pc

from kurain_core.days import HOUR_MS, ONE_DAY, Span, start_ms
from kurain_core.pipeline.run import STAGES
from kurain_core.pipeline.stage import Stage, stale_days
from kurain_core.pipeline.stages.retrieve.midnights import DUMPS_BESIDE
from kurain_core.pipeline.workspace.arrays import list_values
from kurain_core.pipeline.workspace.workspace import Workspace

# Two days hold the last 24 hours. A third gives the older one its dry level, in a store that has none yet.
DAY_COUNT = 3
# For so long after midnight, new data still changes the rain of the day before by enough to matter.
SETTLING_MS = 3 * HOUR_MS
FROM_OTHER_DAYS = {
    "check": {"dumps"},
    "segment": {"levels"},
    "long_rain": {"hourly levels"},
    "baseline": {"wet periods", "long rain"},
    "retrieve": {DUMPS_BESIDE},
}
"""The inputs by which a day goes stale whenever the next day grows."""
# A change in these alone can wait. Planning `calibrate` also reads the evidence of all days.
CAN_WAIT = ("calibrate", "freezing_level", "rain_areas")


def _needed_for(name: str) -> set[str]:
    return {name}.union(*map(_needed_for, STAGES[name].needs))


CHAIN: dict[str, Stage] = {
    name: replace(stage, reach_days=0) for name, stage in STAGES.items() if name in _needed_for("retrieve")
}
"""The stages that lead to the rain, in order. Each takes just the days that it is given."""


def newest_days(work: Workspace, today: date) -> list[date]:
    """The last day with data up to today, after the days just before it. Later days come of a wrong clock."""
    days = sorted(day for day in work.signal_days() if day <= today)
    return [day for day in days if day > days[-1] - timedelta(DAY_COUNT)]


def last_stamps_ms(work: Workspace, day: date) -> dict[str, int]:
    """Each sensor's last stamp on an ingested day, by its id in the dumps."""
    table = work.results.read("ingest", day, ["sensor_id", "time"])
    counts = pc.list_value_length(table["time"]).to_numpy()
    if not counts.any():
        return {}
    # An empty list stands for the stamps of the row above, so its running count leads to that row's last.
    last_ms = list_values(table, "time").view(np.int64)[counts.cumsum() - 1]
    return {
        name: stamp_ms for stamp_ms, name in sorted(zip(last_ms.tolist(), table["sensor_id"].to_pylist(), strict=True))
    }


def _is_young(work: Workspace, day: date) -> bool:
    """Whether most sensors' records of a day end in its first hours."""
    stamps_ms = list(last_stamps_ms(work, day).values())
    return not stamps_ms or bool(np.median(stamps_ms) < start_ms(day) + SETTLING_MS)


def _can_wait(work: Workspace, day: date) -> bool:
    """Whether a day has its rain, and is stale at most because the days beside it have changed."""
    if day not in work.results.stamps("retrieve"):
        return False
    for name, stage in CHAIN.items():
        if name in CAN_WAIT:
            continue
        work.forget_shared()
        stale = stale_days(work, stage, Span(day, day)).get(day)
        if stale and not (stale.changed and set(stale.changed) <= FROM_OTHER_DAYS.get(name, set())):
            return False
    return all(
        day in work.results.stamps(table) for stage in ("calibrate", "freezing_level") for table in CHAIN[stage].tables
    )


def span_to_redo(work: Workspace, days: list[date]) -> Span:
    """The part of the `newest_days` that cannot wait. The last of them must be ingested."""
    last = days[-1]
    if missing := [day for day in days[:-1] if day not in work.results.stamps("retrieve")]:
        return Span(missing[0], last)
    before = last - ONE_DAY
    if before in days and (_is_young(work, last) or not _can_wait(work, before)):
        return Span(before, last)
    return Span(last, last)
