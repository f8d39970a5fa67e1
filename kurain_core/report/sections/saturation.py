"""The share of the rain that fell while a receiver was at the end of its range."""

from kurain_core.report.section import Context, ReportSection
from kurain_core.report.tables import (
    CHANNEL,
    METHOD,
    SENSOR,
    ReportTable,
    TableColumn,
)
from kurain_core.report.wording import (
    percent,
    small_amount,
    tenths,
)

CAUTION_FROM_SHARE = 0.05
MOST_ROWS = 10
QUERY = """
SELECT sensor_id, channel, string_agg(DISTINCT method, ', ' ORDER BY method) AS method, sum(rain_mm) AS rain_mm,
    sum(saturated_mm) AS saturated_mm, sum(saturated_mm) / nullif(sum(rain_mm), 0) AS share_of_rain,
    sum(saturated_share) * 24 AS saturated_hours
FROM daily WHERE best AND accepted AND rain_mm IS NOT NULL
GROUP BY ALL ORDER BY share_of_rain DESC NULLS LAST, sensor_id, channel
"""
COLUMNS = (
    SENSOR,
    CHANNEL,
    METHOD,
    TableColumn("rain_mm", "Rain (mm)", tenths),
    TableColumn("saturated_mm", "While saturated (mm)", tenths),
    TableColumn("share_of_rain", "Share of rain", percent),
    TableColumn("saturated_hours", "Time saturated (h)", small_amount),
)


def build(context: Context) -> ReportSection | None:
    """The section, if there was rain. A large saturated share also adds a caution."""
    if "saturated_mm" not in context.database.table("FROM daily LIMIT 0").column_names:
        return None
    table = context.database.table(QUERY)
    rows = table.to_pylist()
    rain_mm = sum(row["rain_mm"] for row in rows)
    if not rain_mm:
        return None
    share = sum(row["saturated_mm"] or 0 for row in rows) / rain_mm
    affected = len([row for row in rows if row["saturated_mm"]])
    caution = f"{percent(share)} of the links' rain fell while they were saturated, and that part is a lower bound."
    return ReportSection(
        "Saturation",
        {"share": share, "affected": affected, "channels": len(rows)},
        {"saturation": ReportTable(table, COLUMNS, min(affected, MOST_ROWS))},
        cautions=[caution] if share >= CAUTION_FROM_SHARE else [],
    )
