"""The short answer on each link against its gauge, and on light against heavy rain."""

import pyarrow as pa

from kurain_core.report import classes, evidence
from kurain_core.report.section import Context, ReportSection
from kurain_core.report.tables import CHANNEL, GAUGE, SENSOR, TOTALS, ReportTable, TableColumn
from kurain_core.report.wording import hundredths, small_amount

MOST_ROWS = 8
PAIR_COLUMNS = (SENSOR, CHANNEL, GAUGE, *TOTALS, TableColumn("r_hourly", "Hourly r", hundredths))
CLASS_COLUMNS = (
    TableColumn("class", "Gauge's hourly rate (mm/h)"),
    TableColumn("hours", "Hours", small_amount),
    *TOTALS,
)


def build(context: Context) -> ReportSection | None:
    """The section, if any sensor was compared with a gauge."""
    names = ["method", *(column.key for column in PAIR_COLUMNS)]
    rows = [{name: row[name] for name in names} for row in evidence.scores(context).rows if row["best"]]
    if not rows:
        return None
    tables = {"agreement": ReportTable(evidence.nearest_pairs_first(context, rows, MOST_ROWS), PAIR_COLUMNS, MOST_ROWS)}
    if class_rows := classes.best_intensity_rows(context):
        tables["agreement_by_intensity"] = ReportTable(pa.Table.from_pylist(class_rows), CLASS_COLUMNS)
    return ReportSection("Agreement with the gauges", {}, tables)
