"""Correlation against distance, for every kind of pair."""

import numpy as np

from kurain_core.evaluate.correlation import LEAST_WET_STEPS, PairCorrelation, pair_correlations
from kurain_core.report import drawing, instruments
from kurain_core.report.charts import Chart, number_axis, root_axis
from kurain_core.report.section import Context, ReportSection
from kurain_core.report.tables import (
    Row,
    TableColumn,
    table_of_rows,
)
from kurain_core.report.wording import (
    duration,
    hundredths,
    tenths,
    whole,
)

COLOURS = {"link–link": drawing.BLUE, "link–gauge": drawing.VERMILION, "gauge–gauge": drawing.GREEN}
MOST_PANELS = 3
MANY_PAIRS = 600
# The running median has a point for each group of pairs.
LEAST_PAIRS_FOR_MEDIAN = 30
LEAST_GROUP_PAIRS = 10
MOST_GROUPS = 12
ROOT_AXIS_FROM_KM = 200
COLUMNS = (
    TableColumn("kind", "Pair"),
    TableColumn("step_s", "Step", duration),
    TableColumn("pairs", "Pairs", whole),
    TableColumn("median_distance_km", "Median distance (km)", tenths),
    TableColumn("median_r", "Median r", hundredths),
)


def _chart(pairs: list[PairCorrelation]) -> Chart:
    """Correlation against distance, for pairs that share a step."""
    by_distance = np.array(sorted((pair.distance_km, pair.r or 0.0) for pair in pairs))
    distance_km, r = by_distance.T
    distance_axis = root_axis if distance_km[-1] > ROOT_AXIS_FROM_KM else number_axis
    chart = Chart(
        distance_axis("Distance (km)", max(1, distance_km[-1])),
        number_axis(f"Correlation r at {duration(pairs[0].step_s)}", 1, min(0.5, r.min())),
    )
    for kind, colour in COLOURS.items():
        if points := [(pair.distance_km, pair.r) for pair in pairs if pair.kind == kind]:
            of_kind = np.array(points)
            chart.dots(of_kind[:, 0], of_kind[:, 1], colour, kind, fine=len(points) > MANY_PAIRS)
    if len(pairs) >= LEAST_PAIRS_FOR_MEDIAN:
        groups = np.array_split(by_distance, min(MOST_GROUPS, len(pairs) // LEAST_GROUP_PAIRS))
        medians = np.array([np.median(group, axis=0) for group in groups])
        chart.line(medians[:, 0], medians[:, 1], drawing.INK, "running median")
    return chart


def _summary_row(pairs: list[PairCorrelation]) -> Row:
    """The medians of pairs that share a kind and a step."""
    return {
        "kind": pairs[0].kind,
        "step_s": pairs[0].step_s,
        "pairs": len(pairs),
        "median_distance_km": np.median([pair.distance_km for pair in pairs]),
        "median_r": np.median([pair.r or 0.0 for pair in pairs]),
    }


def build(context: Context) -> ReportSection | None:
    """The section, if there are two instruments to compare."""
    if context.brief:
        return None
    paths = instruments.paths(context)
    pairs = pair_correlations([*paths.records, *instruments.gauges(context)], paths.clock)
    if not pairs:
        return None
    defined = [pair for pair in pairs if pair.r is not None]
    steps_s = sorted({pair.step_s for pair in defined})
    groups = [[pair for pair in defined if pair.step_s == step_s] for step_s in steps_s]
    summary = []
    for group in groups:
        for kind in COLOURS:
            if of_kind := [pair for pair in group if pair.kind == kind]:
                summary.append(_summary_row(of_kind))
    drawn = [group for group in groups if len(group) > 1][:MOST_PANELS]
    values = {
        "charts": [_chart(group) for group in drawn],
        "undefined": len(pairs) - len(defined),
        "least_wet_steps": LEAST_WET_STEPS,
    }
    tables = {
        "correlations": table_of_rows([pair._asdict() for pair in pairs]),
        "correlation_summary": table_of_rows(summary, COLUMNS),
    }
    return ReportSection("Correlation against distance", values, tables)
