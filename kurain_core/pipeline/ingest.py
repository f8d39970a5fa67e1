"""The ingest stage: all the dumps' rows for a day, as one series for each sensor and channel."""

from datetime import date

import numpy as np
import pyarrow as pa

from kurain_core.ingest.merge import merge
from kurain_core.ingest.stamps import TIME
from kurain_core.pipeline.arrays import lists
from kurain_core.pipeline.stage import Inputs, Output, Stage
from kurain_core.pipeline.workspace import Workspace
from kurain_core.retrieval.series import joined


def _plan(work: Workspace) -> dict[date, Inputs]:
    return {day: {"dumps": list(files.values())} for day, files in work.signals.days().items()}


def _compute(work: Workspace, day: date) -> dict[str, Output]:
    merged = list(merge(work.signals.read_day(day)))
    offsets = np.cumsum([0, *(len(series.time_ms) for series in merged)])
    table = pa.table(
        {
            "sensor_id": pa.array([series.source_id for series in merged], pa.string()),
            "channel": pa.array([series.measurement for series in merged], pa.string()),
            "time": lists(offsets, pa.array(joined([series.time_ms for series in merged], np.int64), TIME)),
            "level_db": lists(offsets, joined([series.values for series in merged], np.float32)),
        }
    )
    facts = {
        "conflicts": sum(series.conflicts for series in merged),
        "unchanging": any(np.nanmin(series.values) == np.nanmax(series.values) for series in merged),
    }
    return {"ingest": Output(table, facts, by_content=False)}


INGEST = Stage("ingest", 3, _plan, _compute, reach_days=5)
