"""Whether path and gauge agree on which days were rainy, and how much rain fell on the days when they do not."""

import numpy as np
import pyarrow as pa

from kurain_core.report import drawing, evidence
from kurain_core.report.charts import Axis, Chart, root_axis
from kurain_core.report.section import Context, ReportSection
from kurain_core.report.tables import PAIR_COLUMNS, ReportTable, Row, TableColumn
from kurain_core.report.wording import hundredths, percent, tenths, whole

MOST_ROWS = 20
MOST_DAYS = 10
LEAST_DAYS_DRAWN = 5
# Dots of like depths are set a little apart, so that they do not hide each other.
JITTER = (0, 0.1, -0.1, 0.05, -0.05)
SUMMED = ("hit_days", "missed_days", "false_days", "dry_days", "missed_mm", "false_mm", "gauge_mm", "link_mm")
WRONG_DAYS = """
FROM rainy_days WHERE outcome IN ('false', 'missed')
ORDER BY greatest(gauge_mm, link_mm) DESC, day, gauge_id, sensor_id, channel, method
"""
CONFUSION_COLUMNS = (
    *PAIR_COLUMNS,
    TableColumn("hit_days", "Both rainy", whole),
    TableColumn("missed_days", "Missed", whole),
    TableColumn("false_days", "False", whole),
    TableColumn("dry_days", "Both dry", whole),
    TableColumn("accuracy", "Days agreed", percent),
    TableColumn("missed_mm", "Gauge rain on missed days (mm)", tenths),
    TableColumn("false_mm", "Link rain on false days (mm)", tenths),
)
DAY_COLUMNS = (
    TableColumn("day", "Day"),
    *PAIR_COLUMNS,
    TableColumn("outcome", "Kind"),
    TableColumn("gauge_mm", "Gauge (mm)", hundredths),
    TableColumn("link_mm", "Link (mm)", hundredths),
)


def _chart(days: list[Row]) -> Chart:
    """The rain on the missed days and on the false days, as dots with a box at their quartiles."""
    top_mm = max(max(row["gauge_mm"], row["link_mm"]) for row in days)
    chart = Chart(root_axis("Rain on that day (mm)", top_mm), Axis("", -0.5, 1.5, []))
    kinds = (("missed", "gauge", drawing.VERMILION), ("false", "link", drawing.BLUE))
    for place, (outcome, instrument, colour) in enumerate(kinds):
        if depths_mm := [row[f"{instrument}_mm"] for row in days if row["outcome"] == outcome]:
            label = f"{outcome} days ({instrument}'s rain)"
            chart.dots(depths_mm, place + np.resize(JITTER, len(depths_mm)), colour, label)
            lower, middle, upper = np.percentile(depths_mm, [25, 50, 75])
            box_mm = [middle, lower, lower, upper, upper, middle, middle]
            chart.line(box_mm, place + 0.25 * np.array([-1, -1, 1, 1, -1, -1, 1]), drawing.INK)
    return chart


def build(context: Context) -> ReportSection | None:
    """The section, if any pair has a day that counts."""
    best_pairs = {evidence.key_of(row) for row in evidence.scores(context).rows if row["best"]}
    if context.brief or not (rows := context.rows("FROM confusion")):
        return None
    rows = [row | {"best": evidence.key_of(row) in best_pairs} for row in rows]
    wrong_days = [row for row in context.rows(WRONG_DAYS) if evidence.key_of(row) in best_pairs]
    values = {
        "sums": {name: sum(row[name] for row in rows if row["best"]) for name in SUMMED},
        "pairs": sum(row["best"] for row in rows),
        "chart": _chart(wrong_days) if len(wrong_days) >= LEAST_DAYS_DRAWN else None,
    }
    tables = {
        "rainy_days": ReportTable(evidence.nearest_pairs_first(context, rows, MOST_ROWS), CONFUSION_COLUMNS, MOST_ROWS),
        "false_and_missed_days": ReportTable(pa.Table.from_pylist(wrong_days), DAY_COLUMNS, MOST_DAYS),
    }
    return ReportSection("Rainy days", values, tables)
