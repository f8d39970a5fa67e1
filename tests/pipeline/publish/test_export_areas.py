import json
import shutil
from io import StringIO

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from tests.support.campaigns import dump, kurain, make_campaign, stored_rain

NEAR = shapely.box(5.70, 43.66, 5.80, 43.72)
FAR = shapely.box(8, 43, 9, 44)
BOW_TIE = shapely.Polygon([(5.7, 43.6), (5.8, 43.7), (5.8, 43.6), (5.7, 43.7)])


def save_areas(folder, **shapes):
    features = [{"properties": {"name": name}, "geometry": shape.__geo_interface__} for name, shape in shapes.items()]
    (folder / "areas.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def exported(folder, out, *options):
    assert kurain("export", folder, "--areas", "--out", out, *options).code == 0
    return pd.read_csv(out).set_index("area_id")


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    folder = make_campaign(tmp_path_factory.mktemp("areas"), dump(storms=[(600, 4, 40)]))
    save_areas(folder, near=NEAR, far=FAR)
    assert kurain("run", folder).code == 0
    return folder


@pytest.mark.parametrize("step", ["1h", "15min"])
def test_an_area_has_the_mean_of_the_map_under_it(campaign, tmp_path, step):
    rows = exported(campaign, tmp_path / "areas.csv", "--step", step)
    kurain("map", campaign, "--out", tmp_path / "map.nc", "--step", step)
    grid = xr.load_dataset(tmp_path / "map.nc").rain_mm_h
    _, north, east = grid.dims
    under = grid.sel({north: slice(43.66, 43.72), east: slice(5.70, 5.80)}).mean([north, east])
    near = rows.loc["near"]
    assert near.rain_mm_h.max() > 1
    np.testing.assert_allclose(near.rain_mm_h, under, rtol=0.03, atol=0.01)
    np.testing.assert_allclose(near.rain_mm, near.rain_mm_h * pd.Timedelta(step).seconds / 3600, atol=1e-3)
    assert (pd.to_datetime(near.time).dt.tz_convert(None) == grid.time.values).all()
    assert rows.loc["far"].rain_mm_h.isna().all()
    assert (rows.loc["far"].covered_share == 0).all()


def test_every_format_the_view_and_the_report_agree(campaign, tmp_path):
    total_mm = exported(campaign, tmp_path / "areas.csv").rain_mm.sum()
    for name, read in (("a.parquet", pd.read_parquet), ("a.nc", xr.load_dataset)):
        kurain("export", campaign, "--areas", "--out", tmp_path / name)
        assert float(read(tmp_path / name).rain_mm.sum()) == pytest.approx(total_mm, abs=0.01)
    viewed = pd.read_csv(StringIO(kurain("sql", campaign, "SELECT sum(rain_mm) AS mm FROM area_rain").text))
    assert viewed.mm.item() == pytest.approx(total_mm, abs=0.01)
    kurain("report", campaign, "--out", tmp_path / "report.html")
    section = (tmp_path / "report.html").read_text().partition('id="areas"')[2].partition("</table>")[0]
    assert f">{total_mm:.1f}<" in section


def test_a_redrawn_area_is_never_exported_from_the_store(campaign, tmp_path):
    folder = shutil.copytree(campaign, tmp_path / "copy")
    save_areas(folder, near=FAR)
    assert exported(folder, tmp_path / "areas.csv").rain_mm.isna().all()


def test_a_bad_polygon_is_told_and_stops_nothing_else(tmp_path):
    folder = make_campaign(tmp_path / "campaign", dump(storms=[(600, 4, 40)]))
    assert "no such file" in kurain("export", folder, "--areas", "--out", tmp_path / "a.csv").text
    save_areas(folder, near=NEAR, knot=BOW_TIE)
    for command in (["check"], ["run"], ["export", "--areas", "--out", tmp_path / "a.csv"]):
        result = kurain(command[0], folder, *command[1:])
        assert 'area "knot": its outline crosses itself' in " ".join(result.text.split())
    assert result.code == 1
    assert stored_rain(folder).rain_mm_h.max() > 1
    assert set(pd.read_csv(tmp_path / "a.csv").area_id) == {"near"}
