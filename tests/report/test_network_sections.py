"""The sections on the network by itself, on stores made by hand."""

from contextlib import contextmanager
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

from kurain_core.days import Span
from kurain_core.evaluate.path_steps import PathSteps
from kurain_core.pipeline.publish import stored_results
from kurain_core.pipeline.publish.query import open_database
from kurain_core.pipeline.workspace.radar_source import ReportedRadar
from kurain_core.report.section import Context
from tests.support.made_store import START, gauge, link, made_store, put

NAMES = ["site_map", "rain_map", "events", "correlation", "gauge_checks", "radar", "saturation", "calibration"]


@contextmanager
def sections(work):
    with open_database(work, Span()) as database:
        period = stored_results.period(work, Span())
        context = Context(work.campaign, *period, database, work.results, radar_files=ReportedRadar(work).files(Span()))
        yield lambda name: import_module(f"kurain_core.report.sections.{name}").build(context)


def test_one_dry_dish_for_one_day_claims_nothing(tmp_path):
    with sections(made_store(tmp_path, [link([0] * 1440)])) as build:
        built = {name: section for name in NAMES if (section := build(name))}
    assert list(built) == ["site_map", "events"]
    assert not built["events"].tables["events"].shown


def test_events_and_radar_count_only_what_both_know(tmp_path):
    work = made_store(tmp_path, [link(np.repeat([0, 6, 0, np.nan], 60))], gauge([0] * 6 + [0.5] * 6 + [0] * 12))
    (tmp_path / "radar").mkdir()
    radar = gauge(np.repeat([0, 1, 0, 3], 12), "5min").assign(sensor_id="dish")
    radar[["time", "sensor_id", "rain_mm"]].to_csv(tmp_path / "radar/good.csv", index=False)
    (tmp_path / "radar/bad.csv").write_text("nonsense")
    with sections(work) as build:
        (event,) = build("events").tables["events"].shown
        section = build("radar")
    assert [event[name] for name in ("hours", "rain_mm", "gauge_mm", "radar_mm")] == pytest.approx([1, 6, 3, 12])
    (row,) = section.tables["radar_scores"].shown
    assert [row[name] for name in ("hours", "bias", "rain_coverage")] == pytest.approx([3, -0.5, 0.25])
    assert row["r"] is None
    assert "bad.csv" in section.values["problems"][0]


def test_saturation_and_gain_offsets_are_summed_by_rain(tmp_path):
    work = made_store(tmp_path, [link([1] * 60, sensor_id="a"), link([1] * 60, sensor_id="b")])
    day = START.date()
    figures = {"rain_mm": [10.0, 30], "saturated_mm": [5.0, 0], "lower_offset_mm": [8.0, 22], "higher_offset_mm": 22.0}
    put(work, "daily", day, work.results.read("daily", day).to_pandas().assign(method="dual", **figures))
    keys = pd.DataFrame({"sensor_id": ["a", "b"], "channel": "ku", "from_ms": 0})
    put(work, "calibrate", day, keys.assign(gain_offset_db=1.5, source="plateaus"))
    put(work, "plateaus", day, keys.assign(least_difference_db=1.5, plateau_db=[1.5, np.nan]))
    with sections(work) as build:
        saturation = build("saturation")
        calibration = build("calibration")
    assert (saturation.values["share"], saturation.values["affected"]) == (0.125, 1)
    assert saturation.cautions
    assert calibration.values["changes"] == pytest.approx((-0.25, 0.1))
    assert [row["plateau_days"] for row in calibration.tables["gain_offsets"].shown] == [1, 0]


def test_quarter_hours_are_weighted_by_what_they_know(tmp_path):
    work = made_store(tmp_path, [link([1] * 60)])
    day = START.date()
    rain = [4, 4, 4, 11, 5, 5, 5, None] + [0] * 88
    coverage = [1, 1, 1, 0.5, 1, 1, 1, 0] + [1] * 88
    row = {"sensor_id": "dish", "channel": "ku", "best": [True], "rain_mm_h": [rain], "coverage": [coverage]}
    put(work, "quarters", day, pd.DataFrame(row))
    hourly = PathSteps(work.campaign, work.results, [day]).rain_mm_h(day, 3_600_000)
    np.testing.assert_array_equal(hourly[0, :3], [5, np.nan, 0])
