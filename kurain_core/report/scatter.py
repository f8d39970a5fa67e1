"""The scatter of link against gauge that opens a report."""

from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from kurain_core.evaluate.paired_sums import HOUR_S
from kurain_core.report import drawing, evidence
from kurain_core.report.charts import Chart, root_axis
from kurain_core.report.section import Context

# With fewer days than this, daily totals would make too few dots.
LEAST_DAYS = 7
MANY_DOTS = 400
BEST_DAYS = """
SELECT gauge_mm, link_mm FROM paired_days
SEMI JOIN (FROM scores WHERE best) USING (gauge_id, sensor_id, channel, method)
WHERE gauge_mm > 0 OR link_mm > 0
"""


class Scatter(NamedTuple):
    """The chart, and the step that each of its dots stands for."""

    chart: Chart
    step: str


def chart_against(reference: str, reference_values: np.ndarray, link_values: np.ndarray, unit: str) -> Chart:
    """The links' values against a reference's, with the line on which they are equal."""
    top = max(reference_values.max(), link_values.max())
    drawn = Chart(root_axis(f"{reference} ({unit})", top), root_axis(f"Link ({unit})", top))
    drawn.diagonal()
    drawn.dots(reference_values, link_values, drawing.BLUE, fine=len(link_values) > MANY_DOTS)
    return drawn


def against_gauges(context: Context) -> Scatter | None:
    """Each pair's wet days by its best method, or its wet hours in a short period. None if there are none."""
    if not evidence.scores(context).rows:
        return None
    is_short = len(pc.unique(context.paired.days["day"])) < LEAST_DAYS
    if is_short and (hourly := evidence.best_rates(context, HOUR_S)):
        wet = hourly.where((hourly.gauge_mm_h > 0) | (hourly.path_mm_h > 0))
        step = "hour"
        gauge_mm = wet.gauge_mm_h * wet.hours
        link_mm = wet.path_mm_h * wet.hours
    else:
        days = context.database.table(BEST_DAYS)
        step = "day"
        gauge_mm = days["gauge_mm"].to_numpy()
        link_mm = days["link_mm"].to_numpy()
    return Scatter(chart_against("Gauge", gauge_mm, link_mm, f"mm per {step}"), step) if len(link_mm) else None
