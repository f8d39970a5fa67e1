"""The gauges that any check suspects, and on which days."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from kurain_core.campaign.campaign import Campaign
from kurain_core.days import DAY_MS, EPOCH, QUARTER_MS, QUARTERS, Span, start_ms
from kurain_core.evaluate.gauge_faults import SOAKED_REACH_KM, judge_gauge, missed_soakings
from kurain_core.evaluate.gauge_readings import READING_COLUMNS, gauge_rain_records
from kurain_core.evaluate.gauge_scale import ALL_DAYS, judge_scales
from kurain_core.evaluate.gauge_steps import LeftOut
from kurain_core.evaluate.neighbourhood import nearest_neighbours
from kurain_core.evaluate.path_steps import PathSteps
from kurain_core.evaluate.records import Clock, RainRecord
from kurain_core.fields.tracks import distances_km, ground_track
from kurain_core.store.fingerprint import digest_of
from kurain_core.store.results import Results, read_json

# Blockages and clocks are judged in periods of this many stored days, which bounds the memory and a daily run's work.
PERIOD_DAYS = 90
CACHE_KEY = "cache/gauge_faults.json"
# Raise it when `_faults` would give other faults.
CACHE_VERSION = 2


class Suspicion(NamedTuple):
    """A fault that a gauge seems to have on some days."""

    gauge_id: str
    reason: LeftOut
    span: Span


@dataclass(frozen=True)
class Suspects:
    """All that the checks hold against a campaign's gauges."""

    suspicions: list[Suspicion]

    def on(self, day: date) -> dict[str, LeftOut]:
        """The gauges that are suspect on a day, each with the first of its faults."""
        return {each.gauge_id: each.reason for each in reversed(self.suspicions) if day in each.span}


def suspect_gauges(campaign: Campaign, results: Results) -> Suspects:
    """The gauges that are off scale or implausible, or that look blocked or shifted in time."""
    return Suspects([*_wrong_totals(campaign, results), *_blocked_or_shifted(campaign, results)])


def _wrong_totals(campaign: Campaign, results: Results) -> Iterator[Suspicion]:
    verdicts = judge_scales(campaign, results, Span())
    if verdicts is None:
        return
    for suspect in verdicts.suspects:
        since = None if suspect.days == ALL_DAYS else verdicts.calendar.day(suspect.days.start)
        yield Suspicion(suspect.gauge.name, LeftOut.OFF_SCALE, Span(since))
    for gauge_id in verdicts.excesses:
        yield Suspicion(gauge_id, LeftOut.IMPLAUSIBLE, Span())


def _periods(days: list[date]) -> list[list[date]]:
    """The days in periods. The last reaches back into the one before, so that it is never short of evidence."""
    firsts = [min(first, max(0, len(days) - PERIOD_DAYS)) for first in range(0, len(days), PERIOD_DAYS)]
    return [days[first : first + PERIOD_DAYS] for first in firsts]


def _blocked_or_shifted(campaign: Campaign, results: Results) -> Iterator[Suspicion]:
    """The faults of every period. One whose inputs are unchanged is taken from the cache."""
    if not campaign.gauges:
        return
    cached = read_json(results.objects, CACHE_KEY)
    current = {}
    for days in _periods(sorted(results.stamps("gauges").keys() & results.stamps("retrieve").keys())):
        tables = [[results.digest(table, day) for table in ("gauges", "retrieve")] for day in days]
        networks = [campaign.network_on(day).description for day in days]
        key = digest_of([CACHE_VERSION, campaign.gauges, days, tables, networks])
        current[key] = cached[key] if key in cached else list(_faults(campaign, results, days))
        for gauge_id, reason, first, last in current[key]:
            yield Suspicion(gauge_id, LeftOut(reason), Span(date.fromisoformat(first), date.fromisoformat(last)))
    if current != cached and not results.read_only:
        results.objects.put(CACHE_KEY, json.dumps(current).encode())


def _paths_near(campaign: Campaign, results: Results, days: list[date], clock: Clock) -> list[RainRecord]:
    """The records of the paths that are some gauge's neighbours."""
    paths = PathSteps(campaign, results, days)
    if not paths.sights:
        return []
    levels_m = np.ma.median(np.ma.masked_invalid(paths.levels_m()), axis=0).filled(np.nan)
    middles = np.array([track.middle for track in map(ground_track, paths.sights, levels_m)])
    places = np.array([(gauge.latitude, gauge.longitude) for gauge in campaign.gauges])
    apart_km = (distances_km(place[None], middles)[0] for place in places)
    near = sorted({path for each_km in apart_km for path in nearest_neighbours(each_km, reach_km=SOAKED_REACH_KM)})
    rain_mm_h = np.full((len(near), clock.count), np.nan, np.float32)
    for day in days if near else ():
        first = (day - days[0]).days * QUARTERS
        rain_mm_h[:, first : first + QUARTERS] = paths.rain_mm_h(day, QUARTER_MS)[near]
    return [
        RainRecord(paths.sights[path].sensor_id, "link", tuple(middles[path]), clock, rates_mm_h)
        for path, rates_mm_h in zip(near, rain_mm_h, strict=True)
    ]


def _faults(campaign: Campaign, results: Results, days: list[date]) -> Iterator[list[str]]:
    """Each fault in a period, as the gauge's id, the reason, and the first and last day."""
    clock = Clock.over(start_ms(days[0]), start_ms(days[-1]) + DAY_MS, QUARTER_MS)
    gauges = gauge_rain_records(campaign.gauges, (results.read("gauges", day, list(READING_COLUMNS)) for day in days))
    witnesses = [*_paths_near(campaign, results, days, clock), *gauges]
    for gauge in gauges:
        verdict = judge_gauge(gauge, witnesses, clock)
        if verdict.shift:
            yield [gauge.name, LeftOut.SHIFTED, str(days[0]), str(days[-1])]
        # A blocked gauge makes a dry hole in a map, so a map does not wait for the days that a verdict needs.
        for blockage in [*verdict.blockages, *missed_soakings(gauge, witnesses, clock)]:
            first = EPOCH + timedelta(milliseconds=blockage.start_ms)
            last = EPOCH + timedelta(milliseconds=blockage.end_ms - 1)
            yield [gauge.name, LeftOut.BLOCKED, str(first), str(last)]
