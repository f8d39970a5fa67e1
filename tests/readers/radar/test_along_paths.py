import numpy as np
import pandas as pd
import pytest
import xarray as xr

from kurain_core.campaign.radar_settings import RadarSettings
from kurain_core.readers.radar.path_files import PathFiles, read_radar


def read(paths, sensors, **settings):
    files = PathFiles({path.name: path.read_bytes for path in paths})
    return read_radar(files, RadarSettings(**settings), sensors, 0, 2**60)


def netcdf(path, name="rainfall_amount", units="mm"):
    times = pd.date_range("2024-05-01 00:05", periods=2, freq="5min")
    rain = ("time", "sml_id"), [[0.25, 1], [np.nan, 2]], {"units": units}
    packing = {"dtype": "int32", "scale_factor": 0.001, "_FillValue": -9999}
    xr.Dataset({name: rain}, {"time": times, "sml_id": ["007", "other"]}).to_netcdf(path, encoding={name: packing})


def test_both_formats_read_alike_and_bad_files_are_named(tmp_path):
    netcdf(tmp_path / "a.nc")
    (tmp_path / "b.csv").write_text("time,sensor_id,rain_mm\n2024-05-01T00:05Z,007,0.25\n2024-05-01T00:10Z,007,-99\n")
    netcdf(tmp_path / "c.nc", name="dbz")
    netcdf(tmp_path / "d.nc", units="mm/h")
    (tmp_path / "e.nc").write_bytes((tmp_path / "a.nc").read_bytes()[:900])
    (tmp_path / "f.csv").write_text("time,rain_mm\n")
    (tmp_path / "g.csv").write_text("time,sensor_id,rain_mm\n2024-05-01T00:05Z,7,1\n")
    radar = read(tmp_path.iterdir(), {"007"})
    assert [len(pieces) for pieces in radar.pieces.values()] == [2]
    for end_ms, rain_mm in radar.pieces["007"]:
        assert end_ms.tolist() == [1_714_521_900_000, 1_714_522_200_000]
        np.testing.assert_array_equal(rain_mm, [0.25, np.nan])
    names = ["c.nc", "d.nc", "e.nc", "f.csv", "g.csv"]
    assert all(name in problem for name, problem in zip(names, radar.problems, strict=True))


def test_opensat4weather_is_read(shared):
    import netCDF4

    path = shared / "data/satellite/opensat4weather/radar_along_sml_data_2022.nc"
    ((end_ms, rain_mm),) = read([path], {"FRA-00008"}).pieces["FRA-00008"]
    with netCDF4.Dataset(path) as file:
        assert np.nansum(rain_mm) == pytest.approx(file["rainfall_amount"][:, 1].sum(), rel=1e-4)
    assert set(np.diff(end_ms)) == {300_000}


def test_rain_along_terrestrial_links_is_read(tmp_path):
    rain = {"rainfall_amount": (("cml_id", "time"), [[0.5, 0], [1, 2]])}
    times = pd.date_range("2024-05-01 00:05", periods=2, freq="5min")
    xr.Dataset(rain, {"time": times, "cml_id": [7, 12]}).to_netcdf(tmp_path / "a.nc")
    radar = read(tmp_path.iterdir(), {"12"})
    assert (radar.problems, radar.pieces["12"][0][1].tolist()) == ([], [1, 2])
    ((end_ms, _),) = read(tmp_path.iterdir(), {"12"}, stamps="start").pieces["12"]
    assert end_ms.tolist() == [1_714_522_200_000, 1_714_522_500_000]
