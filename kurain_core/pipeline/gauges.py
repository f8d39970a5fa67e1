"""The gauges stage: a day's gauge readings, checked."""

from datetime import date

import numpy as np
import pyarrow as pa

from kurain_core.campaign.gauges import DAY_S
from kurain_core.ingest.merge import merge
from kurain_core.ingest.readings import TIME
from kurain_core.pipeline.arrays import numbers
from kurain_core.pipeline.stage import Inputs, Output, Stage
from kurain_core.pipeline.suites import suite_for
from kurain_core.pipeline.workspace import Workspace
from kurain_core.quality.gate import judge
from kurain_core.retrieval.series import joined

SUMMARY = pa.schema(
    [("gauge_id", pa.string()), ("known_rows", pa.int64())]
    + [(name, pa.float64()) for name in ("completeness", "rain_mm", "max_rain_mm_h", "step_over_interval")]
)


def _plan(work: Workspace) -> dict[date, Inputs]:
    shared = {"gauges.csv": [(gauge.gauge_id, gauge.interval_s) for gauge in work.campaign.gauges]}
    return {
        day: {"gauge files": list(files.values()), "expectations": suite_for(work, "gauges").text, **shared}
        for day, files in work.gauges.days().items()
    }


def _summary(gauge_id: str, interval_s: int, time_ms: np.ndarray, rain_mm: np.ndarray) -> dict[str, object]:
    known = rain_mm[np.isfinite(rain_mm)]
    return {
        "gauge_id": gauge_id,
        "known_rows": len(known),
        "completeness": min(1.0, len(known) * interval_s / DAY_S),
        "rain_mm": known.sum() if len(known) else None,
        "max_rain_mm_h": known.max() * 3600 / interval_s if len(known) else None,
        "step_over_interval": np.median(np.diff(time_ms)) / 1000 / interval_s if len(time_ms) > 1 else None,
    }


def _compute(work: Workspace, day: date) -> dict[str, Output]:
    intervals_s = {gauge.gauge_id: gauge.interval_s for gauge in work.campaign.gauges}
    merged = list(merge(work.gauges.read_day(day)))
    listed = [series for series in merged if series.source_id in intervals_s]
    # A negative depth is a logger's code for "missing".
    depths_mm = [
        np.where((series.values >= 0) & np.isfinite(series.values), series.values, np.nan) for series in listed
    ]
    rows = [
        _summary(series.source_id, intervals_s[series.source_id], series.time_ms, rain_mm)
        for series, rain_mm in zip(listed, depths_mm, strict=True)
    ]
    verdicts = judge(pa.Table.from_pylist(rows, SUMMARY), suite_for(work, "gauges"))
    each = verdicts.take(np.repeat(np.arange(len(listed)), [len(rain_mm) for rain_mm in depths_mm] or 0))
    table = pa.table(
        {
            "gauge_id": each["gauge_id"],
            "time": pa.array(joined([series.time_ms for series in listed], np.int64), TIME),
            "rain_mm": numbers(np.where(each["accepted"].to_numpy(), joined(depths_mm, np.float64), np.nan)),
            "accepted": each["accepted"],
            "reason": each["reason"],
        }
    )
    facts = {
        "set_aside": {row["gauge_id"]: row["reason"] for row in verdicts.to_pylist() if not row["accepted"]},
        "unlisted": [series.source_id for series in merged if series.source_id not in intervals_s],
        "conflicts": sum(series.conflicts for series in merged),
    }
    return {"gauge_quality": Output(verdicts), "gauges": Output(table, facts)}


GAUGES = Stage("gauges", 1, _plan, _compute, side_tables=("gauge_quality",), days=lambda work: work.gauges.days())
