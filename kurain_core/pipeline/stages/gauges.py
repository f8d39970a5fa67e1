"""The gauges stage: a day's gauge readings as depths in each interval, through the gate."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from kurain_core.days import DAY_MS, DAY_S, ONE_DAY, start_ms
from kurain_core.pipeline.stage import Inputs, Output, Stage
from kurain_core.pipeline.workspace.arrays import number_column
from kurain_core.pipeline.workspace.suites import suite_for
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.quality.gate import judge
from kurain_core.readers.gauges.buckets import (
    COUNTER,
    PARTS,
    TIPS,
    WATCHED,
    counter_depths,
    held_counter_depths,
    part_depths,
    tip_depths,
)
from kurain_core.readers.gauges.overlaps import LEAST_STEP_SHARE, find_overlaps, reach_ms
from kurain_core.readers.holds import Hold, counter_is_changes_only, held_means, repeated
from kurain_core.readers.merge import MergedSeries, count_repeats, merge
from kurain_core.readers.tables.stamps import TIME
from kurain_core.retrieval.series import joined

SUMMARY_SCHEMA = pa.schema(
    [("gauge_id", pa.string()), ("known_rows", pa.int64())]
    + [(name, pa.float64()) for name in ("completeness", "rain_mm", "max_rain_mm_h", "step_over_interval")]
)


class _Depths(NamedTuple):
    """One gauge's rain in the interval that ends at each stamp. NaN where it is unknown."""

    time_ms: np.ndarray
    rain_mm: np.ndarray


class _GaugeDay(NamedTuple):
    """One gauge's day, once no two of its readings overlap."""

    depths: _Depths
    steps_ms: np.ndarray
    """The steps between readings that the gate judges."""
    unused_mm: np.ndarray
    """The known readings that were left out, or made unknown, because of an overlap."""
    follows_closely: bool
    """Whether the first reading comes less than an interval after the last one of the day before."""


def _days(work: Workspace) -> Iterable[date]:
    return work.gauges.days()


def _days_read(work: Workspace, day: date, longest_interval_ms: int) -> list[date]:
    """The days whose files a day needs.

    A counter's first rise is from the last reading of the day before. A value may hold from an earlier day. Readings
    that lie close on both sides of a midnight may overlap, which the readings around them decide.
    """
    extents = work.gauges.extents()
    days = {day, *extents.days_held_into(day)}
    if work.settings.gauges.values == "counter":
        days.add(day - ONE_DAY)
    is_close = any(extents.is_close_to_next(each, longest_interval_ms) for each in (day - ONE_DAY, day))
    if work.settings.gauges.values == "depth" and (is_close or extents.hold_ms):
        reach_days = -(-reach_ms(longest_interval_ms) // DAY_MS)
        days.update(day + offset * ONE_DAY for offset in range(-reach_days, reach_days + 1))
    return sorted(each for each in days if each in work.gauges.days())


def _longest_interval_ms(work: Workspace) -> int:
    return 1000 * max((gauge.interval_s for gauge in work.campaign.gauges), default=0)


def _holds_rates(work: Workspace) -> bool:
    return (work.settings.gauges.units or "").endswith("/h")


def _plan(work: Workspace) -> dict[date, Inputs]:
    intervals_s = [(gauge.gauge_id, gauge.interval_s) for gauge in work.campaign.gauges]
    longest_ms = _longest_interval_ms(work)

    def inputs(day: date) -> Inputs:
        holds = work.gauges.extents().holds(day)
        return {
            "gauge files": work.gauges.digests(_days_read(work, day, longest_ms)),
            "expectations": suite_for(work, "gauges").text,
            "gauges.csv": intervals_s,
            **({"how long values hold": [holds, _holds_rates(work)]} if holds else {}),
        }

    return {day: inputs(day) for day in work.gauges.days()}


def _stated_depths(
    stated: MergedSeries, ends_ms: np.ndarray, interval_ms: int, hold: Hold | None, *, rates: bool
) -> _Depths:
    """A gauge's stated depths. A held rate lasts from its stamp on, and a held depth comes again in each interval."""
    # A negative depth is a logger's code for "missing".
    rain_mm = np.where(stated.values >= 0, stated.values, np.nan)
    if not hold:
        return _Depths(stated.time_ms, rain_mm)
    if rates:
        return _Depths(ends_ms, held_means(ends_ms, interval_ms, stated.time_ms, rain_mm, hold))
    from_ms = ends_ms[0] - interval_ms - reach_ms(interval_ms)
    to_ms = ends_ms[-1] + 1
    time_ms, rows = repeated(
        stated.time_ms, hold, interval_ms, from_ms, to_ms, clearance_ms=int(LEAST_STEP_SHARE * interval_ms)
    )
    later = stated.time_ms >= to_ms
    return _Depths(np.append(time_ms, stated.time_ms[later]), np.append(rain_mm[rows], rain_mm[later]))


def _depths_by_source(
    day: date, interval_s: int, measured: dict[str, MergedSeries], hold: Hold | None, *, rates: bool
) -> list[_Depths]:
    """A gauge's depths by each thing that it logged: as stated, from drops or tips, and from a counter."""
    ends_ms = start_ms(day) + 1000 * np.arange(interval_s, DAY_S + 1, interval_s)
    stated = measured.get("rain_mm")
    watched = measured.get(WATCHED)
    drops = measured.get(PARTS)
    tips = measured.get(TIPS)
    counter = measured.get(COUNTER)
    sources = []
    if stated:
        sources.append(_stated_depths(stated, ends_ms, 1000 * interval_s, hold, rates=rates))
    if watched and drops:
        rain_mm = part_depths(ends_ms, interval_s, drops.time_ms, drops.values, watched.time_ms, watched.values)
        sources.append(_Depths(ends_ms, rain_mm))
    elif watched:
        tip_ms = tips.time_ms if tips else np.empty(0, np.int64)
        tip_mm = tips.values if tips else np.empty(0)
        rain_mm = tip_depths(ends_ms, interval_s, tip_ms, tip_mm, watched.time_ms, watched.values)
        sources.append(_Depths(ends_ms, rain_mm))
    if counter and hold:
        sources.append(
            _Depths(ends_ms, held_counter_depths(ends_ms, interval_s, counter.time_ms, counter.values, hold))
        )
    elif counter:
        sources.append(_Depths(ends_ms, counter_depths(ends_ms, interval_s, counter.time_ms, counter.values)))
    return sources


def _first_known(sources: list[_Depths]) -> _Depths:
    """For each stamp, the depth of the first source that knows it. So a stated depth wins over a worked-out one."""
    time_ms = joined([source.time_ms for source in sources], np.int64)
    rain_mm = joined([source.rain_mm for source in sources], np.float64)
    known = np.isfinite(rain_mm)
    order = np.lexsort((~known, time_ms))
    distinct_ms, first = np.unique(time_ms[order], return_index=True)
    return _Depths(distinct_ms, np.where(known, rain_mm, np.nan)[order[first]])


def _summary(gauge_id: str, interval_s: int, gauge: _GaugeDay) -> dict[str, object]:
    """The figures by which the gate judges one gauge's day."""
    known_mm = gauge.depths.rain_mm[np.isfinite(gauge.depths.rain_mm)]
    steps_ms = gauge.steps_ms
    return {
        "gauge_id": gauge_id,
        "known_rows": len(known_mm),
        "completeness": min(1.0, len(known_mm) * interval_s / DAY_S),
        "rain_mm": known_mm.sum() if len(known_mm) else None,
        "max_rain_mm_h": known_mm.max() * 3600 / interval_s if len(known_mm) else None,
        "step_over_interval": np.median(steps_ms) / 1000 / interval_s if len(steps_ms) else None,
    }


def _readings_table(gauges: list[_Depths], verdicts: pa.Table) -> pa.Table:
    """A row for each reading, with its gauge's verdict. A gauge that was set aside has no depths."""
    counts = np.array([len(depths.rain_mm) for depths in gauges], np.intp)
    by_reading = verdicts.take(np.repeat(np.arange(len(gauges)), counts))
    rain_mm = joined([depths.rain_mm for depths in gauges], np.float64)
    return pa.table(
        {
            "gauge_id": by_reading["gauge_id"],
            "time": pa.array(joined([depths.time_ms for depths in gauges], np.int64), TIME),
            "rain_mm": number_column(np.where(by_reading["accepted"].to_numpy(), rain_mm, np.nan)),
            "accepted": by_reading["accepted"],
            "reason": by_reading["reason"],
        }
    )


def _is_on(day: date, time_ms: np.ndarray) -> np.ndarray:
    """Which stamps end an interval of a day."""
    return (time_ms > start_ms(day)) & (time_ms <= start_ms(day) + DAY_MS)


def _gauge_day(day: date, interval_s: int, depths: _Depths) -> _GaugeDay:
    """A gauge's day without overlaps, from its depths on that day and around it."""
    interval_ms = 1000 * interval_s
    time_ms, rain_mm = depths
    today = _is_on(day, time_ms)
    kept = np.ones(len(time_ms), bool)
    judged = today
    unused_mm = rain_mm[:0]
    if overlaps := find_overlaps(time_ms, rain_mm, interval_ms):
        kept = overlaps.kept
        unused_mm = rain_mm[today & (~kept | overlaps.refuted) & np.isfinite(rain_mm)]
        rain_mm = np.where(overlaps.refuted, np.nan, rain_mm)
        # A series that is faster throughout goes to the gate as it is, since then the interval is wrong.
        if overlaps.are_extras(today):
            judged = today & kept
    rows = np.flatnonzero(kept & today)
    first = np.count_nonzero(kept[: rows[0]]) if len(rows) else 0
    follows_closely = bool(first and np.diff(time_ms[kept])[first - 1] < interval_ms)
    return _GaugeDay(_Depths(time_ms[rows], rain_mm[rows]), np.diff(time_ms[judged]), unused_mm, follows_closely)


def _changes_only(merged: list[MergedSeries], intervals_s: dict[str, int]) -> list[str]:
    """The listed gauges whose counters seem to be logged only when they change."""
    counters = [series for series in merged if series.measurement == COUNTER and series.source_id in intervals_s]
    return [
        series.source_id
        for series in counters
        if counter_is_changes_only(series.time_ms, series.values, 1000 * intervals_s[series.source_id])
    ]


def _compute(work: Workspace, day: date) -> dict[str, Output]:
    intervals_s = {gauge.gauge_id: gauge.interval_s for gauge in work.campaign.gauges}
    days = _days_read(work, day, _longest_interval_ms(work))
    holds = work.gauges.extents().holds(day)
    tables = {each: work.gauges.read_day(each) for each in days}
    merged = list(merge([table for each in days for table in tables[each]], every_blank=bool(holds)))
    own = merged if days == [day] else list(merge(tables[day]))
    measured: dict[str, dict[str, MergedSeries]] = {}
    for series in merged:
        measured.setdefault(series.source_id, {})[series.measurement] = series
    logged = {series.source_id for series in own}
    # A counter's reading at the closing midnight may do no more than open the next day.
    midnight_ms = start_ms(day) + DAY_MS
    reporting = {each.source_id for each in own if each.measurement != COUNTER or each.time_ms[0] < midnight_ms}

    gauges = {}
    for name in sorted(measured.keys() & intervals_s.keys()):
        hold = holds.get(name.casefold())
        if name in logged or hold:
            sources = _depths_by_source(day, intervals_s[name], measured[name], hold, rates=_holds_rates(work))
            gauge = _gauge_day(day, intervals_s[name], _first_known(sources))
            if name in reporting or np.isfinite(gauge.depths.rain_mm).any():
                gauges[name] = gauge
    summaries = [_summary(name, intervals_s[name], gauge) for name, gauge in gauges.items()]
    verdicts = judge(pa.Table.from_pylist(summaries, SUMMARY_SCHEMA), suite_for(work, "gauges"))
    set_aside = {row["gauge_id"]: row["reason"] for row in verdicts.to_pylist() if not row["accepted"]}
    facts = {
        "set_aside": set_aside,
        "unlisted": sorted(logged - intervals_s.keys()),
        **count_repeats([series for series in own if series.measurement != WATCHED], work.gauges.table_digests(day)),
        "overlaps": {
            name: [len(gauge.unused_mm), float(gauge.unused_mm.sum())]
            for name, gauge in gauges.items()
            if len(gauge.unused_mm) and name not in set_aside
        },
        "changes_only": [] if holds else _changes_only(merged, intervals_s),
        # Tells the comparison that it needs the day before, to know when a first interval began.
        "follows_closely": any(gauge.follows_closely for gauge in gauges.values()),
    }
    readings = _readings_table([gauge.depths for gauge in gauges.values()], verdicts)
    return {"gauge_quality": Output(verdicts), "gauges": Output(readings, facts)}


GAUGES = Stage("gauges", version=2, plan=_plan, compute=_compute, side_tables=("gauge_quality",), days=_days)
