"""The paths' distribution of rain rates against the gauges', which needs no agreement in time."""

import numpy as np
import pyarrow as pa

from kurain_core.evaluate.paired_sums import WET_MM_H, PairKey
from kurain_core.evaluate.rates import Rates
from kurain_core.evaluate.scores import PERCENTILES, quantiles, slope
from kurain_core.report import drawing, evidence
from kurain_core.report.charts import Chart, number_axis, root_axis
from kurain_core.report.section import Context, ReportSection
from kurain_core.report.tables import PAIR_COLUMNS, ReportTable, Row, TableColumn
from kurain_core.report.wording import duration, hundredths, number, tenths

MOST_ROWS = 20
Curves = dict[str, tuple[np.ndarray, np.ndarray]]
"""For each method, the percentiles of the gauges and of the paths, in mm/h."""
SLOPE_COLUMNS = (
    *PAIR_COLUMNS,
    TableColumn("satellite", "Satellite", dishes_only=True),
    TableColumn("step_s", "Step", duration),
    TableColumn("slope_without_highest", "Slope", hundredths),
    TableColumn("gauge_highest_mm_h", "Gauge's highest (mm/h)", tenths),
    TableColumn("link_highest_mm_h", "Link's highest (mm/h)", tenths),
)


def _without_highest(rates: Rates, gauge: np.ndarray, path: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The percentiles in which the one highest rate has no part. Among few steps, it has a part in several."""
    last = int(rates.count.sum()) - 1
    kept = last * PERCENTILES <= 100 * (last - 1)
    return gauge[kept], path[kept]


def _slope(gauge: np.ndarray, path: np.ndarray) -> float | None:
    return slope(gauge, path) if len(gauge) else None


def _quantile_chart(curves: Curves) -> Chart:
    """The paths' percentiles against the gauges'."""
    top = max(np.max(pair, initial=0) for pair in curves.values())
    chart = Chart(root_axis("Gauge quantile (mm/h)", top), root_axis("Link quantile (mm/h)", top))
    chart.diagonal()
    for method, (gauge, path) in curves.items():
        colour, _, _ = drawing.method_style(method)
        chart.line(gauge, path, colour, f"{method}, slope {number(_slope(gauge, path), 2)}")
        chart.dots(gauge, path, colour)
    return chart


def _ratio_chart(curves: Curves) -> Chart | None:
    """The paths' percentiles over the gauges' where both are wet, or None if they never are."""
    ratios = {}
    for method, (gauge, path) in curves.items():
        if (wet := (gauge >= WET_MM_H) & (path >= WET_MM_H)).any():
            ratios[method] = (gauge[wet], path[wet] / gauge[wet])
    if not ratios:
        return None
    top_mm_h, top_ratio = np.hstack(list(ratios.values())).max(axis=1)
    chart = Chart(root_axis("Gauge quantile (mm/h)", top_mm_h), number_axis("Link ÷ gauge", max(2, top_ratio)))
    chart.line([0, chart.x.high], [1, 1], drawing.GREY, "equal", "guide")
    for method, (gauge, ratio) in ratios.items():
        colour, _, _ = drawing.method_style(method)
        chart.line(gauge, ratio, colour, method)
        chart.dots(gauge, ratio, colour)
    return chart


def _percentile_rows(step_s: int, curves: Curves) -> list[Row]:
    return [
        {"step_s": step_s, "method": method, "percentile": level, "gauge_mm_h": gauge_mm_h, "link_mm_h": path_mm_h}
        for method, (gauge, path) in curves.items()
        for level, gauge_mm_h, path_mm_h in zip(PERCENTILES, gauge, path, strict=True)
    ]


def _slope_row(key: PairKey, scores: Row, step_s: int, rates: Rates) -> Row:
    """One pair's slope and highest rates, beside what its row of the scores says of it."""
    gauge, path = quantiles(rates)
    return {
        **key._asdict(),
        "best": scores["best"],
        "satellite": scores["satellite"],
        "step_s": step_s,
        "slope": slope(gauge, path),
        "slope_without_highest": _slope(*_without_highest(rates, gauge, path)),
        "gauge_highest_mm_h": float(gauge[-1]),
        "link_highest_mm_h": float(path[-1]),
    }


def build(context: Context) -> ReportSection | None:
    """The section, if any pair had a rainy day. Gauges that need different steps get different figures."""
    scores = {evidence.key_of(row): row for row in evidence.scores(context).rows}
    if context.brief or not scores:
        return None
    paired = context.paired
    steps_s = evidence.half_hour_steps_s(context)
    panels = []
    points = []
    slopes = []
    for step_s in sorted(set(steps_s.values())):
        uses_step = np.array([steps_s.get(key.gauge_id) == step_s for key in paired.pairs])
        rates = paired.by_step[step_s]
        rates = rates.where(rates.rainy_day & uses_step[rates.pair])
        curves = {}
        drawn = {}
        for method, method_rates in paired.by_method(rates):
            curves[method] = quantiles(method_rates)
            drawn[method] = _without_highest(method_rates, *curves[method])
        if not curves:
            continue
        panels.append((step_s, _quantile_chart(drawn), _ratio_chart(drawn)))
        points += _percentile_rows(step_s, curves)
        for key, pair_rates in paired.by_pair(rates):
            if key in scores:
                slopes.append(_slope_row(key, scores[key], step_s, pair_rates))
    if not panels:
        return None
    tables = {
        "quantiles": ReportTable(pa.Table.from_pylist(points)),
        "quantile_slopes": ReportTable(
            evidence.nearest_pairs_first(context, slopes, MOST_ROWS), context.relevant_columns(SLOPE_COLUMNS), MOST_ROWS
        ),
    }
    return ReportSection("Quantiles of the rain rate", {"panels": panels}, tables)
