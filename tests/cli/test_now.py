import json

import pandas as pd
import pytest

from tests.support.campaigns import DUAL, START, dump, kurain, make_campaign, save

NAME = "=roof"


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    """A campaign whose record ends at the present, two hours after a storm."""
    folder = make_campaign(tmp_path_factory.mktemp("live"), channels=[row.replace("roof", NAME) for row in DUAL])
    (folder / "campaign.toml").write_text("[freezing_level]\nsources = ['climatology']\n")
    rows = dump(1, [(1320, 6, 15)], sensor_id=NAME)
    rows["time"] += pd.Timestamp.now("UTC").floor("min") - pd.Timedelta("1D") - START
    save(rows, folder / "signals/today.csv")
    return folder


def test_the_screen_and_all_three_files_give_the_same_rain(live, tmp_path):
    for ending in ("csv", "json", "geojson"):
        result = kurain("now", live, "--out", tmp_path / f"now.{ending}")
        assert result.code == 0, result.text
    (row,) = pd.read_csv(tmp_path / "now.csv").to_dict("records")
    (record,) = json.loads((tmp_path / "now.json").read_text())["sensors"]
    (feature,) = json.loads((tmp_path / "now.geojson").read_text())["features"]
    assert (row["sensor_id"], record["sensor_id"]) == (f"'{NAME}", NAME)
    assert feature["geometry"] == {"type": "Point", "coordinates": [5.76, 43.7]}
    assert row["rain_3h_mm"] == record["rain_3h_mm"] == feature["properties"]["rain_3h_mm"] > 1
    assert record["rain_1h_mm"] == 0
    assert f"{record['rain_3h_mm']:.1f}" in result.text
    assert "Sensors reporting: 1 of 1." in result.text


def test_an_unknown_format_is_refused(live, tmp_path):
    result = kurain("now", live, "--out", tmp_path / "now.xlsx")
    assert result.code == 1
    assert "End the name with .csv, .json or .geojson." in result.text


def test_old_data_and_no_data_are_said_plainly(tmp_path):
    assert "There is no data up to the present." in kurain("now", make_campaign(tmp_path / "empty")).text
    text = kurain("now", make_campaign(tmp_path / "old", dump(1, [(1400, 6, 15)]))).text
    assert "days old, from 2024-06-01 23:59 UTC. Every sensor is silent" in text
    assert next(line for line in text.splitlines() if line.startswith("roof")).split()[1:5] == ["-"] * 4
