"""Findings in a store's results: what the stages set aside, doubted or had to do without."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

import pyarrow.compute as pc

from kurain_core.campaign.warning_checks import threshold_problems
from kurain_core.days import Span
from kurain_core.evaluate.map_facts import MapFacts, map_findings
from kurain_core.findings import Finding, Kind, as_notes
from kurain_core.pipeline.monitor.gate_reasons import all_causes, first_cause
from kurain_core.pipeline.monitor.gauge_findings import gauge_problems
from kurain_core.pipeline.monitor.spacing_findings import spacing_problems
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.quality.flags import DOUBTS


def result_problems(work: Workspace, span: Span) -> Iterator[Finding]:
    """All that the results of a span's days have to tell."""
    yield from spacing_problems(work, span)
    yield from gauge_problems(work, span)
    yield from _sensors_set_aside(work, span)
    yield from _rain_in_doubt(work, span)
    yield from _gauges_set_aside(work, span)
    yield from _unlisted_instruments(work, span)
    yield from _conflicting_readings(work, span)
    if retrieved_days := [day for day in work.results.stamps("retrieve") if day in span]:
        yield from _missing_gain_offsets(work, max(retrieved_days))
        yield from _freezing_level_fallbacks(work, span)
    yield from as_notes(work.campaign.area_file.problems)
    yield from as_notes(threshold_problems(work.campaign))
    stored = _fact_by_day(work, "area_steps", "map", span) | _fact_by_day(work, "maps", "map", span)
    yield from map_findings({day: MapFacts(**facts) for day, facts in stored.items()})


def _fact_by_day(work: Workspace, table: str, fact: str, span: Span) -> dict[date, Any]:
    """One of a table's stored facts, on the days when it is neither empty nor zero."""
    stamps = work.results.stamps(table)
    return {day: stamp.facts[fact] for day, stamp in stamps.items() if day in span and stamp.facts.get(fact)}


def _rejected_rows(work: Workspace, span: Span) -> Iterator[dict[str, Any]]:
    """The rows that a gate rejected, for a channel's levels or for its best retrieval."""
    for table in ("quality", "daily"):
        history = work.results.history(table, ["sensor_id", "channel", "best", "accepted", "reason"])
        if history is None:
            continue
        for row in history.filter(pc.invert(history["accepted"])).to_pylist():
            if row["day"] in span and row.get("best", True):
                yield row


def _sensors_set_aside(work: Workspace, span: Span) -> Iterator[Finding]:
    """A finding for each sensor and each set of causes for which it was rejected."""
    groups = defaultdict(list)
    for row in _rejected_rows(work, span):
        groups[row["sensor_id"], all_causes(row["reason"])].append(row)
    for sensor_id, causes in sorted(groups):
        rows = groups[sensor_id, causes]
        channels = sorted({row["channel"] for row in rows})
        days = sorted({row["day"] for row in rows})
        yield Finding(Kind.SENSOR_SET_ASIDE, sensor_id=sensor_id, channels=channels, days=days, causes=causes)


def _rain_in_doubt(work: Workspace, span: Span) -> Iterator[Finding]:
    """A finding for each flag under which sound levels gave no rain rate."""
    columns = {flag: f"{flag.words()[0]}_share" for flag in DOUBTS}
    daily = work.results.history("daily", ["sensor_id", "best", *columns.values()])
    if daily is None:
        return
    for flag, column in columns.items():
        if column not in daily.column_names:
            continue
        flagged = daily.filter(pc.field("best") & (pc.field(column) > 0)).select(["sensor_id", "day"])
        if rows := [row for row in flagged.to_pylist() if row["day"] in span]:
            sensor_ids = sorted({row["sensor_id"] for row in rows})
            days = sorted({row["day"] for row in rows})
            yield Finding(Kind.RAIN_IN_DOUBT, flag=flag, sensor_ids=sensor_ids, days=days)


def _gauges_set_aside(work: Workspace, span: Span) -> Iterator[Finding]:
    groups = defaultdict(list)
    for day, reasons in _fact_by_day(work, "gauges", "set_aside", span).items():
        for gauge_id, reason in reasons.items():
            groups[gauge_id, first_cause(reason)].append(day)
    for (gauge_id, cause), days in sorted(groups.items()):
        yield Finding(Kind.GAUGE_SET_ASIDE, gauge_id=gauge_id, days=days, cause=cause)


def _unlisted_instruments(work: Workspace, span: Span) -> Iterator[Finding]:
    """The channels and gauges that the files hold, and that the campaign does not list."""
    channels_by_day = _fact_by_day(work, "quality", "unlisted", span)
    if channels := {"/".join(name) for names in channels_by_day.values() for name in names}:
        yield Finding(Kind.UNLISTED_CHANNELS, names=sorted(channels))
    gauges_by_day = _fact_by_day(work, "gauges", "unlisted", span)
    if gauges := {name for names in gauges_by_day.values() for name in names}:
        yield Finding(Kind.UNLISTED_GAUGES, names=sorted(gauges))


def _conflicting_readings(work: Workspace, span: Span) -> Iterator[Finding]:
    for table, kind in (("ingest", Kind.DUMPS_DISAGREE), ("gauges", Kind.GAUGE_FILES_DISAGREE)):
        if conflicts := _fact_by_day(work, table, "conflicts", span):
            yield Finding(kind, readings=sum(conflicts.values()), days=list(conflicts))


def _missing_gain_offsets(work: Workspace, day: date) -> Iterator[Finding]:
    """The sensors that had no ΔG on a day."""
    if day not in work.results.stamps("calibrate"):
        return
    rows = work.results.read("calibrate", day).to_pylist()
    if lacking := [row for row in rows if row["source"] == "none"]:
        sensor_ids = sorted({row["sensor_id"] for row in lacking})
        yield Finding(Kind.NO_GAIN_OFFSET, sensor_ids=sensor_ids, reason=lacking[0]["reason"])


def _freezing_level_fallbacks(work: Workspace, span: Span) -> Iterator[Finding]:
    """The days that lack a freezing level, and those that have only the yearly mean."""
    if days := list(_fact_by_day(work, "freezing_level", "unknown", span)):
        yield Finding(Kind.NO_FREEZING_LEVEL, days=days)
    sources_by_day = _fact_by_day(work, "freezing_level", "sources", span)
    if days := [day for day, sources in sources_by_day.items() if "climatology" in sources]:
        yield Finding(Kind.CLIMATOLOGY_USED, days=days)
