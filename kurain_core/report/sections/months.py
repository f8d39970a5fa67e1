"""Monthly totals, with how much of each month they cover."""

import numpy as np

from kurain_core.report import drawing, evidence
from kurain_core.report.charts import Axis, Chart, number_axis, thinned
from kurain_core.report.section import Context, ReportSection
from kurain_core.report.tables import TOTALS, ReportTable, Row, TableColumn
from kurain_core.report.wording import percent, tenths, whole

MOST_MONTHS = 36
# Up to this many months of one year, each is labelled.
MOST_LABELLED = 9
BAR_WIDTH = 0.36
PAIRED_MEANS = """
    SELECT month, count(*) AS pairs, avg(paired_months.gauge_mm) AS gauge_mm, avg(paired_months.link_mm) AS link_mm,
        sum(paired_months.link_mm) / nullif(sum(paired_months.gauge_mm), 0) - 1 AS bias,
        least(1, avg(paired_months.hours) / 24 / day(last_day((month || '-01')::DATE))) AS compared_share
    FROM paired_months JOIN scores USING (gauge_id, sensor_id, channel, method)
    WHERE best GROUP BY month ORDER BY month DESC
"""
LINK_MEANS = """
    WITH totals AS (
        SELECT strftime(day, '%Y-%m') AS month, sensor_id, channel, sum(rain_mm) AS rain_mm, sum(known_share) AS days
        FROM daily_rain WHERE known_share > 0 GROUP BY ALL
    )
    SELECT month, count(*) AS links, avg(rain_mm) AS link_mm,
        least(1, avg(days) / day(last_day((month || '-01')::DATE))) AS known_share
    FROM totals GROUP BY month ORDER BY month DESC
"""
MONTH = TableColumn("month", "Month", str)
PAIRED_COLUMNS = (
    MONTH,
    TableColumn("compared_share", "Share of the month covered", percent),
    *TOTALS,
    TableColumn("pairs", "Pairs", whole),
)
LINK_COLUMNS = (
    MONTH,
    TableColumn("known_share", "Share of the month covered", percent),
    TableColumn("link_mm", "Link (mm)", tenths),
    TableColumn("links", "Links", whole),
)


def _charts(rows: list[Row], share_column: str) -> tuple[Chart, Chart]:
    """Bars of each month's rain, and bars of the share that was covered. A month with no row keeps its place."""
    months = np.array([row["month"] for row in rows], "datetime64[M]")
    places = (months - months.min()).astype(int)
    all_months = np.arange(months.min(), months.max() + 1).tolist()
    form = "%b" if all_months[0].year == all_months[-1].year else "%b ’%y"
    ticks = [(place, month.strftime(form)) for place, month in enumerate(all_months)]
    fits = form == "%b" and len(ticks) <= MOST_LABELLED
    across = Axis("", -0.5, len(ticks) - 0.5, ticks if fits else thinned(ticks))
    link_mm = [row["link_mm"] for row in rows]
    gauge_mm = [row["gauge_mm"] for row in rows if "gauge_mm" in row]
    rain = Chart(across, number_axis("Rain (mm)", max(1, *link_mm, *gauge_mm)))
    if gauge_mm:
        rain.bars(places - BAR_WIDTH, places, gauge_mm, drawing.INK, "gauge")
    rain.bars(places if gauge_mm else places - BAR_WIDTH, places + BAR_WIDTH, link_mm, drawing.BLUE, "link")
    covered = Chart(across, Axis("Share of the month covered", 0, 1, [(0, "0%"), (0.5, "50%"), (1, "100%")]))
    covered.bars(places - BAR_WIDTH, places + BAR_WIDTH, [row[share_column] for row in rows], drawing.GREY)
    return rain, covered


def build(context: Context) -> ReportSection | None:
    """The section, if the period spans more than one month. Without scores, it shows the links alone."""
    within_one_month = context.first.replace(day=1) == context.last.replace(day=1)
    if within_one_month or not evidence.known_days(context):
        return None
    is_paired = bool(evidence.scores(context).rows)
    if is_paired:
        table = ReportTable(context.database.table(PAIRED_MEANS), PAIRED_COLUMNS, MOST_MONTHS)
        tables = {
            "months": table,
            "paired_months": ReportTable(context.database.table("FROM paired_months ORDER BY ALL")),
        }
    else:
        table = ReportTable(context.database.table(LINK_MEANS), LINK_COLUMNS, MOST_MONTHS)
        tables = {"link_months": table}
    rain, covered = _charts(table.shown, "compared_share" if is_paired else "known_share")
    name = "months" if is_paired else "link_months"
    return ReportSection("Monthly totals", {"rain": rain, "covered": covered, "name": name}, tables)
