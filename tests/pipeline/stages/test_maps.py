"""Which days the maps and the area rain redo, and what is published of them."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from kurain_core.days import Span
from kurain_core.errors import KurainError
from kurain_core.pipeline.publish.rain_map import write_map
from kurain_core.pipeline.publish.stored_maps import publish_maps
from kurain_core.pipeline.run import run_stage
from kurain_core.pipeline.workspace.workspace import Workspace
from tests.support.campaigns import kurain
from tests.support.mapped_store import DAYS, HOURLY_MM_H, add_area, add_gauges, add_radar, configure, three_dishes

MERGED = '[maps]\nenabled = true\nmerge = ["gauges", "radar"]\n'
GAUGES = {"yard": (1, "1h", HOURLY_MM_H)}


def redone(folder):
    """The days that the maps and the area rain change. What they store is then published."""
    work = Workspace(folder)
    changed = tuple(run_stage(work, name, Span()) for name in ("maps", "area_steps"))
    publish_maps(work, Span())
    return changed


def published(folder):
    files = (folder / "store" / "published").glob("*/*")
    return {file.name: file.stat().st_mtime_ns for file in files}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    three_dishes(folder, MERGED)
    add_gauges(folder, GAUGES, DAYS[:3])
    add_radar(folder, DAYS[0], gap_hours=[3])
    add_area(folder)
    assert redone(folder) == (DAYS, DAYS)
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / original.name)


def test_late_gauges_and_radar_redo_their_own_days(folder):
    before = published(folder)
    assert redone(folder) == ([], [])
    add_gauges(folder, GAUGES, DAYS[3:])
    assert redone(folder) == (DAYS[3:], DAYS[3:])
    assert {name for name, _ in published(folder).items() - before.items()} <= {"2024-05-04.nc", "2024-05-04.csv"}
    assert published(folder)["2024-05-04.nc"] != before["2024-05-04.nc"]
    add_radar(folder, DAYS[1])
    assert redone(folder) == (DAYS[1:2], DAYS[1:2])


def test_a_late_day_that_exposes_a_gauge_redoes_the_days_that_held_it(tmp_path):
    three_dishes(tmp_path, MERGED)
    # It still catches a twentieth, so no single day gives it away.
    blocked = {"yard": (1, "1h", np.where(np.arange(96) < 24, 1, 0.05) * HOURLY_MM_H)}
    add_gauges(tmp_path, blocked, DAYS[:3])
    redone(tmp_path)
    add_gauges(tmp_path, blocked, DAYS[3:])
    assert redone(tmp_path) == (DAYS[1:], [])


def test_what_is_not_merged_redoes_nothing(folder):
    configure(folder, "[maps]\nenabled = true\n")
    assert redone(folder) == (DAYS, DAYS)
    add_gauges(folder, GAUGES, DAYS[3:])
    add_radar(folder, DAYS[1])
    configure(folder, "max_distance_km = 9\n[maps]\nenabled = true\n")
    assert redone(folder) == ([], [])


def test_a_changed_area_redoes_no_map(folder):
    add_area(folder, north_km=4)
    assert redone(folder) == ([], DAYS)


def test_turning_each_off_leaves_nothing_of_it(folder):
    configure(folder, MERGED.replace("true", "false"))
    assert redone(folder) == (DAYS, [])
    assert sorted(published(folder)) == [f"{day}.csv" for day in DAYS]
    (folder / "areas.geojson").unlink()
    assert redone(folder) == ([], DAYS)
    assert not published(folder)
    assert kurain("sql", folder, "SELECT (SELECT count(*) FROM maps) + count(*) FROM area_rain").text.split()[-1] == "0"


def test_the_published_file_and_the_sql_table_hold_the_commands_map(folder):
    write_map(Workspace(folder), folder / "map.nc", Span(DAYS[0], DAYS[0]), merge=["gauges", "radar"])
    expected = xr.load_dataset(folder / "map.nc")
    actual = xr.load_dataset(folder / "store/published/maps/2024-05-01.nc")
    xr.testing.assert_allclose(actual.sel(lat=expected.lat, lon=expected.lon), expected)
    assert "gap" in actual.notes
    query = "SELECT count(*), round(sum(rain_mm_h)), sum(radar_used::int) FROM maps WHERE day = '2024-05-01'"
    totals = [float(text) for text in kurain("sql", folder, query).text.split()[-1].split(",")]
    np.testing.assert_allclose(
        totals, [actual.rain_mm_h.count(), actual.rain_mm_h.sum(), actual.radar_used.sum()], atol=1
    )


def test_the_published_area_rain_is_that_of_the_dishes_inside_it(folder):
    rows = pd.read_csv(folder / "store/published/area_rain/2024-05-02.csv")
    np.testing.assert_allclose(rows.rain_mm_h, HOURLY_MM_H[24:48], rtol=0.2, atol=0.05)
    assert rows.covered_share.min() == 1


@pytest.mark.parametrize(
    "setting", ['step = "30s"', 'merge = ["sky"]', 'merge = ["radar"]\nmethod = "inverse_distance"']
)
def test_a_setting_that_cannot_be_mapped_is_refused(folder, setting):
    with pytest.raises(KurainError, match="maps"):
        configure(folder, f"[maps]\n{setting}\n")
