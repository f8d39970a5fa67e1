"""Correlations, events and gauge faults, on records."""

from datetime import date, timedelta
from functools import cache

import numpy as np
import pandas as pd
import pytest

from kurain_core.evaluate.correlation import pair_correlations
from kurain_core.evaluate.events import find_events
from kurain_core.evaluate.gauge_faults import judge_gauge
from kurain_core.evaluate.neighbourhood import nearest_neighbours
from kurain_core.evaluate.radar import compare_with_radar
from kurain_core.evaluate.records import Clock, RainRecord, regular_rates, usual_step_ms
from kurain_core.simulate import weather

MINUTE = 60_000
HOUR = 3_600_000
DAY = 86_400_000
KM = 1 / 111.195
DAYS = 40
PERIOD = Clock(15 * MINUTE, 0, DAYS * 96)


def record(rain, kind="link", minutes=15, km=0.0, start_ms=0, name=""):
    rain = np.asarray(rain, float)
    return RainRecord(name or kind, kind, (km * KM, 0), Clock(minutes * MINUTE, start_ms, len(rain)), rain)


def test_pairs_match_pandas_on_the_slower_instruments_intervals():
    rng = np.random.default_rng(0)
    a, b = rng.exponential(1, (2, PERIOD.count))
    b += a
    b[:96] = np.nan
    daily = a[24:-72].reshape(-1, 96).mean(axis=1) + rng.uniform(0, 0.2, DAYS - 1)
    records = [record(daily, "gauge", 1440, 1, 6 * HOUR), record(a, name="a"), record(b, km=3, name="b")]
    found = {(p.first, p.second): p for p in pair_correlations([*records, record(a * 0, name="dry")], PERIOD)}
    halves = pd.DataFrame({"a": a, "b": b}).groupby(np.arange(len(a)) // 2).mean()
    assert found["a", "b"][3:] == pytest.approx((3, 1800, len(halves) - 48, halves.a.corr(halves.b)), rel=1e-5)
    assert found["a", "gauge"].r == pytest.approx(np.corrcoef(daily, a[24:-72].reshape(-1, 96).mean(axis=1))[0, 1])
    assert (found["a", "gauge"].kind, found["a", "gauge"].step_s) == ("link–gauge", 86_400)
    assert found["a", "dry"].r is None
    assert len(found) == 6


def test_stamps_find_their_clock_and_gaps_stay_unknown():
    clock, rain = regular_rates(np.array([6, 30, 78]) * HOUR, np.array([24.0, 0, 48]), DAY)
    assert clock == Clock(DAY, -18 * HOUR, 4)
    np.testing.assert_array_equal(rain, [1, 0, np.nan, 2])


def test_an_event_is_listed_once_under_its_wettest_path():
    wettest = record([0, 8, np.nan, 0, 12, 0, 0, 0, 0, 6, 0, 0, 0, 0, 2])
    near = record([0, 4, 4] + [0] * 12, km=2)
    far = record([0, 4, 4] + [0] * 12, km=500)
    assert find_events([near, wettest, far]) == [
        (1, 15 * MINUTE, 75 * MINUTE, 5, 12, 0.75, 2),
        (2, 15 * MINUTE, 45 * MINUTE, 2, 4, 1, 1),
        (1, 135 * MINUTE, 150 * MINUTE, 1.5, 6, 1, 1),
    ]


def test_neighbours_are_the_nearest_five_others_within_reach():
    assert nearest_neighbours(np.array([11, 0, 7, 6, 5, 4, 3, 2]), itself=1) == [7, 6, 5, 4, 3]
    assert nearest_neighbours(np.array([11, 10])) == [1]


@pytest.mark.parametrize(("minutes", "expected"), [([0, 5, 10, 30], 5 * MINUTE), ([0, 7, 14], None), ([0, 0.1], None)])
def test_a_usual_step_divides_a_day(minutes, expected):
    assert usual_step_ms((np.array(minutes) * MINUTE).astype(int)) == expected


def test_radar_is_compared_on_the_hours_that_both_know():
    path = record(np.repeat([2, 0, np.nan], 4))
    comparison = compare_with_radar(path, record([4, 0, 4], "radar", 60))
    assert (comparison.hours, comparison.bias, comparison.rain_coverage) == pytest.approx((2, -0.5, 0.5))
    assert compare_with_radar(path, record([np.nan, np.nan, 4], "radar", 60)) is None


@cache
def simulated(seed, climate="tropical"):
    """Five-minute rain at six places up to 8 km from the first, which is the gauge's."""
    east, north = np.array([[0, 2, -4, 6, -7, 1], [0, 3, 1, -4, -3, -8]], float)
    days = (date(2025, 6, 1) + timedelta(days=n) for n in range(DAYS))
    storms = (weather.storms_around(seed, weather.CLIMATES[climate], day) for day in days)
    rain = np.hstack([weather.rain_mm_h(each, np.arange(2.5, 1440, 5), east, north) for each in storms])
    km = np.hypot(east, north)
    return rain[0], [record(rain[n].reshape(-1, 3).mean(axis=1), km=km[n]) for n in range(1, 6)]


def judged(rain, paths, minutes):
    tips = np.diff((rain.cumsum() / 12 // 0.2) * 0.2, prepend=0) * 12
    return judge_gauge(record(tips.reshape(-1, minutes // 5).mean(axis=1), "gauge", minutes), paths, PERIOD)


@pytest.mark.parametrize("climate", ["tropical", "temperate"])
@pytest.mark.parametrize("seed", range(3))
def test_healthy_gauges_are_left_in_peace(seed, climate):
    for minutes in (5, 10, 60, 1440):
        finding = judged(*simulated(seed, climate), minutes)
        assert (finding.judged, finding.blockages, finding.shift) == (True, [], None)


@pytest.mark.parametrize("minutes", [10, 1440])
def test_a_blocked_gauge_is_found_and_a_silent_one_is_not(minutes):
    rain, paths = simulated(0)
    late = np.arange(len(rain)) >= 20 * 288
    finding = judged(np.where(late, 0.02 * rain, rain), paths, minutes)
    (blockage,) = finding.blockages
    assert 20 * DAY <= blockage.start_ms < blockage.end_ms
    assert finding.shift is None
    assert not judge_gauge(record(np.where(late, np.nan, rain), "gauge", 5), paths, PERIOD).blockages


@pytest.mark.parametrize(("minutes", "hours"), [(5, 1), (10, -2), (60, 1), (60, -9), (1440, 24)])
def test_a_wrong_clock_is_found(minutes, hours):
    rain, paths = simulated(0)
    finding = judged(np.roll(rain, hours * 12), paths, minutes)
    assert finding.shift.late_ms == hours * HOUR
    assert not finding.blockages


def test_one_shifted_neighbour_accuses_nobody_and_none_gives_no_verdict():
    rain, paths = simulated(0)
    assert judged(rain, [record(np.roll(rain, 36), "gauge", 5), *paths], 10).shift is None
    assert not judged(rain, [record(rain, minutes=5, km=40)], 10).judged
