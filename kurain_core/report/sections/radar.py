"""Each path against the radar's rain along it."""

import numpy as np

from kurain_core.evaluate.radar import RadarComparison, compare_with_radar
from kurain_core.phrases import counted
from kurain_core.report import instruments
from kurain_core.report.scatter import chart_against
from kurain_core.report.section import Context, ReportSection
from kurain_core.report.tables import (
    Row,
    TableColumn,
    table_of_rows,
)
from kurain_core.report.wording import (
    duration,
    hundredths,
    percent,
    signed_percent,
    tenths,
    whole,
)

COLUMNS = (
    TableColumn("link", "Link"),
    TableColumn("step_s", "Step", duration),
    TableColumn("hours", "Compared (h)", whole),
    TableColumn("rain_coverage", "Radar rain compared", percent),
    TableColumn("link_mm", "Link (mm)", tenths),
    TableColumn("radar_mm", "Radar (mm)", tenths),
    TableColumn("bias", "Bias", signed_percent),
    TableColumn("rmse_mm_h", "RMSE (mm/h)", hundredths),
    TableColumn("r", "r", hundredths),
)


def _row(comparison: RadarComparison) -> Row:
    return {
        "link": comparison.name,
        "step_s": comparison.step_s,
        "hours": comparison.hours,
        "rain_coverage": comparison.rain_coverage,
        "link_mm": comparison.path_mm,
        "radar_mm": comparison.radar_mm,
        "bias": comparison.bias,
        "rmse_mm_h": comparison.rmse_mm_h,
        "r": comparison.r,
    }


def build(context: Context) -> ReportSection | None:
    """The section, if there is radar data, whether or not it could be used."""
    if context.brief:
        return None
    radar = instruments.radar(context)
    if not radar.by_sensor and not radar.problems:
        return None
    paths = instruments.paths(context)
    comparisons = []
    for sight, record in zip(paths.sights, paths.records, strict=True):
        radar_record = radar.by_sensor.get(sight.sensor_id)
        if radar_record and (comparison := compare_with_radar(record, radar_record)):
            comparisons.append(comparison)
    rows = sorted(map(_row, comparisons), key=lambda row: -abs(row["link_mm"] - row["radar_mm"]))
    path_mm = np.array([row["link_mm"] for row in rows])
    radar_mm = np.array([row["radar_mm"] for row in rows])

    charts = []
    if any(comparison.wet_rates_mm_h.size for comparison in comparisons):
        path_mm_h, radar_mm_h = np.hstack([comparison.wet_rates_mm_h for comparison in comparisons])
        charts.append(("Each wet step", chart_against("Radar", radar_mm_h, path_mm_h, "mm/h")))
        if len(rows) > 1:
            charts.append(("Each link's total", chart_against("Radar", radar_mm, path_mm, "mm")))
    findings = []
    if radar_mm.sum():
        bias = signed_percent(path_mm.sum() / radar_mm.sum() - 1)
        findings.append(f"Against radar, the bias over {counted(len(rows), 'path')} is {bias}.")
    cautions = ["Some radar data could not be used; the radar section names it."] if radar.problems else []
    values = {"charts": charts, "problems": radar.problems}
    return ReportSection("Against radar", values, {"radar_scores": table_of_rows(rows, COLUMNS)}, findings, cautions)
