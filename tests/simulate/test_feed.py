"""Scenarios that are moved in the calendar, staged, and sent live."""

import gzip
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np

from kurain_core.simulate.feed import Feed
from kurain_core.simulate.network import Scenario, sensors_of
from kurain_core.simulate.observe import DayWeather
from kurain_core.simulate.writer import write_campaign

MIDNIGHT = datetime(2030, 1, 2, tzinfo=UTC)
STAGED = Scenario(start=date(2030, 1, 1), days=2, sensors=2, terrestrial=1, step_s=60, cloudbursts=(MIDNIGHT,))


def test_the_pieces_hold_the_rows_of_the_whole_days_and_none_from_the_future(tmp_path):
    write_campaign(tmp_path / "whole", STAGED)
    whole = [row for path in tmp_path.glob("whole/signals/*") for row in gzip.decompress(path.read_bytes()).split()[1:]]
    feed = Feed(tmp_path / "live", STAGED)
    for seconds in (-300, -290, -290, 120, 121, 86_400):
        moment = MIDNIGHT + timedelta(seconds=seconds)
        feed.send_until(moment)
        sent = [row for path in tmp_path.glob("live/signals/*") for row in path.read_bytes().split()[1:]]
        assert sorted(sent) == sorted(row for row in whole if datetime.fromisoformat(row[:20].decode()) < moment)


def test_a_cloudburst_falls_at_its_time_across_midnight_and_nothing_else_does():
    dish = sensors_of(STAGED)[0]
    rain_mm_h = np.concatenate([DayWeather(STAGED, day).observe(dish).rain_mm_h for day in STAGED.dates])
    wet_minutes = np.flatnonzero(rain_mm_h) - 1440
    assert -60 < wet_minutes[0] < 0 < wet_minutes[-1] < 90
    assert rain_mm_h.max() > 30


def test_a_record_keeps_its_rain_when_it_moves_in_the_calendar():
    usual = Scenario(sensors=1)
    moved = replace(usual, start=date(2031, 2, 1), weather_of=usual.start)
    [dish] = sensors_of(usual)
    rain_mm_h = DayWeather(usual, date(2025, 6, 5)).observe(dish).rain_mm_h
    assert rain_mm_h.max() > 10
    np.testing.assert_array_equal(DayWeather(moved, date(2031, 2, 5)).observe(dish).rain_mm_h, rain_mm_h)


def test_a_turned_dish_loses_its_signal_from_then_on_and_its_neighbour_does_not():
    turned = replace(STAGED, turned=(("dish001", MIDNIGHT - timedelta(hours=12)),))
    first, second = (
        DayWeather(STAGED, STAGED.start).observe(dish).level_db["sig_h"]
        - DayWeather(turned, STAGED.start).observe(dish).level_db["sig_h"]
        for dish in sensors_of(STAGED)
    )
    assert not first[:720].any()
    assert (first[720:1300] > 6).all()
    assert not second.any()
