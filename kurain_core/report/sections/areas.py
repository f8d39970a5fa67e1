"""The mean rain over each polygon of areas.geojson."""

from datetime import timedelta

import numpy as np

from kurain_core.fields.areas import size_km2
from kurain_core.phrases import counted
from kurain_core.report import drawing
from kurain_core.report.charts import Chart, number_axis, time_axis
from kurain_core.report.section import Context, ReportSection
from kurain_core.report.tables import ReportTable, Row, TableColumn, table_of_rows
from kurain_core.report.wording import date_and_time, number, percent, tenths_or_dash, utc_time

MOST_PROBLEMS = 10
MOST_CHARTS = 2
# The share that is covered is weighted by the rain, since that is when a gap matters.
TOTALS = """
SELECT area_id, sum(rain_mm) AS rain_mm,
    coalesce(sum(covered_share * rain_mm) / nullif(sum(rain_mm), 0), avg(nullif(covered_share, 0)), 0) AS covered_share,
    coalesce(sum(step_s) FILTER (rain_mm IS NOT NULL), 0) / 86400 / ? AS known_share,
    arg_max(epoch_ms(time), (rain_mm_h, -epoch_ms(time))) FILTER (rain_mm_h > 0) AS peak_end_ms,
    max(rain_mm_h) AS peak_mm_h,
    arg_max(rain_low_mm_h, (rain_mm_h, -epoch_ms(time))) FILTER (rain_mm_h > 0) AS peak_low_mm_h,
    arg_max(rain_high_mm_h, (rain_mm_h, -epoch_ms(time))) FILTER (rain_mm_h > 0) AS peak_high_mm_h,
    max(step_s) AS step_s
FROM area_rain
GROUP BY area_id
ORDER BY sum(rain_mm) DESC NULLS LAST, area_id
"""
DAYS = """
SELECT day, area_id, sum(rain_mm) AS rain_mm, avg(covered_share) AS covered_share,
    count(rain_mm) / count(*) AS known_share
FROM area_rain
GROUP BY ALL
ORDER BY area_id, day
"""
STEPS = """
SELECT epoch_ms(time) AS end_ms, rain_mm_h, rain_low_mm_h, rain_high_mm_h
FROM area_rain
WHERE area_id = ? AND day = ?
ORDER BY time
"""
COLUMNS = [
    TableColumn("area_id", "Area"),
    TableColumn("rain_mm", "Rain (mm)", tenths_or_dash),
    TableColumn("covered_share", "Area covered", percent),
    TableColumn("known_share", "Time known", percent),
    TableColumn("peak_mm_h", "Peak (mm/h)", tenths_or_dash),
    TableColumn("peak_range", "Its 90% range", lambda text: text or "–"),
    TableColumn("peak_end", "Peak ends (UTC)", lambda time: date_and_time(time) if time else "–"),
    TableColumn("size_km2", "Size (km²)", lambda km2: number(km2, 0 if km2 >= 10 else 2)),
]


def _row(totals: Row, size: float) -> Row:
    row: Row = totals | {"size_km2": size}
    end_ms = row.pop("peak_end_ms")
    row["peak_end"] = None if end_ms is None else utc_time(end_ms)
    has_range = row["peak_low_mm_h"] is not None
    row["peak_range"] = f"{number(row['peak_low_mm_h'])} to {number(row['peak_high_mm_h'])}" if has_range else None
    return row


def _peak_day(context: Context, row: Row) -> tuple[str, Chart]:
    """The caption and chart of an area's rain and its range, on the day of its peak."""
    day = (row["peak_end"] - timedelta(seconds=row["step_s"])).date()
    steps = context.database.table(STEPS, [row["area_id"], day])
    ends_ms, rain_mm_h, low_mm_h, high_mm_h = (column.to_numpy() for column in steps.columns)
    starts_ms = ends_ms - 1000 * row["step_s"]
    chart = Chart(time_axis(day, day), number_axis("Rain (mm/h)", float(np.nanmax([rain_mm_h, high_mm_h]))))
    unknown = np.isnan(rain_mm_h)
    chart.shade(starts_ms[unknown], ends_ms[unknown], "unknown")
    chart.bars(starts_ms, ends_ms, high_mm_h, drawing.PALE_BLUE, "90% range")
    chart.bars(starts_ms, ends_ms, low_mm_h, "white")
    chart.line(np.column_stack([starts_ms, ends_ms]).ravel(), rain_mm_h.repeat(2), drawing.BLUE, "mean", "bold")
    return f"{row['area_id']}, on the day of its peak ({day})", chart


def build(context: Context) -> ReportSection | None:
    """The section, if the campaign has a file of areas."""
    area_file = context.campaign.area_file
    if not area_file.areas and not area_file.problems:
        return None
    sizes_km2 = {area.area_id: size_km2(area.shape) for area in area_file.areas}
    found = context.rows(TOTALS, [context.day_count])
    rows = [_row(row, sizes_km2[row["area_id"]]) for row in found if row["area_id"] in sizes_km2]
    tables = {"areas": table_of_rows(rows, COLUMNS)}
    if not context.brief:
        tables["area_days"] = ReportTable(context.database.table(DAYS))
    values = {
        "step_s": max((row["step_s"] for row in rows), default=None),
        "charts": [_peak_day(context, row) for row in rows[:MOST_CHARTS] if row["peak_end"]],
        "not_run": len(sizes_km2) - len(rows),
        "problems": [str(problem) for problem in area_file.problems[:MOST_PROBLEMS]],
    }
    cautions = []
    if area_file.problems:
        cautions.append(f"areas.geojson has {counted(len(area_file.problems), 'problem')}, so some areas have no rain.")
    return ReportSection("Rain over your areas", values, tables, cautions=cautions)
