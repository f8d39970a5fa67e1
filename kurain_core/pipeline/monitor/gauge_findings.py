"""Findings about gauges whose totals are implausible, or many times more or less than those around them."""

from collections.abc import Iterator, Sequence

import numpy as np

from kurain_core.days import Span
from kurain_core.evaluate.gauge_scale import ALL_DAYS, Calendar, OffScale, judge_scales
from kurain_core.findings import Finding, Kind
from kurain_core.pipeline.monitor.unit_trials import settings_that_divide
from kurain_core.pipeline.workspace.workspace import Workspace

SAME_FACTOR = 2.0
TENTHS = 10.0


def gauge_problems(work: Workspace, span: Span) -> Iterator[Finding]:
    """The gauges whose totals cannot be right. All stored days are evidence, but a gauge must have some in `span`."""
    verdicts = judge_scales(work.campaign, work.results, span)
    if verdicts is None:
        return
    calendar = verdicts.calendar
    sound = verdicts.sound
    for group in _by_factor(verdicts.suspects):
        is_whole = all(each.days == ALL_DAYS for each in group)
        is_general = not sound and len(group) == verdicts.all_suspects and is_whole
        yield _scale_finding(work, calendar, group, is_general=is_general)
    if excesses := verdicts.excesses:
        example = next(iter(excesses.values()))
        day = calendar.day(example.day)
        yield Finding(
            Kind.GAUGE_IMPLAUSIBLE,
            gauge_ids=list(excesses),
            rain_mm=example.rain_mm,
            duration_s=example.duration_s,
            day=day,
            settings=[] if sound else settings_that_divide(work, list(excesses), day, TENTHS),
        )


def _by_factor(suspects: Sequence[OffScale]) -> list[list[OffScale]]:
    """The suspects in groups that are off by about the same factor."""
    groups: list[list[OffScale]] = []
    for suspect in sorted(suspects, key=lambda each: each.typical.ratio):
        if groups and suspect.typical.ratio <= SAME_FACTOR * groups[-1][-1].typical.ratio:
            groups[-1].append(suspect)
        else:
            groups.append([suspect])
    return groups


def _scale_finding(work: Workspace, calendar: Calendar, group: list[OffScale], *, is_general: bool) -> Finding:
    """The finding for a group. A setting holds for all gauges and days, so only a fault that `is_general` gets one."""
    example = group[len(group) // 2]
    others = sorted(each.gauge.name for each in group if each is not example)
    gauge_ids = [example.gauge.name, *others]
    wettest = calendar.day(int(np.nanargmax(example.gauge.rain_mm)))
    return Finding(
        Kind.GAUGE_OFF_SCALE,
        gauge_ids=gauge_ids,
        rain_mm=example.typical.gauge_mm,
        around_mm=example.typical.neighbour_mm,
        noun=example.noun,
        names=sorted(comparison.neighbour for comparison in example.against),
        since=None if example.days == ALL_DAYS else calendar.day(example.days.start),
        settings=settings_that_divide(work, gauge_ids, wettest, example.typical.ratio) if is_general else [],
    )
