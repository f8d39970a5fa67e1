import json
import logging
from datetime import UTC, date, datetime, timedelta

import pytest

from kurain_core.pipeline.stages.freezing_level.pull import pull_profiles
from kurain_core.pipeline.stages.freezing_level.sources.open_meteo import KEY_VARIABLE, TERMS
from kurain_core.readers.freezing_level import web
from kurain_core.readers.freezing_level.open_meteo.client import read_reply
from kurain_core.readers.freezing_level.points import ValueLabel
from tests.support.freezing import hourly, updated, workspace
from tests.support.open_services import OpenMeteo
from tests.support.portal import Clock, true_level_m

DAYS = [date(2024, 6, day) for day in range(1, 17)]
NOW, HOUR = datetime(2026, 2, 9, tzinfo=UTC), timedelta(hours=1)


@pytest.fixture
def served(monkeypatch):
    monkeypatch.setattr(web, "time", Clock())
    monkeypatch.delenv(KEY_VARIABLE, raising=False)
    with OpenMeteo() as service:
        yield service


@pytest.fixture
def campaign(tmp_path, served):
    settings = f'[freezing_level]\nsources = ["open_meteo", "climatology"]\nopen_meteo.url = "{served.url}"'
    return lambda days, *sensors: workspace(tmp_path, sensors or ["toulouse"], days, settings)


def pull(work, now=NOW):
    return pull_profiles(work, date.min, date.max, now=now)


def periods(served):
    asked = [(query["latitude"], query["start_date"][5:], query["end_date"][5:]) for query in served.queries]
    served.requests.clear()
    return asked


def test_days_and_cells_are_batched_and_fetched_once(served, campaign):
    work = campaign([*DAYS, date(2024, 7, 1)], "toulouse", "cadarache", "abidjan")
    assert pull(work) == [TERMS]
    assert "non-commercial" in TERMS
    spans = [("07-01", "07-01"), ("06-03", "06-16"), ("06-01", "06-02")]
    assert periods(served) == [(cells, *span) for span in spans for cells in ("5.25", "43.6,43.7")]
    updated(work)
    for sensor, cell in {"toulouse": (43.6, 1.4), "cadarache": (43.7, 5.8), "abidjan": (5.25, -4)}.items():
        levels_m, sources = hourly(work, DAYS[1], sensor)
        assert levels_m == pytest.approx([true_level_m(*cell, NOW + hour * HOUR) for hour in range(25)], abs=1)
        assert sources == ["open_meteo"] * 25
    pull(work)
    work.objects.delete("cache/pulled-open_meteo.json")
    pull(work)
    assert (served.requests, updated(work)) == ([], [])


def test_a_new_sensor_and_a_damaged_object_fetch_only_what_lacks(served, campaign):
    pull(campaign(DAYS[:2]))
    periods(served)
    pull(work := campaign([], "toulouse", "abidjan"))
    assert periods(served) == [("5.25", "06-01", "06-02")]
    for key in work.objects.versions("raw/open_meteo/day=2024-06-02/"):
        work.objects.put(key, work.objects.get(key)[:100])
    assert pull(work) == [TERMS]
    assert periods(served) == [("5.25", "06-02", "06-02"), ("43.6", "06-02", "06-02")]


def test_nulls_are_a_gap_that_is_asked_for_again_a_day_later(served, campaign):
    served.empty_days = {DAYS[1]}
    # Three old days, since a lone row years from the others is taken for a clock's mistake.
    notes = pull(work := campaign([*(date(2020, 1, day) for day in (1, 2, 3)), *DAYS[:2]]))
    assert "starts on 2022-11-13" in notes[1]
    assert "lacks hours of 2024-06-02;" in notes[2]
    updated(work)
    assert hourly(work, DAYS[1], "toulouse")[1] == ["open_meteo"] * 6 + ["climatology"] * 19
    served.empty_days = set()
    assert pull(work, NOW + HOUR) == notes
    assert periods(served) == [("43.6", "06-01", "06-02")]
    assert pull(work, NOW + 25 * HOUR) == notes[:2]
    assert periods(served) == [("43.6", "06-02", "06-02")]


def test_a_growing_day_is_fetched_again_until_it_has_settled(served, campaign):
    work, counts = campaign([NOW.date()]), []
    for hours in (5, 5.5, 12, 30, 60):
        pull(work, NOW + hours * HOUR)
        updated(work)
        counts.append((len(periods(served)), hourly(work, NOW.date(), "toulouse")[1].count("open_meteo")))
    assert counts == [(1, 11), (0, 11), (1, 18), (1, 25), (0, 25)]


def test_the_minutes_quota_is_waited_for_and_the_days_ends_the_pull(served, campaign):
    spent = '{"error": true, "reason": "%s API request limit exceeded."}'
    served.faults = [(429, spent % "Minutely"), (200, "<html>"), "reset", None, (429, spent % "Daily")]
    assert "quota is spent" in pull(work := campaign(DAYS))[1]
    assert web.time.waits_s == [61, 2, 4]
    periods(served)
    assert pull(work) == [TERMS]
    assert periods(served) == [("43.6", "06-01", "06-02")]


def test_the_key_is_sent_and_kept_nowhere(served, campaign, monkeypatch, caplog, tmp_path):
    # Airflow's import, by another test, quietens this logger.
    caplog.set_level(logging.DEBUG, "httpx")
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv(KEY_VARIABLE, "hunter2")
    served.faults = [(400, '{"error": true, "reason": "The API key hunter2 is invalid"}')]
    (note,) = pull(work := campaign(DAYS[:1]))
    assert "The API key [secret] is invalid" in note
    assert pull(work) == []
    assert served.queries[-1]["apikey"] == "hunter2"
    assert "apikey=[secret]" in caplog.text
    assert "hunter2" not in caplog.text
    assert not any(b"hunter2" in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())


def test_a_key_that_is_forbidden_is_told_which_plan_it_needs(served, campaign, monkeypatch):
    monkeypatch.setenv(KEY_VARIABLE, "hunter2")
    served.faults = [(403, "")]
    (note,) = pull(campaign(DAYS[:1]))
    assert "Professional or Enterprise plan" in note


def test_a_real_reply_in_fahrenheit_and_local_time(shared):
    body = (shared / "data/nwp/open-meteo/gfs_pressure_levels_2025-09-11.json").read_bytes()
    reply, cells = json.loads(body), [(40.77, -111.97)]
    time_ms = datetime.fromisoformat(reply["hourly"]["time"][0] + "-06:00").timestamp() * 1000
    kelvin = (reply["hourly"]["temperature_800hPa"][0] + 459.67) / 1.8
    assert read_reply(body, cells).values[ValueLabel(time_ms, "temperature_k", 800)] == pytest.approx([kelvin])
    with pytest.raises(ValueError, match="another place"):
        read_reply(body, [(43.6, 1.4)])
    reply["hourly_units"]["temperature_800hPa"] = "°R"
    with pytest.raises(ValueError, match="unknown unit"):
        read_reply(json.dumps(reply), cells)
