import numpy as np
import pandas as pd
import pytest
import xarray as xr

from kurain_core.days import Span
from kurain_core.errors import KurainError
from kurain_core.pipeline.monitor.wording import sentence
from kurain_core.pipeline.publish.rain_map import write_map
from kurain_core.pipeline.workspace.workspace import Workspace
from tests.support.made_store import KM_PER_DEGREE, START, link, made_store, put


def two_dishes(folder):
    """At 44°N, looking south; the first is silent in its second hour, and the second day has no data."""
    first = np.repeat([6, np.nan, 0], 60)
    later = link([3] * 60, sensor_id="a", start=START + pd.Timedelta("2D"))
    work = made_store(
        folder, [link(first, sensor_id="a"), later, link([2] * 180, sensor_id="b")], None, "1h", {"a": 0, "b": 30}
    )
    put(work, "freezing_level", START.date(), pd.DataFrame({"sensor_id": ["a", "b"], "freezing_level_m": 4000.0}))
    return work


def at(file, north_km, longitude=9):
    return file.rain_mm_h.sel(lat=44 + north_km / KM_PER_DEGREE, lon=longitude, method="nearest").values


def test_the_file_holds_each_link_along_its_path_and_is_blank_elsewhere(tmp_path):
    result = write_map(two_dishes(tmp_path), tmp_path / "map.nc", Span(), method="inverse_distance")
    file = xr.load_dataset(tmp_path / "map.nc")
    np.testing.assert_allclose(at(file, 0)[:4], [6, np.nan, 0, np.nan], rtol=1e-6)
    np.testing.assert_allclose(at(file, 30)[:4], [2, 2, 2, np.nan], rtol=1e-6)
    # The path runs 4.9 km south on the first day. The third has no freezing level, so only the dish counts.
    np.testing.assert_allclose([at(file, -8)[[0, 48]], at(file, 0)[[0, 48]]], [[6, np.nan], [6, 3]], rtol=1e-6)
    assert np.isnan(at(file, 8)).all()
    assert file.rain_mm_h[24:48].isnull().all()
    assert "2024-05-02" in sentence(result.findings[0])
    assert file.time[0] == file.time_bounds[0, 1] == np.datetime64("2024-05-01T01:00")
    assert (file.rain_mm_h.standard_name, file.rain_mm_h.units) == ("rainfall_rate", "mm h-1")


def test_a_network_on_two_continents_makes_a_small_file(tmp_path):
    two_dishes(tmp_path)
    sensors = pd.read_csv(tmp_path / "sensors.csv")
    sensors.loc[1, ["latitude", "longitude", "satellite_longitude"]] = -17, 180, 170
    sensors.to_csv(tmp_path / "sensors.csv", index=False)
    write_map(Workspace(tmp_path), tmp_path / "map.nc", Span(), "30min", "inverse_distance")
    file = xr.load_dataset(tmp_path / "map.nc")
    assert file.rain_mm_h[0].size < 2000
    assert (at(file, 0)[0], at(file, -61 * KM_PER_DEGREE, 180)[0]) == pytest.approx((6, 2))


@pytest.mark.parametrize(("name", "step"), [("map.csv", "1h"), ("map.nc", "7min"), ("map.nc", "1s")])
def test_a_bad_request_writes_nothing(tmp_path, name, step):
    with pytest.raises(KurainError):
        write_map(two_dishes(tmp_path), tmp_path / name, Span(), step)
    assert not (tmp_path / name).exists()
