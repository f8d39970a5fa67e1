"""Scores from 15 minutes to a day."""

import numpy as np
import pyarrow as pa

from kurain_core.evaluate.scores import score
from kurain_core.report import drawing, evidence
from kurain_core.report.charts import Axis, Chart, number_axis
from kurain_core.report.section import Context, ReportSection
from kurain_core.report.tables import METHOD, ReportTable, Row, TableColumn
from kurain_core.report.wording import duration, hundredths, percent, whole

COLUMNS = (
    METHOD,
    TableColumn("step_s", "Step", duration),
    TableColumn("steps", "Steps of all pairs", whole),
    TableColumn("r", "r", hundredths),
    TableColumn("rmse_mm_h", "RMSE (mm/h)", hundredths),
    TableColumn("mae_mm_h", "MAE (mm/h)", hundredths),
    TableColumn("mcc", "MCC", hundredths),
    TableColumn("hit_rate", "Wet steps found", percent),
    TableColumn("false_rate", "Dry steps called wet", percent),
)


def _chart(rows: list[Row], column: str, label: str) -> Chart:
    """One score against the step, with a line for each method."""
    steps_s = sorted({row["step_s"] for row in rows})
    values = [row[column] for row in rows if row[column] is not None]
    across = Axis("Step", -0.3, len(steps_s) - 0.7, list(enumerate(map(duration, steps_s))))
    chart = Chart(across, number_axis(label, max(1, *values), min(0, *values)))
    for method in sorted({row["method"] for row in rows}):
        colour, _, _ = drawing.method_style(method)
        points = [row for row in rows if row["method"] == method and row[column] is not None]
        places = [steps_s.index(row["step_s"]) for row in points]
        chart.line(places, [row[column] for row in points], colour, method)
        chart.dots(places, [row[column] for row in points], colour)
    return chart


def build(context: Context) -> ReportSection | None:
    """The section, if any pair has a step that counts."""
    if not evidence.scores(context).rows:
        return None
    paired = context.paired
    rows: list[Row] = [
        {"method": method, "step_s": step_s} | score(subset) | {"pairs": len(np.unique(subset.pair))}
        for step_s, rates in paired.by_step.items()
        for method, subset in paired.by_method(rates)
    ]
    if not rows:
        return None
    rows.sort(key=lambda row: row["method"])
    tables = {"steps": ReportTable(pa.Table.from_pylist(rows), COLUMNS)}
    charts = []
    if not context.brief:
        pair_rows = [
            key._asdict() | {"step_s": step_s} | score(subset)
            for step_s, rates in paired.by_step.items()
            for key, subset in paired.by_pair(rates)
        ]
        tables["paired_steps"] = ReportTable(pa.Table.from_pylist(pair_rows))
        if len(paired.by_step) > 1 and any(row["r"] is not None for row in rows):
            labels = {"r": "Correlation, r (no unit)", "rmse_mm_h": "RMSE (mm/h)"}
            charts = [(label, _chart(rows, column, label)) for column, label in labels.items()]
    return ReportSection("From 15 minutes to a day", {"charts": charts}, tables)
