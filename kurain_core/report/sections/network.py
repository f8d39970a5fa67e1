"""Each link's own rain, which needs no gauge."""

from functools import partial

import pyarrow as pa

from kurain_core.report import evidence
from kurain_core.report.section import Context, ReportSection
from kurain_core.report.tables import (
    CHANNEL,
    SENSOR,
    ReportTable,
    TableColumn,
)
from kurain_core.report.wording import (
    number,
    percent,
)

MOST_ROWS = 40
tenths_or_unknown = partial(number, missing="unknown")
COLUMNS = (
    SENSOR,
    CHANNEL,
    TableColumn("methods", "Method"),
    TableColumn("rain_mm", "Rain (mm)", tenths_or_unknown),
    TableColumn("max_rain_mm_h", "Highest rate (mm/h)", tenths_or_unknown),
    TableColumn("known_share", "Time known", percent),
    TableColumn("latest_gain_offset_db", "Latest ΔG (dB)", partial(number, decimals=2, missing="–"), dishes_only=True),
)


def build(context: Context) -> ReportSection:
    """The section, which every report has."""
    totals = evidence.channel_totals(context)
    rows = [row | {"known_share": (row["known_days"] or 0) / context.day_count} for row in totals]
    if len(rows) > MOST_ROWS:
        rows.sort(key=lambda row: -(row["rain_mm"] or 0))
    tables = {
        "links": ReportTable(pa.Table.from_pylist(rows), context.relevant_columns(COLUMNS), MOST_ROWS),
        "network_days": ReportTable(pa.Table.from_pylist(evidence.network_days(context))),
    }
    return ReportSection("Each link's rain", {}, tables)
