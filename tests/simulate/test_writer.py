import tomllib
from dataclasses import replace
from datetime import date

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from kurain_core.cli.simulate import simulate
from kurain_core.errors import KurainError
from kurain_core.simulate.network import Scenario
from kurain_core.simulate.writer import write_campaign, write_day

SMALL = Scenario(start=date(2025, 6, 4), days=2, sensors=4, step_s=60, kinds=("dual", "strong", "single", "snr"))


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_files_describe_one_another(tmp_path):
    done = []
    write_campaign(tmp_path, SMALL, done.append)
    assert done == [date(2025, 6, 4), date(2025, 6, 5)]
    assert tomllib.loads((tmp_path / "campaign.toml").read_text())["freezing_level"] == {"sources": ["file"]}
    sensors = pd.read_csv(tmp_path / "sensors.csv")
    assert sensors.groupby("sensor_id").size().tolist() == [4, 4, 1, 1]
    dump = pd.read_csv(tmp_path / "signals/2025-06-05.csv.gz").melt(["time", "sensor_id"], var_name="channel").dropna()
    assert {*zip(dump.sensor_id, dump.channel, strict=True)} == {*zip(sensors.sensor_id, sensors.channel, strict=True)}
    assert dump.time.str.startswith("2025-06-05T").all()
    assert 0.9 * 14_400 < len(dump) < 14_400
    truth = pd.read_parquet(tmp_path / "truth/2025-06-05.parquet")
    assert len(truth) == 6 * 1440
    assert truth.time.min() == pd.Timestamp("2025-06-05", tz="UTC")
    offsets_db = pd.read_csv(tmp_path / "truth/channels.csv").gain_offset_db
    assert offsets_db.between(-3, 2).tolist() == [True] * 4 + [False] * 2
    gauges = pd.read_csv(tmp_path / "gauges/2025-06-05.csv")
    assert (gauges.time.min(), gauges.time.max()) == ("2025-06-05T00:05:00Z", "2025-06-06T00:00:00Z")
    assert set(gauges.gauge_id) == set(pd.read_csv(tmp_path / "gauges.csv").gauge_id)


def test_days_added_in_any_order_equal_a_campaign_written_at_once(tmp_path):
    write_campaign(tmp_path / "whole", replace(SMALL, days=3))
    write_campaign(tmp_path / "pieces", replace(SMALL, start=date(2025, 6, 5), days=1))
    for day in (6, 4, 6):
        write_day(tmp_path / "pieces", SMALL, date(2025, 6, day))
    assert contents(tmp_path / "pieces") == contents(tmp_path / "whole")


def test_truth_and_gauges_are_optional(tmp_path):
    write_campaign(tmp_path, replace(SMALL, days=1, truth=False, gauges=0))
    assert {path.name for path in tmp_path.iterdir()} == {
        "campaign.toml",
        "sensors.csv",
        "freezing_level.csv",
        "signals",
    }


@pytest.mark.parametrize("target", [".", "notes.txt", "notes.txt/inside"])
def test_nothing_is_overwritten(tmp_path, target):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(KurainError, match="folder"):
        write_campaign(tmp_path / target, SMALL)
    assert list(contents(tmp_path).values()) == [b"mine"]


def test_the_command_passes_on_every_option(tmp_path):
    app = typer.Typer()
    app.command()(simulate)
    options = ["--days=1", "--sensors=2", "--seed=9", "--step=300", "--start=2024-02-29", "--climate=temperate"]
    assert CliRunner().invoke(app, [str(tmp_path / "command"), *options]).exit_code == 0
    scenario = Scenario(days=1, sensors=2, seed=9, step_s=300, start=date(2024, 2, 29), climate="temperate")
    write_campaign(tmp_path / "library", scenario)
    assert contents(tmp_path / "command") == contents(tmp_path / "library")
