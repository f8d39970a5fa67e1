import gzip
import io
import zipfile
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from kurain_core.campaign.radar_settings import RadarSettings, radar_unit
from kurain_core.errors import KurainError
from kurain_core.readers.radar.files import read_radar_file
from tests.support.radar_files import FIVE_MINUTES, NOON, NOON_MS, as_bytes, cf, odim

ALL = slice(None)
BYTES = np.array([[0, 10, 254], [255, 20, 30]], np.uint8)
ONES = np.ones((2, 2, 3))


def read(data, **settings):
    def whole(images):
        latitude, longitude = images.grid.centres(ALL, ALL)
        first = list(range(min(len(images.periods), 40)))
        minutes = [((each.start_ms - NOON_MS) / 60_000, (each.end_ms - NOON_MS) / 60_000) for each in images.periods]
        rain = images.rain_mm_h(first, ALL, ALL)
        return SimpleNamespace(rain=rain, lat=latitude, lon=longitude, minutes=minutes, assumed=images.assumed)

    return read_radar_file("radar/file", data, RadarSettings(**settings), whole)[-1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *((text, ("rate", 1)) for text in ("mm/h", "mm h-1", "mm hr^-1", "mm.h-1", "mm per hour", "mm h⁻¹")),
        *((text, ("rate", 3600)) for text in ("kg m-2 s-1", "kg/m2/s", "kg m**-2 s**-1")),
        ("m s-1", ("rate", 3_600_000)),
        ("mm/5min", ("rate", 12)),
        ("mm/day", ("rate", 1 / 24)),
        ("kg m-2", ("depth", 1)),
        ("inches", ("depth", 25.4)),
        *((text, None) for text in ("kg", "", "0.1 mm", "mm6 m-3", "K", "mm/0h")),
    ],
)
def test_units(text, expected):
    assert radar_unit(text) == expected


@pytest.mark.parametrize("level", ["data1", "dataset1"])
def test_odim_is_unpacked_with_undetect_dry_and_nodata_missing(level):
    found = read(odim(BYTES, level=level, gain=0.5, offset=1.0))
    np.testing.assert_array_equal(found.rain, [[[1, 6, 0], [np.nan, 11, 16]]])
    np.testing.assert_allclose(found.lat[:, 0], [0.15, 0.05])
    np.testing.assert_allclose(found.lon[0], [0.05, 0.15, 0.25])
    assert (found.minutes, found.assumed) == ([(-5, 0)], set())


def test_odim_corners_may_be_the_centres_of_cells_and_its_grid_in_degrees():
    centres = {"LL_lon": 0.05, "LL_lat": 0.05, "UR_lon": 0.25, "UR_lat": 0.15, "UL_lon": None, "LR_lon": None}
    for where in (centres, {"projdef": "+proj=longlat +ellps=WGS84", "xscale": 0.1, "yscale": 0.1}):
        found = read(odim(BYTES, where=where))
        np.testing.assert_allclose([*found.lon[0], *found.lat[:, 0]], [0.05, 0.15, 0.25, 0.15, 0.05])


def test_odim_sums_and_reflectivities_become_rates():
    assert read(odim(BYTES, "ACRR", length=3 * FIVE_MINUTES)).rain[0, 0].tolist() == [0, 40, 0]
    # 200 * 10**1.6 is 39.01 dBZ.
    dbz = np.array([[39.0103, -8888000, -9999000]])
    codes = {"undetect": -8888000.0, "nodata": -9999000.0}
    found = read(odim(dbz, "DBZH", **codes))
    np.testing.assert_allclose(found.rain[0, 0], [10, 0, np.nan], rtol=1e-4)
    assert found.assumed == {"radar law"}
    own = odim(dbz, "DBZH", how={"zr_a": 79.62, "zr_b": 2.0}, **codes)
    assert (read(own).rain[0, 0, 0], read(own).assumed) == (pytest.approx(10, rel=1e-4), set())
    assert read(own, z_r=(7962, 1)).rain[0, 0, 0] == pytest.approx(1, rel=1e-4)


def test_an_odim_scan_stands_for_the_side_of_its_stamp_on_which_it_was_made():
    scan = odim(BYTES, end=NOON + pd.Timedelta("4min"), length=pd.Timedelta("230s"), nominal=NOON)
    assert (read(scan, interval="5min").minutes, read(scan).assumed) == ([(0, 5)], set())
    instant = odim(BYTES, length=pd.Timedelta(0))
    assert (read(instant, interval="5min").minutes, read(instant).assumed) == ([(-5, 0)], {"radar stamps"})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"quantity": "VRADH"}, "holds VRADH"),
        ({"object": "PVOL"}, "ODIM PVOL"),
        ({"gain": None}, "what/gain"),
        ({"nodata": None}, "what/nodata"),
        ({"where": {"projdef": "+proj=nonsense"}}, "not a projection"),
        ({"where": {"xscale": 1000.0}}, "corners do not fit"),
        ({"where": {"xsize": 2, "ysize": 3}}, "shape"),
        ({"quantity": "ACRR", "length": pd.Timedelta(0)}, "radar.interval"),
        ({"length": -FIVE_MINUTES}, "ends before"),
        ({"starttime": "noon"}, "starttime"),
    ],
)
def test_a_faulty_composite_is_refused(options, words):
    with pytest.raises(KurainError, match=f"^radar/file: .*{words}"):
        read(odim(BYTES, **options))


def test_packed_files_are_opened_and_cut_ones_are_refused(tmp_path):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as bundle:
        bundle.writestr("a.h5.gz", gzip.compress(odim(BYTES)))
    assert read(buffer.getvalue()).rain[0, 1, 2] == 30
    for data in (odim(BYTES), as_bytes(cf(ONES), tmp_path), as_bytes(cf(ONES), tmp_path, format="NETCDF3_CLASSIC")):
        with pytest.raises(KurainError, match="cut short"):
            read(data[:-60])


def test_packed_depths_with_bounds_in_any_order_of_dimensions(tmp_path):
    dataset = cf([[[0.5, np.nan, 0], [1, 2, 3]]] * 2, units="kg m-2", step="1h")
    dataset["span"] = ("time", "two"), np.column_stack([dataset.time, dataset.time + pd.Timedelta("30min")])
    dataset["time"].attrs["bounds"] = "span"
    packing = {"rain": {"dtype": "int16", "scale_factor": 0.01, "add_offset": 1, "_FillValue": -9999}}
    found = read(as_bytes(dataset.transpose("lon", "time", "lat", "two"), tmp_path, encoding=packing))
    np.testing.assert_allclose(found.rain[1], [[1, np.nan, 0], [2, 4, 6]], atol=1e-5)
    assert (found.minutes, found.assumed) == ([(0, 30), (60, 90)], set())
    assert (found.lat[1, 2], found.lon[1, 2]) == pytest.approx((0.15, 0.25))


def test_stamps_without_bounds_are_assumed_aloud_or_set(tmp_path):
    data = as_bytes(cf(ONES, units="mm"), tmp_path)
    assert (read(data).minutes[0], read(data).assumed, read(data).rain.max()) == ((-5, 0), {"radar stamps"}, 12)
    assert (read(data, stamps="start").minutes[0], read(data, stamps="start").assumed) == ((0, 5), set())
    single = as_bytes(cf(ONES, units="mm").isel(time=0), tmp_path)
    assert read(single, interval="10min").rain.tolist() == [[[6] * 3] * 2]


def test_x_and_y_are_placed_by_their_grid_mapping(tmp_path):
    dataset = cf(ONES).rename(lat="y", lon="x")
    dataset["x"] = "x", [500, 501, 502], {"units": "km"}
    dataset["y"] = "y", [4982.9504, 4984], {"units": "km"}
    mapping = {"grid_mapping_name": "transverse_mercator", "longitude_of_central_meridian": 9.0}
    mapping |= {"scale_factor_at_central_meridian": 0.9996, "false_easting": 500_000.0}
    dataset["utm"] = (), 0, mapping
    with pytest.raises(KurainError, match="no projection"):
        read(as_bytes(dataset, tmp_path))
    dataset["rain"].attrs["grid_mapping"] = "utm"
    found = read(as_bytes(dataset, tmp_path))
    # The meridian's arc up to 45 degrees is 4,984.944 km.
    assert (found.lat[0, 0], found.lon[0, 0]) == pytest.approx((45, 9), abs=1e-5)


@pytest.mark.parametrize(
    ("dataset", "remedy"),
    [
        (cf(ONES, units=""), {"units": "mm"}),
        (cf(ONES, units="0.1 mm"), {"units": "mm"}),
        (cf(ONES, "rain_rate", "mm"), {"units": "mm/h"}),
        (cf(ONES, "height", "m"), {"variable": "height"}),
        (cf(ONES).assign(precip=cf(ONES).rain), {"variable": "precip"}),
        (cf(ONES[:1], units="mm"), {"interval": "5min"}),
        (cf(np.ones((6, 2, 2)), units="mm").isel(time=[0, 2, 4, 5]), {"interval": "5min"}),
    ],
)
def test_what_is_unclear_is_refused_with_a_setting_that_mends_it(dataset, remedy, tmp_path):
    data = as_bytes(dataset, tmp_path)
    with pytest.raises(KurainError, match=f"radar.{next(iter(remedy))}"):
        read(data)
    assert read(data, **remedy).rain.min() >= 1


def test_the_german_grid_is_read_as_it_is(shared):
    path = shared / "data/terrestrial/german/example_areal_reference_data.nc"
    found = read(path.read_bytes())
    with xr.open_dataset(path) as file:
        np.testing.assert_allclose(found.rain, 12 * file.rainfall_amount[:40], rtol=1e-5)
        np.testing.assert_allclose(found.lon, file.longitudes, atol=1e-5)
    assert found.assumed == {"radar stamps", "radar depth"}


def test_openmrg_is_read_as_it_is_and_placed_alike_by_its_projection(shared, tmp_path):
    path = shared / "data/terrestrial/openmrg/openMRG_example_rad.nc"
    found = read(path.read_bytes())
    with xr.open_dataset(path) as file:
        np.testing.assert_allclose(found.rain, file.R[:40], rtol=1e-5)
        projected = read(as_bytes(file[["R", "crs"]].drop_vars(["lat", "lon"], errors="ignore"), tmp_path))
        np.testing.assert_allclose([projected.lat, projected.lon], [file.lat, file.lon], atol=1e-4)
    assert found.assumed == {"radar stamps", "radar rate"}
