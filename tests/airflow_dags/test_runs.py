"""Whole DAG runs under real Airflow, against `kurain run` on the same dumps."""

import json
import shutil
import socket
import subprocess
import sys
from datetime import date
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import shapely
import xarray as xr

from kurain_airflow.local.home import Home
from kurain_airflow.tasks import clear_stages_turned_off
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.simulate.network import Scenario
from kurain_core.simulate.weather import CLIMATES
from kurain_core.simulate.writer import write_campaign

SCENARIO = Scenario(seed=3, start=date(2025, 6, 1), days=4, sensors=2, step_s=60, gauges=1, truth=False)
DAYS = [str(day) for day in SCENARIO.dates]

RUNS = """
    import os
    from airflow.models.asset import AssetDagRunQueue
    from airflow.utils.session import create_session
    from kurain_airflow.local.once import run_dag
    from kurain_core.errors import KurainError

    def failure(dag_id, params=None):
        try:
            run_dag(dag_id, params)
        except KurainError as error:
            return str(error)

    os.environ["KURAIN_ARPEGE_API_KEY"] = "not a key"
    result = {
        "one day": run_dag("a_daily", {"day": "2025-06-02"}),
        "the rest": run_dag("a_daily"),
        "again": run_dag("a_daily"),
        "report": run_dag("a_report"),
        "empty": run_dag("b_backfill", {"first_day": "2020-01-01", "last_day": "2020-01-02"}),
        "backfill": run_dag("b_backfill", {"blocks": 2}),
        "strict": failure("a_arpege"),
        "typo": failure("a_daily", {"from": "2025-06-02"}),
    }
    with create_session() as session:
        result["queued"] = sorted(row.target_dag_id for row in session.query(AssetDagRunQueue))
"""


def stored(store, table):
    paths = sorted(Path(store, table).glob("day=*/data.parquet"))
    return {path.parent.name: pq.ParquetFile(path).read() for path in paths}


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("runs")
    write_campaign(root / "campaigns" / "a", SCENARIO)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        portal = f"http://127.0.0.1:{unused.getsockname()[1]}"
    (root / "campaigns" / "a" / "campaign.toml").write_text(
        f'[freezing_level]\nsources = ["file", "arpege"]\narpege = {{url = "{portal}", token_url = "{portal}"}}\n'
        '[report]\nmap_reach_km = 8\n[maps]\nenabled = true\nmerge = ["gauges"]\n'
    )
    climate = CLIMATES[SCENARIO.climate]
    town = shapely.geometry.mapping(shapely.Point(climate.longitude, climate.latitude).buffer(0.04))
    area = {"type": "Feature", "properties": {"name": "town"}, "geometry": town}
    (root / "campaigns" / "a" / "areas.geojson").write_text(json.dumps(area))
    shutil.copytree(root / "campaigns" / "a", root / "campaigns" / "b")
    return root


@pytest.fixture(scope="module")
def runs(root, in_airflow):
    home = Home(root / "home", str(root / "campaigns"), str(root / "stores"))
    with home.claimed():
        return in_airflow(home, RUNS)


@pytest.fixture(scope="module")
def by_command(root):
    kurain = Path(sys.executable).with_name("kurain")
    subprocess.run([kurain, "run", root / "campaigns" / "a", "--store", root / "by-command"], check=True)
    return root / "by-command"


@pytest.mark.parametrize("name", ["a", "b"], ids=["daily", "backfill"])
@pytest.mark.parametrize("table", ["retrieve", "compare", "maps", "area_steps"])
def test_the_dags_store_what_the_command_does(root, runs, by_command, name, table):
    expected, actual = stored(by_command, table), stored(root / "stores" / name, table)
    assert list(actual) == list(expected) == [f"day={day}" for day in DAYS]
    for day in expected:
        assert actual[day].to_pandas().equals(expected[day].to_pandas())


def test_the_comparison_above_is_of_real_rain(by_command):
    assert max(table.to_pandas()["rain_mm_h"].max() for table in stored(by_command, "retrieve").values()) > 1


def test_a_run_given_a_day_leaves_far_days_to_the_next_plain_run(runs):
    assert "2025-06-02" in runs["one day"]["retrieve"][0]
    assert "2025-06-04" not in runs["one day"]["retrieve"][0]
    assert "2025-06-04" in runs["the rest"]["retrieve"][0]


def test_the_report_is_asked_for_only_when_something_changed(runs):
    assert "announce" in runs["the rest"]
    assert "announce" in runs["backfill"]
    assert runs["again"]["retrieve"] == runs["again"]["compare"] == [[]]
    assert "announce" not in runs["again"]
    assert runs["queued"] == ["a_report", "b_report"]


def test_the_report_lands_in_the_store_and_nothing_in_the_campaign(root, runs):
    report = Path(runs["report"]["publish"][0])
    assert report.is_file()
    assert report.is_relative_to(root / "stores" / "a" / "reports")
    assert not (root / "campaigns" / "a" / "store").exists()


def test_maps_and_area_rain_are_published_with_the_report(root, runs):
    published = root / "stores" / "a" / "published"
    assert sorted(path.stem for path in published.glob("area_rain/*.csv")) == DAYS
    maps = [xr.load_dataset(published / "maps" / f"{day}.nc") for day in DAYS]
    assert xr.concat([each.rain_mm_h for each in maps], "time", join="exact").max() > 1
    assert runs["again"]["maps"] == runs["again"]["area_steps"] == [[]]
    assert sorted(runs["backfill"]["maps"]) == [DAYS[:2], DAYS[2:]]


def test_a_stage_that_has_lost_its_task_is_cleared(root, runs, tmp_path):
    folder = shutil.copytree(root / "campaigns" / "a", tmp_path / "a")
    shutil.copytree(root / "stores" / "a", folder / "store")
    (folder / "campaign.toml").write_text("[report]\nmap_reach_km = 8\n")
    clear_stages_turned_off(Workspace(folder))
    assert not stored(folder / "store", "maps")
    assert len(stored(folder / "store", "area_steps")) == len(DAYS)


def test_no_two_blocks_compute_the_same_day(runs):
    assert sorted(runs["backfill"]["retrieve"]) == [DAYS[:2], DAYS[2:]]


def test_days_with_no_data_are_said_to_have_none(runs):
    assert "announce" not in runs["empty"]
    assert "No data for 2 days (2020-01-01 to 2020-01-02)" in " ".join(runs["empty"]["summary"][0])


def test_a_portal_problem_fails_its_own_dag_and_not_the_rain(runs):
    assert "KURAIN_ARPEGE_API_KEY" in runs["strict"]
    assert "not a key" not in runs["strict"]
    assert runs["the rest"]["retrieve"][0]


def test_a_misspelt_parameter_is_not_taken_for_all_days(runs):
    assert "there is no parameter from" in runs["typo"]
