"""Gauges that look blocked, or shifted in time, against their neighbours."""

from kurain_core.evaluate.gauge_faults import LEAST_WET_DAYS, WET_DAY_MM, Blockage, GaugeVerdict, Shift, judge_gauge
from kurain_core.evaluate.neighbourhood import MOST_NEIGHBOURS, NEIGHBOUR_KM
from kurain_core.phrases import some
from kurain_core.report import instruments
from kurain_core.report.section import Context, ReportSection
from kurain_core.report.tables import (
    GAUGE,
    TableColumn,
    table_of_rows,
)
from kurain_core.report.wording import (
    duration,
    number,
    utc_time,
    whole,
)

MOST_NAMED = 4
COLUMNS = (
    GAUGE,
    TableColumn("neighbours", "Neighbours", whole),
    TableColumn("wet_days", "Wet days", whole),
    TableColumn("finding", "Finding"),
)


def _describe_blockage(blockage: Blockage) -> str:
    return (
        f"Looks blocked from {utc_time(blockage.start_ms):%Y-%m-%d} to {utc_time(blockage.end_ms - 1):%Y-%m-%d}: "
        f"{number(blockage.gauge_mm)} mm on {blockage.wet_days} wet days, "
        f"against {number(blockage.neighbours_mm)} mm nearby."
    )


def _describe_shift(shift: Shift) -> str:
    return (
        f"Its stamps look {duration(abs(shift.late_ms) // 1000)} {'late' if shift.late_ms > 0 else 'early'}: "
        f"moving them raises the correlation from {number(shift.r_as_stamped, 2)} to {number(shift.r_shifted, 2)}."
    )


def _describe(verdict: GaugeVerdict) -> str:
    if not verdict.judged:
        return "Not judged: " + ("too few wet days." if verdict.neighbours else "it has no neighbour.")
    sentences = [_describe_blockage(blockage) for blockage in verdict.blockages]
    if verdict.shift:
        sentences.append(_describe_shift(verdict.shift))
    return " ".join(sentences) or "Neither fault was found."


def _faulty_first(verdict: GaugeVerdict) -> tuple[bool, bool, str]:
    """The order of the table: faulty gauges, then sound ones, then those that could not be judged."""
    has_fault = verdict.blockages or verdict.shift
    return not has_fault, not verdict.judged, verdict.gauge_id


def build(context: Context) -> ReportSection | None:
    """The section, if any gauge has a reading. A faulty gauge also adds a caution."""
    if context.brief or not (gauges := instruments.gauges(context)):
        return None
    paths = instruments.paths(context)
    verdicts = [judge_gauge(gauge, [*paths.records, *gauges], paths.clock) for gauge in gauges]
    verdicts.sort(key=_faulty_first)
    rows = [
        {
            "gauge_id": verdict.gauge_id,
            "neighbours": verdict.neighbours,
            "wet_days": verdict.wet_days,
            "blocked": bool(verdict.blockages) if verdict.judged else None,
            "late_s": verdict.shift.late_ms // 1000 if verdict.shift else None,
            "finding": _describe(verdict),
        }
        for verdict in verdicts
    ]
    blocked = [verdict.gauge_id for verdict in verdicts if verdict.blockages]
    shifted = [verdict.gauge_id for verdict in verdicts if verdict.shift]
    cautions = [
        f"Gauges that look {fault}, and still count in the scores: {some(gauge_ids, MOST_NAMED)}."
        for fault, gauge_ids in (("blocked", blocked), ("shifted in time", shifted))
        if gauge_ids
    ]
    if wrong := instruments.gauges_with_wrong_totals(context):
        cautions.append(
            f"Gauges with far too much or too little rain, which still count in the scores: {some(wrong, MOST_NAMED)}. "
            "Check their unit."
        )
    values = {
        "judged": any(verdict.judged for verdict in verdicts),
        "most_neighbours": MOST_NEIGHBOURS,
        "neighbour_km": NEIGHBOUR_KM,
        "wet_day_mm": WET_DAY_MM,
        "least_wet_days": LEAST_WET_DAYS,
    }
    return ReportSection("Gauge checks", values, {"gauge_checks": table_of_rows(rows, COLUMNS)}, cautions=cautions)
