"""A gauge that is far off its neighbours, or implausible, is named with a remedy that gives the right rain."""

import re
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kurain_core.days import Span
from kurain_core.evaluate.gauge_totals import Totals, comparisons, far_off
from kurain_core.findings import Kind
from kurain_core.pipeline.monitor.gauge_findings import gauge_problems
from kurain_core.pipeline.monitor.wording import sentence
from kurain_core.pipeline.run import pull, run_stage
from kurain_core.pipeline.workspace.workspace import Workspace
from tests.support.campaigns import SITE, START, make_campaign, save

RAIN_MM = np.array([12.7, 0, 25.4, 5.08])
"""The true rain of four days, which falls in one hour of each."""


def judged(folder, gauges, sensors=(), options="", heading="rain_mm", running=False):
    """The findings for gauges with these daily readings, among dishes with these daily totals; and the gauges' rain."""
    channels = [f"s{number},a,signal,power,12,H,{SITE}" for number in range(len(sensors) or 1)]
    make_campaign(folder, channels=channels, settings=f"[gauges]\n{options}")
    listed = "".join(f"g{number},43.7,5.77,1h\n" for number in range(len(gauges)))
    (folder / "gauges.csv").write_text(f"gauge_id,latitude,longitude,interval\n{listed}")
    for number, daily in enumerate(gauges):
        values = np.zeros(24 * len(daily))
        values[11::24] = daily
        values = values.cumsum() if running else values
        times = pd.date_range(START, periods=len(values) + 1, freq="h")[1:]
        save(pd.DataFrame({"time": times, "gauge_id": f"g{number}", heading: values}), folder / f"gauges/{number}.csv")
    work = Workspace(folder)
    pull(work)
    run_stage(work, "gauges", Span())
    rows = [
        {"sensor_id": f"s{number}", "day": date(2024, 6, 1) + timedelta(place), "rain_mm": float(rain_mm)}
        | {"best": True, "accepted": bool(np.isfinite(rain_mm)), "known_share": 1.0}
        for number, daily in enumerate(sensors)
        for place, rain_mm in enumerate(daily)
    ]
    history = work.results.history
    work.results.history = lambda table, *rest: pa.Table.from_pylist(rows) if table == "daily" else history(table)
    return list(gauge_problems(work, Span())), history("gauge_quality")["rain_mm"].to_pylist()


@pytest.mark.parametrize(
    ("factor", "heading", "options", "sensors"),
    [
        (10, "rain", 'units = "mm"', [RAIN_MM * 0.7]),
        (10, "rain_mm", "", [RAIN_MM]),
        (10, "rain_mm", "", []),
        (1 / 25.4, "Rain (mm)", "", [RAIN_MM * 1.3]),
        (25.4, "rain", 'units = "in"', [RAIN_MM]),
        (0.1, "rain", 'units = "0.1mm"', [RAIN_MM]),
    ],
)
def test_the_first_remedy_gives_the_true_rain(tmp_path, factor, heading, options, sensors):
    readings = RAIN_MM * (1 if factor in (25.4, 0.1) else factor)
    [finding], wrong_mm = judged(tmp_path, [readings], sensors, options, heading)
    assert wrong_mm == pytest.approx(RAIN_MM * factor)
    assert finding.kind is (Kind.GAUGE_OFF_SCALE if sensors else Kind.GAUGE_IMPLAUSIBLE)
    remedy = re.search(r"set (.*?) under \[gauges\]", sentence(finding))[1].replace(" and ", "\n")
    assert judged(tmp_path, [readings], sensors, remedy, heading) == ([], pytest.approx(RAIN_MM))


def test_a_running_total_is_not_taken_for_a_wrong_unit(tmp_path):
    [finding], _ = judged(tmp_path, [[8]], [[8]], running=True)
    assert finding.fields["settings"][0].setting == 'values = "counter"'
    assert judged(tmp_path, [[8]], [[8]], 'values = "counter"', running=True) == ([], [8])


def test_a_wrong_size_of_tip_is_mended_by_that_setting(tmp_path):
    [finding], _ = judged(tmp_path, [[40, 0, 60, 20]], [[8, 0, 12, 4]], 'values = "tips"\nmm_per_tip = 2', "tips")
    assert "set mm_per_tip = 0.2 under" in sentence(finding) and "units =" not in sentence(finding)


@pytest.mark.parametrize(
    ("gauges", "sensors", "named"),
    [
        pytest.param([1], [], [], id="alone"),
        pytest.param([1], [0, np.nan], [], id="dead sensors"),
        pytest.param([1], [0.1, 1], [], id="one weak sensor of two"),
        pytest.param([1, 0], [], [], id="a dead gauge"),
        pytest.param([5, 5], [0.5, 0.5, 0], ["g0", "g1"], id="all gauges alike"),
        pytest.param([0.5, 5], [0.5], ["g1"], id="one gauge of two"),
        pytest.param([0.5, 5, 0.5], [0], ["g1"], id="gauges alone"),
        pytest.param([0.5, 5], [], ["g1"], id="a pair, tenths"),
        pytest.param([0.04, 1], [], ["g0"], id="a pair, inches"),
    ],
)
def test_who_is_named(tmp_path, gauges, sensors, named):
    findings, _ = judged(tmp_path, [RAIN_MM * each for each in gauges], [RAIN_MM * each for each in sensors])
    assert [sorted(finding.fields["gauge_ids"]) for finding in findings] == ([named] if named else [])
    # A setting would spoil the gauges that are right.
    assert all(bool(finding.fields["settings"]) == (len(named) == len(gauges)) for finding in findings)


def test_a_flood_that_a_sensor_shares_is_plausible(tmp_path):
    assert judged(tmp_path, [[170, 5]], [[90, 4]])[0] == []


def test_a_late_change_of_unit_is_dated_and_gets_no_setting(tmp_path):
    [finding], _ = judged(tmp_path, [[20] * 6 + [2] * 6], [[20] * 12])
    assert (finding.fields["since"], finding.fields["settings"]) == (date(2024, 6, 7), [])


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(st.tuples(st.floats(5, 80), st.floats(0.6, 1.6)), min_size=3, max_size=20))
def test_a_biased_neighbour_tells_a_wrong_unit_from_a_right_one(days):
    rain_mm, bias = np.array(days).T
    shares = np.ones(len(days))
    neighbours = [(Totals("link", rain_mm * bias, shares), 10.0)]
    for factor in (1, 10, 25.4, 0.1, 1 / 25.4):
        found = comparisons(Totals("gauge", rain_mm * factor, shares), neighbours, slice(None))
        assert bool(far_off(found)) == (factor != 1)
