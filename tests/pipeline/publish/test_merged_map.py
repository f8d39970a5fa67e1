"""`kurain map` with gauges and radar, and where its file lies in GDAL."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

from kurain_core.days import Span
from kurain_core.findings import Kind
from kurain_core.pipeline.publish.rain_map import write_map
from kurain_core.pipeline.workspace.workspace import Workspace
from tests.support.campaigns import kurain
from tests.support.made_store import link, made_store
from tests.support.mapped_store import DAYS, HOURLY_MM_H, add_gauges, add_radar, north, three_dishes

FIRST_DAY = Span(DAYS[0], DAYS[0])


def mapped(folder, *options):
    result = kurain("map", folder, "--out", folder / "map.nc", *options)
    assert result.code == 0, result.text
    return xr.load_dataset(folder / "map.nc"), " ".join(result.text.split())


def at(variable, north_km):
    return variable.sel(lat=north(north_km), lon=9, method="nearest").values


def test_a_gauge_counts_only_when_asked_for_and_keeps_the_lattice(tmp_path):
    three_dishes(tmp_path, '[maps]\nmerge = ["gauges"]\n')
    add_gauges(tmp_path, {"hill": (30, "1h", 1.5 * HOURLY_MM_H)})
    alone, _ = mapped(tmp_path)
    merged, text = mapped(tmp_path, "--with", "gauges")
    assert alone.lat.max() < north(11)
    assert set(alone.lat.values) < set(merged.lat.values)
    assert set(alone.lon.values) <= set(merged.lon.values)
    assert at(merged.rain_mm_h, 30)[3] > 1.1 * at(merged.rain_mm_h, 2)[3]
    assert np.isnan(at(merged.rain_mm_h, 17)).all()
    assert at(merged.rain_low_mm_h, 2)[3] < 8 < at(merged.rain_high_mm_h, 2)[3]
    assert "links + 1 gauge by kriging" in text
    assert (alone.merged, merged.merged, merged.Conventions) == ("links", "links gauges", "CF-1.8")


def test_suspect_and_coarse_gauges_are_named_and_change_nothing(tmp_path):
    three_dishes(tmp_path)
    sound = {"sound": (1, "1h", HOURLY_MM_H)}
    add_gauges(tmp_path, sound)
    expected, _ = mapped(tmp_path, "--with", "gauges")
    faulty = {
        "tenths": (2, "1h", 10 * HOURLY_MM_H),
        "leaves": (2.5, "1h", 0 * HOURLY_MM_H),
        "local_time": (3, "1h", np.roll(HOURLY_MM_H, 2)),
        "manual": (3.5, "1D", [14] * 4),
    }
    add_gauges(tmp_path, sound | faulty)
    actual, text = mapped(tmp_path, "--with", "gauges")
    xr.testing.assert_equal(actual.rain_mm_h.sel(lat=expected.lat, lon=expected.lon), expected.rain_mm_h)
    findings = write_map(Workspace(tmp_path), tmp_path / "map.nc", FIRST_DAY, merge=["gauges"]).findings
    reasons = {each.fields["reason"]: each.fields["gauge_ids"] for each in findings if "reason" in each.fields}
    assert reasons == {
        "off_scale": ["tenths"],
        "blocked": ["leaves"],
        "shifted": ["local_time"],
        "too_coarse": ["manual"],
    }
    assert all(name in text and name in actual.notes for name in faulty)


def test_a_radar_gap_is_filled_from_the_links_and_marked(tmp_path):
    three_dishes(tmp_path)
    add_gauges(tmp_path, {"sound": (1, "1h", HOURLY_MM_H)})
    add_radar(tmp_path, DAYS[0], gap_hours=[3], north_edge_km=5)
    file, text = mapped(tmp_path, "--with", "radar,gauges", "--to", DAYS[1])
    assert at(file.radar_used, 2).tolist() == [1, 1, 1, 0] + [1] * 20 + [0] * 24
    assert not at(file.radar_used, 8).any()
    np.testing.assert_allclose(at(file.rain_mm_h, 2), HOURLY_MM_H[:48], rtol=0.2, atol=0.05)
    assert file.radar_used.isnull().equals(file.rain_mm_h.isnull())
    for told in ("in 25 steps", f"links, in {1 - float(file.radar_used.mean()):.0%}"):
        assert told in text
        assert told in file.notes


@pytest.mark.parametrize(
    ("options", "told"),
    [
        (["--with", "gauges"], "lists no gauge"),
        (["--with", "radar", "--from", DAYS[1]], "no gridded radar"),
        (["--with", "radar", "--step", "15min"], "no whole step"),
        (["--with", "radar", "--method", "inverse_distance"], "cannot merge radar"),
        (["--with", "satellite"], "--with gauges, --with radar"),
        (["--method", "spline"], "kriging or inverse_distance"),
    ],
)
def test_what_cannot_be_merged_is_an_error(tmp_path, options, told):
    three_dishes(tmp_path)
    add_radar(tmp_path, DAYS[0])
    result = kurain("map", tmp_path, "--out", tmp_path / "map.nc", *options)
    assert result.code
    assert told in " ".join(result.text.split())
    assert not (tmp_path / "map.nc").exists()


@pytest.mark.parametrize(
    ("options", "told"), [(["--step", "15min"], "longer --step"), (["--from", DAYS[1]], "no gauge")]
)
def test_gauges_that_say_nothing_of_the_steps_are_an_error(tmp_path, options, told):
    three_dishes(tmp_path)
    add_gauges(tmp_path, {"hourly": (1, "1h", HOURLY_MM_H)}, DAYS[:1])
    result = kurain("map", tmp_path, "--out", tmp_path / "map.nc", "--with", "gauges", *options)
    assert result.code
    assert told in " ".join(result.text.split())


@pytest.mark.parametrize(
    ("places", "group"),
    [
        ([(44, 9), (44.3, 9.2)], ""),
        ([(-33.9, -70.7), (-33.5, -70.4)], ""),
        ([(48.8, -3), (31.8, 35)], ""),
        ([(-17, 179.99), (-16.8, -179.8)], ""),
        ([(44, 9), (-17, 179.9)], "regular"),
    ],
    ids=["near", "south-west", "far apart", "date line", "two continents"],
)
def test_xarray_and_gdal_find_the_rain_where_it_fell(tmp_path, places, group):
    made_store(tmp_path, [link([6] * 60, sensor_id="a"), link([2] * 60, sensor_id="b")])
    sensors = pd.read_csv(tmp_path / "sensors.csv")
    sensors[["latitude", "longitude"]] = places
    sensors.assign(satellite_longitude=sensors.longitude).to_csv(tmp_path / "sensors.csv", index=False)
    out = tmp_path / "map.nc"
    result = write_map(Workspace(tmp_path), out, Span(), method="inverse_distance")
    assert any(finding.kind is Kind.MAP_FAR_FLUNG for finding in result.findings) == bool(group)
    assert out.stat().st_size < 1_000_000
    name = f"/{group}/rain_mm_h" if group else "rain_mm_h"
    with xr.open_dataset(out) as file, rasterio.open(f'NETCDF:"{out}":{name}') as raster:
        assert raster.crs.to_epsg() == 4326
        for (latitude, longitude), expected_mm_h in zip(places, (6, 2), strict=True):
            # Across the date line the axis runs on, past 180 or -180.
            longitude += 360 * round((float(file.lon.mean()) - longitude) / 360)
            cell = file.rain_mm_h[0].sel(lat=latitude, lon=longitude, method="nearest", tolerance=0.01)
            middle = float(cell.lon), float(cell.lat)
            assert float(cell) == pytest.approx(expected_mm_h)
            assert next(raster.sample([(longitude, latitude)], 1))[0] == pytest.approx(expected_mm_h)
            assert raster.xy(*raster.index(longitude, latitude)) == pytest.approx(middle, abs=1e-4)
            assert np.isnan(next(raster.sample([(longitude + 0.05, latitude + 0.04)], 1))[0])
