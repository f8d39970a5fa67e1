"""Faulty gauges are left out of a map from their first wet day, and named at the top of a report."""

import numpy as np

from kurain_core.days import HOUR_MS
from kurain_core.evaluate.day_maps import MapChoice
from kurain_core.pipeline.workspace.mapping import mapper
from kurain_core.pipeline.workspace.workspace import Workspace
from tests.support.campaigns import kurain
from tests.support.mapped_store import DAYS, HOURLY_MM_H, add_gauges, three_dishes


def merged_days(folder):
    work = Workspace(folder)
    return [mapper(work, MapChoice.of(work.settings, HOUR_MS, merge=["gauges"])).day(day) for day in DAYS]


def test_a_gauge_that_misses_one_wet_day_is_left_out_on_that_day(tmp_path):
    three_dishes(tmp_path)
    second_day = np.arange(96) // 24 == 1
    blocked_mm = np.where(second_day, 0, HOURLY_MM_H)
    drier_mm = np.where(np.arange(96) // 24 == 2, 0.2, 1) * HOURLY_MM_H
    add_gauges(tmp_path, {"leaves": (1, "1h", blocked_mm), "lee": (13, "1h", drier_mm)})
    assert [day.left_out for day in merged_days(tmp_path)] == [{}, {"leaves": "blocked"}, {}, {}]


def test_the_report_warns_of_a_gauge_in_the_wrong_unit(tmp_path):
    three_dishes(tmp_path)
    add_gauges(tmp_path, {"sound": (1, "1h", HOURLY_MM_H), "tenths": (2, "1h", 10 * HOURLY_MM_H)})
    result = kurain("report", tmp_path, "--out", tmp_path / "report.html")
    assert result.code == 0, result.text
    assert "too little rain, which still count in the scores: tenths." in (tmp_path / "report.html").read_text()
