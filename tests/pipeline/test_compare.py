from datetime import date

import numpy as np
import pandas as pd
import pytest

from kurain_core.days import Span
from kurain_core.pipeline.compare import COMPARE
from kurain_core.pipeline.stage import update
from tests.support.made_store import START, gauge, link, made_store, put

FIRST, SECOND = date(2024, 5, 1), date(2024, 5, 2)


def pairs(work, day=FIRST):
    return work.results.read("compare", day).to_pandas()


def test_a_stamp_ends_its_interval(tmp_path):
    rows = pairs(made_store(tmp_path, [link([6] * 10 + [0] * 10)], gauge([1, 0])))
    assert rows.time.dt.strftime("%H:%M").tolist() == ["00:10", "00:20"]
    assert rows.link_mm.tolist() == rows.gauge_mm.tolist() == [1, 0]


def test_a_sensor_slower_than_its_gauge_keeps_its_total(tmp_path):
    rows = pairs(made_store(tmp_path, [link([0, 12, 24, 0], "5min")], gauge([0.1] * 20, "1min"), "1min"))
    assert rows.coverage.tolist() == [1] * 20
    assert rows.link_mm.sum() == pytest.approx(3)


def test_a_slow_sample_before_midnight_covers_the_minutes_after(tmp_path):
    samples = link([6, 6, 12, 12], "5min", START + pd.Timedelta("23h53min"))
    rows = pairs(made_store(tmp_path, [samples], gauge([0] * 4, "1min", START + pd.Timedelta("1D")), "1min"), SECOND)
    assert rows.link_mm.tolist() == pytest.approx([0.1, 0.1, 0.1, 0.2])


def test_a_gauge_day_that_ends_at_six_follows_the_day_before(tmp_path):
    readings = gauge([30], "1D", START + pd.Timedelta("6h"))
    work = made_store(tmp_path, [link([1] * 1440 + [2] * 1440)], readings, "1d")
    assert pairs(work, SECOND)[["link_mm", "coverage"]].values.tolist() == [[18 + 12, 1]]
    put(work, "retrieve", FIRST, link([0] * 1440))
    assert update(work, COMPARE, Span()) == [SECOND]
    assert pairs(work, SECOND).link_mm.tolist() == [12]


def test_missing_is_not_dry_on_either_side(tmp_path):
    rates = [6] * 5 + [np.nan] * 15 + [6] * 20
    readings = gauge([1, 1, np.nan, 500]).assign(accepted=[True, True, True, False])
    assert pairs(made_store(tmp_path, [link(rates)], readings))[["link_mm", "coverage"]].values.tolist() == [[1, 0.5]]


@pytest.mark.parametrize(
    ("distances_km", "paired"),
    [({"a": 1, "b": 3.9, "c": 4.1}, "ab"), ({"a": 12, "b": 10, "c": 11}, "b"), ({"a": 9, "b": 9, "c": 11}, "ab")],
)
def test_near_sensors_are_paired_or_else_the_nearest(tmp_path, distances_km, paired):
    links = [link([0] * 10, sensor_id=name) for name in distances_km]
    rows = pairs(made_store(tmp_path, links, gauge([0]), distances_km=distances_km))
    assert rows.sensor_id.tolist() == list(paired)
    assert rows.distance_km.tolist() == pytest.approx([distances_km[name] for name in paired], abs=0.01)


def test_a_day_goes_with_its_gauge_readings(tmp_path):
    work = made_store(tmp_path, [link([0] * 10)], gauge([0]))
    assert update(work, COMPARE, Span()) == []
    work.results.remove("gauges", FIRST)
    assert update(work, COMPARE, Span()) == [FIRST]
    assert not work.results.stamps("compare")


def test_both_parts_of_a_day_count_when_a_receiver_is_replaced(tmp_path):
    work = made_store(tmp_path, [link([0] * 20)], gauge([1, 2]))
    parts = [
        link([rate] * 10, start=START + pd.Timedelta(minutes=minute), method=method)
        for rate, minute in ((6, 0), (12, 10))
        for method in ("dual", "standard")
    ]
    put(work, "retrieve", FIRST, pd.concat(parts))
    update(work, COMPARE, Span())
    assert pairs(work).link_mm.tolist() == [1, 2, 1, 2]
