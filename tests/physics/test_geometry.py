import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kurain_core.physics.geometry import distance_km, look_angles_deg, slant_path_km


@given(st.floats(-70, 70), st.floats(-180, 180), st.floats(0, 4000), st.floats(5, 100), st.sampled_from([-1, 1]))
def test_look_angles_agree_with_proj(latitude, longitude, altitude_m, offset, side):
    from pyproj import Transformer

    satellite = longitude + side * offset
    local = Transformer.from_pipeline(
        f"+proj=topocentric +ellps=WGS84 +lat_0={latitude:.9f} +lon_0={longitude:.9f} +h_0={altitude_m:.3f}"
    )
    east, north, up = local.transform(*42164170 * np.array([np.cos(r := np.radians(satellite)), np.sin(r), 0]))
    elevation, azimuth = look_angles_deg(latitude, longitude, altitude_m, satellite)
    assert elevation == pytest.approx(np.degrees(np.arctan2(up, np.hypot(east, north))), abs=1e-5)
    assert azimuth == pytest.approx(np.degrees(np.arctan2(east, north)) % 360, abs=1e-5)


def test_overhead_due_south_and_out_of_sight():
    elevation, azimuth = look_angles_deg([0, 45, 0], 10, 0, [10, 10, 120])
    assert (elevation[0], azimuth[1]) == pytest.approx((90, 180))
    assert elevation[2] < 0


def test_slant_path_matches_the_itus_examples(shared):
    def rows(name):
        return np.genfromtxt(shared / "data/itu" / name, delimiter=",", skip_header=2, encoding="latin-1")

    levels_km = {(lat, lon): level for lat, lon, level, _ in rows("ITURP839-4_rain_height.csv")}
    examples = [row for row in rows("ITURP618-13_A_rain.csv") if tuple(row[:2]) in levels_km]
    assert len(examples) > 20
    for row in examples:
        assert slant_path_km(1000 * levels_km[*row[:2]], 1000 * row[2], row[4]) == pytest.approx(row[9], rel=1e-6)


def test_no_path_without_rain_above_the_dish():
    path_km = slant_path_km([2140, 500, 400, np.nan, 2140], 500, [30, 30, 30, 30, 0])
    assert path_km == pytest.approx([4, np.nan, np.nan, np.nan, np.nan], nan_ok=True)


def test_distances():
    assert distance_km(0, 0, [90, 0, 0], [0, 0, 359]) == pytest.approx([10007.56, 0, 111.195], abs=0.01)
