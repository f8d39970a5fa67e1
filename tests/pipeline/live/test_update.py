"""Live updates, against the samples that `kurain run` stores."""

import json
import queue
import threading
from contextlib import nullcontext
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from kurain_core.days import Span
from kurain_core.pipeline import run
from kurain_core.pipeline.live import fetching
from kurain_core.pipeline.live.formats import as_json
from kurain_core.pipeline.live.snapshot import KEY, read_latest
from kurain_core.pipeline.live.update import update_now
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.simulate.feed import Feed
from kurain_core.simulate.network import Scenario
from kurain_core.store.results import Results
from tests.support.campaigns import DUAL, START, dump, make_campaign, process, save_by_day, stored_rain

STORMS = [(1000, 5, 25), (1435, 6, 30), (1900, 4, 20)]
ROWS = dump(2, STORMS)
FIRST_DAY = date(2024, 6, 1)


def at(minute):
    return (START + pd.Timedelta(minutes=minute)).to_pydatetime()


def feed(folder, minute, rows=ROWS):
    """Send the rows before a minute, and make an update at that minute."""
    save_by_day(rows[rows.time < at(minute)], folder)
    return update_now(Workspace(folder), at(minute))


def sensors_of(update):
    return {record["sensor_id"]: record for record in as_json(update.latest)["sensors"]}


def versions(folder):
    return {key: version for key, version in Workspace(folder).objects.versions().items() if "day=" in key}


def rewritten_days(folder, before):
    return {key.split("day=")[1][:10] for key, version in versions(folder).items() if before.get(key) != version}


def network(*names):
    return [
        row.replace("roof", name).replace("43.7", f"43.7{index}") for index, name in enumerate(names) for row in DUAL
    ]


def test_windows_across_midnight_are_the_sums_of_the_stored_samples(tmp_path):
    folder = make_campaign(tmp_path)
    roof = sensors_of(feed(folder, 1445))["roof"]
    samples = stored_rain(folder).query("best")
    for name, minutes in {"10min": 10, "1h": 60, "3h": 180, "24h": 1440}.items():
        window = samples[samples.time >= at(1445 - minutes)]
        for figure in ("rain", "rain_low", "rain_high"):
            assert roof[f"{figure}_{name}_mm"] == pytest.approx(window[f"{figure}_mm_h"].sum() / 60, abs=0.02)
        assert roof[f"known_share_{name}"] == pytest.approx(window.rain_mm_h.count() / minutes, abs=0.001)
    assert roof["rain_10min_mm"] > 1
    assert (roof["state"], roof["age_s"], roof["known_share_10min"]) == ("reporting", 60, 1)


def test_a_saturated_sensor_and_its_area_give_lower_bounds(tmp_path):
    folder = make_campaign(tmp_path)
    ring = [[5.75, 43.68], [5.77, 43.68], [5.77, 43.71], [5.75, 43.68]]
    area = {"type": "Feature", "properties": {"name": "vale"}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    (folder / "areas.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [area]}))
    latest = feed(folder, 760, dump(1, [(600, 60, 20)])).latest
    for places in (latest.sensors, latest.areas):
        assert [totals.lower_bound[0] for totals in places.windows.values()] == [False, False, True, True]
    # The only sensor stands for the whole area.
    assert latest.areas.windows["24h"].rain_mm == pytest.approx(latest.sensors.windows["24h"].rain_mm, rel=0.05)


def test_silent_and_mistimed_sensors_say_so_and_are_never_dry(tmp_path):
    folder = make_campaign(tmp_path, channels=network("a", "ahead", "b", "gone", "never"))
    rows = {name: dump(2, sensor_id=name).iloc[:count] for name, count in {"a": 1438, "b": 1438, "gone": 1200}.items()}
    save_by_day(pd.concat([*rows.values(), dump(2, sensor_id="ahead").iloc[:1500]]), folder)
    update = update_now(Workspace(folder), at(1438))
    found = sensors_of(update)
    states = {"a": "reporting", "ahead": "clock_ahead", "b": "reporting", "gone": "silent", "never": "silent"}
    assert {name: record["state"] for name, record in found.items()} == states
    assert [found[name]["age_s"] for name in states] == [60, -61 * 60, 60, 239 * 60, None]
    assert [found[name]["rain_1h_mm"] for name in ("a", "gone", "never")] == [0, None, None]
    assert found["gone"]["known_share_24h"] == pytest.approx(1200 / 1440, abs=0.01)
    assert update.latest.newest_ms == at(1437).timestamp() * 1000
    assert any("2024-06-02" in note for note in update.notes)


def test_an_old_campaign_shows_no_rain_and_only_its_newest_days_are_done(tmp_path):
    folder = make_campaign(tmp_path, dump(12, [(12 * 1440 - 30, 6, 20)], step_s=300))
    update = update_now(Workspace(folder), at(40 * 1440))
    assert all(np.isnan(totals.rain_mm).all() for totals in update.latest.sensors.windows.values())
    assert update.latest.frames is None
    assert as_json(update.latest)["age_s"] == 28 * 86400 + 300
    assert rewritten_days(folder, {}) == {"2024-06-10", "2024-06-11", "2024-06-12"}
    assert "2024-06-01.csv" not in Workspace(folder).signals.entries()
    assert any("4 older dumps" in note for note in update.notes)


def test_yesterday_is_redone_only_while_it_settles_or_when_its_own_inputs_change(tmp_path):
    folder = make_campaign(tmp_path)

    def days_redone(minute, rows=ROWS):
        before = versions(folder)
        feed(folder, minute, rows)
        return sorted(rewritten_days(folder, before))

    both = ["2024-06-01", "2024-06-02"]
    feed(folder, 1445)
    assert days_redone(1600) == both
    assert days_redone(1900) == both[1:]
    late = ROWS.drop(range(100, 110))
    assert days_redone(1905, late) == both
    (folder / "campaign.toml").write_text("[wet_dry]\nthreshold = 0.7\n[freezing_level]\nsources = ['file']\n")
    assert days_redone(1905, late) == both
    assert days_redone(1905, late) == []


def test_pieces_and_interrupted_updates_end_in_the_rain_of_one_file(tmp_path, monkeypatch):
    whole = make_campaign(tmp_path / "whole", ROWS)
    process(whole)
    folder = make_campaign(tmp_path / "fed")
    write = Results.write
    for minute, fatal_table in [(990, None), (1010, "check"), (1435, None), (1450, "spells"), (1900, "hours")]:

        def dying(self, table, *rest, fatal_table=fatal_table):
            if table == fatal_table:
                raise KeyboardInterrupt
            write(self, table, *rest)

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt) if fatal_table else nullcontext():
            patch.setattr(Results, "write", dying)
            feed(folder, minute)
    assert sensors_of(feed(folder, 2880))["roof"]["rain_24h_mm"] > 1
    process(folder)
    pd.testing.assert_frame_equal(stored_rain(folder), stored_rain(whole))


def test_a_run_ends_although_a_live_update_overtakes_its_every_attempt(tmp_path, monkeypatch):
    rows = dump(4, step_s=300)
    folder = make_campaign(tmp_path, rows.iloc[:900])
    process(folder)
    (folder / "campaign.toml").write_text("[wet_dry]\nthreshold = 0.7\n[freezing_level]\nsources = ['file']\n")
    work = Workspace(folder)
    minutes = iter(range(4510, 5700, 10))
    retrieve = run.STAGES["retrieve"]

    def overtaken(own, day):
        if day == date(2024, 6, 4):
            feed(folder, next(minutes), rows)
            # As in a network too large for its tables to stay in memory.
            own.results._recent = type(own.results._recent)()
        return retrieve.compute(own, day)

    def always_stale(own):
        return {day: {**inputs, "a change": 1} for day, inputs in retrieve.plan(own).items()}

    monkeypatch.setitem(run.STAGES, "retrieve", replace(retrieve, plan=always_stale, compute=overtaken))
    assert FIRST_DAY in run.run(work, Span()).changed["retrieve"]
    assert next(minutes) == 4510 + 10 * (run.PATIENT_ATTEMPTS + 1)


def test_a_service_that_hangs_is_not_waited_for_and_is_asked_once_an_hour(tmp_path, monkeypatch):
    monkeypatch.setattr(fetching, "LONGEST_WAIT_S", 0.05)
    folder = make_campaign(tmp_path)
    (folder / "campaign.toml").write_text("[freezing_level]\nsources = ['open_meteo', 'climatology']\n")
    released = threading.Event()
    asked = queue.SimpleQueue()

    def hanging(*_, now):
        asked.put(now)
        released.wait()
        return []

    monkeypatch.setattr(fetching, "pull_profiles", hanging)
    try:
        updates = [feed(folder, minute) for minute in (1000, 1005, 1061)]
        assert {asked.get(timeout=30), asked.get(timeout=30)} == {at(1000), at(1061)}
    finally:
        released.set()
    assert [update.notes for update in updates] == [[fetching.TOO_SLOW], [], [fetching.TOO_SLOW]]
    assert sensors_of(updates[0])["roof"]["rain_10min_mm"] > 1


def test_a_late_feed_is_not_taken_for_a_blackout(tmp_path):
    midnight = datetime(2025, 6, 2, tzinfo=UTC)
    scenario = Scenario(sensors=0, terrestrial=4, step_s=60, cloudbursts=(midnight - timedelta(minutes=30),))
    sender = Feed(tmp_path / "links", scenario)
    sender.send_until(midnight - timedelta(minutes=25))
    latest = update_now(Workspace(sender.folder), midnight - timedelta(minutes=15)).latest
    assert np.nanmax(latest.sensors.windows["1h"].rain_mm) > 1
    assert not latest.sensors.windows["10min"].known_share.any()


def test_the_stored_figures_are_those_of_the_update_and_may_be_damaged(tmp_path):
    folder = make_campaign(tmp_path)
    latest = feed(folder, 1002).latest
    objects = Workspace(folder).objects
    stored = read_latest(objects)
    assert as_json(stored) == as_json(latest)
    assert stored.frames.end_ms.tolist() == [at(minute).timestamp() * 1000 for minute in (*range(950, 1001, 5), 1002)]
    assert np.nanmax(stored.frames.rain_mm_h[:, -1]) > 5
    objects.put(KEY, objects.get(KEY)[:500])
    assert read_latest(objects) is None
    assert as_json(feed(folder, 1002).latest) == as_json(latest)
