"""What a day's map is given of each link, and how far it reaches."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kurain_core.campaign.gauges import Gauge
from kurain_core.campaign.settings import Settings
from kurain_core.days import HOUR_MS, MINUTE_MS
from kurain_core.evaluate.day_maps import MapChoice, Mapper
from kurain_core.evaluate.gauge_steps import gauge_steps
from kurain_core.evaluate.suspect_gauges import PERIOD_DAYS, _periods
from kurain_core.pipeline.workspace.workspace import Workspace
from tests.support.campaigns import dump, make_campaign, process, stored_rain
from tests.support.made_store import START, gauge, link, made_store, put


def observed(work, day, step_ms):
    return Mapper(work.campaign, work.results, MapChoice.of(work.settings, step_ms)).day(day).observations


def test_a_links_error_and_saturation_come_from_its_samples(tmp_path):
    flags = [""] * 14 + ["saturated"] + [""] * 15
    work = made_store(tmp_path, [link([4] * 10 + [20] * 10 + [np.nan] * 10, flags=flags)])
    observations = observed(work, START.date(), 10 * MINUTE_MS)
    # The made range runs from half the rate to twice it, and 90% of a normal spread is 3.29 deviations wide.
    np.testing.assert_allclose(observations.error_mm_h[0, :3], [6 / 3.29, 30 / 3.29, np.nan], rtol=1e-5)
    assert np.flatnonzero(observations.lower_bound[0]).tolist() == [1]


def test_the_stored_quarter_hours_say_what_the_samples_do(tmp_path):
    process(make_campaign(tmp_path, dump(storms=[(200, 4, 30), (700, 60, 25)])))
    samples = stored_rain(tmp_path).query("best")
    hours = samples.assign(
        error_mm_h=(samples.rain_high_mm_h - samples.rain_low_mm_h) / 3.29,
        saturated=samples["flags"].str.contains("saturated"),
    ).groupby(samples.time.dt.hour)
    observations = observed(Workspace(tmp_path), date(2024, 6, 1), HOUR_MS)
    np.testing.assert_allclose(observations.error_mm_h[0], hours.error_mm_h.mean(), rtol=1e-4, atol=1e-6)
    assert observations.lower_bound[0].tolist() == hours.saturated.any().tolist()
    assert observations.lower_bound[0, 11]


@pytest.mark.parametrize(
    ("report", "method", "least_km", "most_km"),
    [
        ({}, "inverse_distance", 5, 5),
        ({}, "kriging", 15, 30),
        ({"map_reach_km": 5}, "kriging", 5, 5),
        ({"map_cell_km": 0.1}, "kriging", 5, 5),
        ({"map_cell_km": 40}, "inverse_distance", 40, 40),
    ],
)
def test_the_reach_is_the_methods_own_unless_it_is_set(report, method, least_km, most_km):
    assert least_km <= MapChoice.of(Settings(report=report), method=method).reach_km <= most_km


@pytest.mark.parametrize("count", [0, 3, PERIOD_DAYS, PERIOD_DAYS + 1, 400])
def test_every_day_is_judged_within_a_full_period(count):
    periods = _periods(list(range(count)))
    assert {day for period in periods for day in period} == set(range(count))
    assert all(len(period) == min(count, PERIOD_DAYS) for period in periods)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.sampled_from([1, 5, 15, 60, 1440]), st.sampled_from([5, 15, 60, 1440]), st.integers(0, 99))
def test_a_gauge_keeps_its_depths_or_is_left_out(tmp_path_factory, interval_minutes, step_minutes, seed):
    interval = f"{interval_minutes}min"
    rain_mm = np.random.default_rng(seed).exponential(size=1440 // interval_minutes)
    work = Workspace(make_campaign(tmp_path_factory.mktemp("gauge")))
    put(work, "gauges", START.date(), gauge(rain_mm, interval))
    listed = [Gauge(gauge_id="gauge", latitude=44, longitude=9, interval=interval)]
    steps = gauge_steps(listed, work.results, START.date(), step_minutes * MINUTE_MS, {})
    if interval_minutes > step_minutes:
        assert (steps.gauge_ids, steps.left_out) == ([], {"gauge": "too_coarse"})
    else:
        expected_mm = rain_mm.reshape(1440 // step_minutes, -1).sum(axis=1)
        np.testing.assert_allclose(steps.rain_mm_h[0] * step_minutes / 60, expected_mm, rtol=1e-5)
