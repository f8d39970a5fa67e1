"""ΔG over time with its evidence, what an error in it would do, and the noise floors of single channels."""

import numpy as np
import pyarrow as pa

from kurain_core.days import DAY_MS
from kurain_core.report import drawing
from kurain_core.report.charts import Chart, number_axis, time_axis
from kurain_core.report.section import Context, ReportSection
from kurain_core.report.tables import (
    CHANNEL,
    SENSOR,
    ReportTable,
    Row,
    TableColumn,
)
from kurain_core.report.wording import (
    hundredths,
    signed_percent,
    tenths,
    tenths_or_dash,
    whole,
)

MOST_DRAWN = 4
MOST_ROWS = 12
LEAST_POINTS = 3
MARGIN_DB = 0.1
OFFSETS = """
WITH used AS (
    SELECT sensor_id, channel, last(gain_offset_db ORDER BY day, from_ms) AS gain_offset_db,
        last(source ORDER BY day, from_ms) AS source, max(gain_offset_db) - min(gain_offset_db) AS range_db
    FROM calibrate GROUP BY ALL
), seen AS (SELECT sensor_id, channel, count(plateau_db) AS days FROM plateaus GROUP BY ALL),
totals AS (
    SELECT sensor_id, channel, sum(rain_mm) AS rain_mm, sum(lower_offset_mm) AS lower_offset_mm,
        sum(higher_offset_mm) AS higher_offset_mm
    FROM daily WHERE method = 'dual' AND accepted GROUP BY ALL
)
SELECT used.*, coalesce(days, 0) AS plateau_days, rain_mm, lower_offset_mm, higher_offset_mm,
    lower_offset_mm / nullif(rain_mm, 0) - 1 AS lower_change, higher_offset_mm / nullif(rain_mm, 0) - 1 AS higher_change
FROM used LEFT JOIN seen USING (sensor_id, channel) LEFT JOIN totals USING (sensor_id, channel)
ORDER BY range_db DESC NULLS LAST, plateau_days DESC, sensor_id, channel
"""
OFFSET_COLUMNS = (
    SENSOR,
    CHANNEL,
    TableColumn("gain_offset_db", "Last ΔG (dB)", hundredths),
    TableColumn("source", "Source"),
    TableColumn("range_db", "Moved by (dB)", hundredths),
    TableColumn("plateau_days", "Days with a plateau", whole),
    TableColumn("rain_mm", "Dual rain (mm)", tenths),
    TableColumn("lower_change", "With ΔG − 0.9 dB", signed_percent),
    TableColumn("higher_change", "With ΔG + 0.9 dB", signed_percent),
)
FLOOR_COLUMNS = (
    SENSOR,
    CHANNEL,
    TableColumn("noise_floor_db", "Noise floor (dB below the dry level)", tenths_or_dash),
    TableColumn("source", "Source"),
)


def _channel_history(context: Context, table: str, channel: Row) -> tuple[np.ndarray, pa.Table]:
    """The start of each row's day in Unix milliseconds, and the channel's rows of a table."""
    query = f"FROM {table} WHERE sensor_id = ? AND channel = ? ORDER BY day, from_ms"
    rows = context.database.table(query, [channel["sensor_id"], channel["channel"]])
    return rows["day"].to_numpy().astype("datetime64[ms]").astype(np.int64), rows


def _history_chart(context: Context, channel: Row) -> Chart:
    """The ΔG that a channel used each day, among its plateaus."""
    days = context.days("calibrate")
    rainy_days_ms, plateaus = _channel_history(context, "plateaus", channel)
    days_ms, used = _channel_history(context, "calibrate", channel)
    least_db = plateaus["least_difference_db"].to_numpy()
    plateau_db = plateaus["plateau_db"].to_numpy()
    used_db = used["gain_offset_db"].to_numpy()
    all_db = np.concatenate([least_db, plateau_db, used_db])
    known_db = all_db[np.isfinite(all_db)].tolist() or [0.0]
    levels = number_axis("Signal − radiometer (dB)", max(known_db) + MARGIN_DB, min(known_db) - MARGIN_DB)
    chart = Chart(time_axis(days[0], days[-1]), levels)
    chart.line(np.column_stack([days_ms, days_ms + DAY_MS]).ravel(), used_db.repeat(2), drawing.BLUE, "ΔG used")
    chart.dots(rainy_days_ms + DAY_MS // 2, least_db, drawing.GREY, "day's least in rain", fine=True)
    chart.dots(rainy_days_ms + DAY_MS // 2, plateau_db, drawing.VERMILION, "plateau")
    return chart


def _sensitivity_chart(rows: list[Row]) -> Chart:
    """How each channel's total would change with a higher and a lower ΔG."""
    totals_mm = [row["rain_mm"] for row in rows]
    higher = [100 * row["higher_change"] for row in rows]
    lower = [100 * row["lower_change"] for row in rows]
    changes = number_axis("Change in the total (%)", max(1, *higher, *lower), min(-1, *higher, *lower))
    chart = Chart(number_axis("The link's total (mm)", max(1, *totals_mm)), changes)
    chart.dots(totals_mm, higher, drawing.VERMILION, "ΔG + 0.9 dB")
    chart.dots(totals_mm, lower, drawing.BLUE, "ΔG − 0.9 dB")
    return chart


def _total_changes(rows: list[Row]) -> tuple[float, float]:
    """The relative change in these channels' total with a lower ΔG, and with a higher one."""
    total_mm = sum(row["rain_mm"] for row in rows)
    lower_mm = sum(row["lower_offset_mm"] for row in rows)
    higher_mm = sum(row["higher_offset_mm"] for row in rows)
    return lower_mm / total_mm - 1, higher_mm / total_mm - 1


def build(context: Context) -> ReportSection | None:
    """The section, if any dish has a ΔG or a noise floor to show."""
    if context.brief or not context.campaign.has_dishes:
        return None
    tables = {}
    rows = []
    if context.days("calibrate") and context.days("plateaus"):
        offsets = context.database.table(OFFSETS)
        rows = offsets.to_pylist()
        if rows:
            tables["gain_offsets"] = ReportTable(offsets, OFFSET_COLUMNS, MOST_ROWS)
    if floor_days := context.days("floors"):
        floors = context.results.read("floors", floor_days[-1])
        if len(floors):
            tables["noise_floors"] = ReportTable(floors.drop_columns("from_ms"), FLOOR_COLUMNS, MOST_ROWS)
    if not tables:
        return None
    with_rain = [row for row in rows if row["lower_change"] is not None and row["higher_change"] is not None]
    drawn = [row for row in rows if row["plateau_days"] or row["rain_mm"]][:MOST_DRAWN]
    histories = [(f"{row['sensor_id']}, channel {row['channel']}", _history_chart(context, row)) for row in drawn]
    values = {
        "histories": histories,
        "changes": _total_changes(with_rain) if with_rain else None,
        "sensitivity": _sensitivity_chart(with_rain) if len(with_rain) >= LEAST_POINTS else None,
        "without_offset": sum(row["gain_offset_db"] is None for row in rows),
    }
    return ReportSection("Calibration", values, tables)
