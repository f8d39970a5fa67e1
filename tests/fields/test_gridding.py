import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from kurain_core.fields.gridding import Grid, interpolate
from kurain_core.fields.tracks import Sight, Track, ground_track
from kurain_core.simulate.weather import Cell, SimulatedStorm

EARTH = Geod(ellps="WGS84")
KM = 1 / 111.195


def places(grid):
    return grid.latitudes(grid.rows), grid.longitudes(grid.columns)


def test_a_track_ends_beneath_the_freezing_level():
    track = ground_track(Sight("a", 60, 10, 500, 30, elevation_deg=30, azimuth_deg=135), 3500)
    azimuth, _, metres = EARTH.inv(track.longitude, track.latitude, track.far_longitude, track.far_latitude)
    assert (azimuth, metres) == pytest.approx((135, 3000 * 3**0.5), rel=0.005)


@pytest.mark.parametrize("level_m", [np.nan, 200])
def test_with_no_level_above_the_dish_the_track_is_the_dish(level_m):
    assert ground_track(Sight("a", 60, 10, 500, 30, 30, 135), level_m) == Track(60, 10, 60, 10)


def storm_errors(seed):
    """RMSE in mm/h and the miss of the storm's centre in km, with the rain on the tracks and at the dishes."""
    rng = np.random.default_rng(seed)
    east, north = rng.uniform(-15, 15, (2, 60))
    azimuths = rng.choice([100, 250], 60, p=[0.8, 0.2])
    core = rng.uniform(-4, 4, 2)
    storm = SimulatedStorm((Cell(-core[1], 4, core[0], 4, 40, 0),), 0, 1, np.zeros((2, 1800)))

    def truth(x, y):
        return storm.rain_mm_h(np.zeros(1), x, y)

    along = np.linspace(0, 4.5 / np.tan(np.radians(40)), 30)
    sites = list(zip(east, north, azimuths, strict=True))
    seen = np.array(
        [truth(x + along * np.sin(np.radians(a)), y + along * np.cos(np.radians(a))).mean(0) for x, y, a in sites]
    )
    sights = [Sight("", y * KM, x * KM, 0, 0, 40, a) for x, y, a in sites]
    tracks = [ground_track(sight, 4500) for sight in sights]
    grid = Grid(tracks, 1, 5)
    y, x = np.array(places(grid)) / KM
    fields = [interpolate(grid.weights(own), seen)[:, 0] for own in (tracks, [ground_track(s, 0) for s in sights])]
    both = np.isfinite(fields).all(axis=0) & (abs(x) < 15) & (abs(y) < 15)
    real = truth(x, y)[both, 0]
    x = x[both]
    y = y[both]

    def centre(field):
        return np.array([x @ field, y @ field]) / field.sum()

    return [(np.mean((f[both] - real) ** 2) ** 0.5, np.hypot(*(centre(f[both]) - core))) for f in fields]


def test_tracks_place_a_known_storm_better_than_dishes_do():
    (rmse, miss_km), (dish_rmse, dish_miss_km) = np.mean([storm_errors(seed) for seed in range(20)], axis=0)
    assert rmse < 0.8 * dish_rmse
    assert miss_km < min(1, 0.6 * dish_miss_km)


def test_paths_leave_and_return():
    tracks = [Track(0, 0, 0, 4 * KM), Track(6 * KM, 0, 6 * KM, 4 * KM)]
    grid = Grid(tracks, 1, 5)
    field = interpolate(grid.weights(tracks), np.array([[2, np.nan, 2, np.nan], [8, 8, 8, np.nan]]))
    north_km = places(grid)[0] / KM
    np.testing.assert_array_equal(field[:, 0], field[:, 2])
    assert np.isnan(field[north_km < 1, 1]).all()
    assert field[north_km > 5, 1] == pytest.approx(8)
    assert field[north_km < 1, 0] == pytest.approx(2)
    assert np.isnan(field[:, 3]).all()


@given(st.lists(st.tuples(st.floats(-70, 70), st.floats(-180, 360), st.floats(0, 100)), min_size=1, max_size=5))
def test_anywhere_on_earth_cells_are_near_a_path_and_within_the_paths_range(paths):
    tracks = [Track(lat, lon, lat, lon) for lat, lon, _ in paths]
    rain = np.array(paths)[:, 2:]
    grid = Grid(tracks, 1, 5)
    field = interpolate(grid.weights(tracks), rain)
    (lat, lon) = places(grid)
    metres = np.array([EARTH.inv(lon, lat, lon * 0 + t.longitude, lat * 0 + t.latitude)[2] for t in tracks])
    assert metres.min(axis=0).max() < 5050
    assert metres.min(axis=1).max() < 2000
    assert rain.min() - 1e-3 <= field.min() <= field.max() <= rain.max() + 1e-3
