"""The alerts of silence, and a warning from a dish that has lost its signal, from real updates."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from kurain_core.pipeline.live.rain_warnings.update import update_warnings
from kurain_core.pipeline.live.snapshot import read_latest
from kurain_core.pipeline.live.update import update_now
from kurain_core.pipeline.monitor.live_health import live_conditions, silence
from kurain_core.pipeline.workspace.workspace import Workspace
from tests.support.campaigns import SINGLE, SITE, START, dump, fade_db, make_campaign

LIVE = '[airflow]\nnow_minutes = 5\n[wet_dry]\nmethod = "rolling_std"\n'


def at(minute):
    return (START + timedelta(minutes=minute)).to_pydatetime()


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    """Two sensors stop at minute 300, and the other four at 400. One of those logs only every 15 minutes."""
    last_minutes = {"a": 300, "b": 300, "c": 400, "d": 400, "e": 400, "slow": 400}
    records = [
        dump(sensor_id=name, step_s=900 if name == "slow" else 60).loc[lambda rows, last=last: rows.time <= at(last)]
        for name, last in last_minutes.items()
    ]
    channels = [SINGLE[0].replace("roof", name) for name in last_minutes]
    return Workspace(make_campaign(tmp_path_factory.mktemp("live"), pd.concat(records), channels, LIVE))


@pytest.mark.parametrize(
    ("updated", "looked", "kinds"),
    [
        (320, 323, []),
        (320, 341, ["stopped"]),
        (325, 328, ["sensors_silent"]),
        (426, 428, ["feed_silent"]),
    ],
)
def test_silence_is_told_within_half_an_hour(work, updated, looked, kinds):
    update_now(work, at(updated))
    found = live_conditions(work, at(looked), lasting=())
    assert [each.kind for each in found] == kinds
    assert all(each.headline and each.advice for each in found)


def test_a_sensor_that_logs_every_quarter_hour_is_given_longer(work):
    update_now(work, at(415))
    [condition] = live_conditions(work, at(418), lasting=())
    assert condition.finding.fields["sensor_ids"] == ["a", "b"]


def test_a_dish_that_has_lost_its_lock_in_the_storm_warns_by_its_lower_bound(tmp_path):
    rows = dump().iloc[:625]
    snr_db = rows.a - rows.a.mean() + 10 - fade_db(rows.index.to_numpy(), [(625, 40, 22)])
    snr_db = snr_db.where(snr_db > -2.5, -10).round(2)
    flood = '[[warnings]]\nname = "Flood"\ndepth_mm = 5\nduration = "15min"\n'
    channels = [f"roof,a,signal,snr,12,H,{SITE}"]
    work = Workspace(make_campaign(tmp_path, rows.assign(a=snr_db).drop(columns="b"), channels, flood))
    assert (snr_db[-20:] == -10).all()
    [warning] = update_warnings(work, update_now(work, at(625))).changes
    assert (warning.reading.saturated, warning.reading.high_mm) == (True, None)


@pytest.mark.parametrize("every_minutes", [1, 2, 3, 4, 5, 6, 10, 12, 15])
@pytest.mark.parametrize("step_minutes", [0.25, 1, 5])
def test_silence_is_told_in_time_whenever_it_begins(work, every_minutes, step_minutes):
    """Alerts are looked for at 3, 8, 13... minutes past the hour."""
    start = read_latest(work.objects) or update_now(work, at(300)).latest

    def is_told(last_minute, update_minute):
        count = len(start.sensors.ids)
        is_silent = update_minute - last_minute > 15 + step_minutes * 4 / 3
        sensors = replace(
            start.sensors,
            newest_ms=np.full(count, last_minute * 60_000.0),
            step_s=np.full(count, step_minutes * 60),
            state=np.full(count, "silent" if is_silent else "reporting"),
        )
        return bool(silence(replace(start, time_ms=update_minute * 60_000, sensors=sensors), every_minutes, ()))

    for last_minute in np.arange(0, 60, 0.5):
        seen = next(minute for minute in range(0, 120, every_minutes) if is_told(last_minute, minute))
        told = next(minute for minute in range(3, 130, 5) if minute > seen)
        assert 10 < told - (last_minute + step_minutes) < 30
