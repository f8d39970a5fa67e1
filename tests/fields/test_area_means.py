import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

from kurain_core.fields import areas
from kurain_core.fields.areas import area_rain, overlaps, size_km2
from kurain_core.fields.gridding import Grid
from kurain_core.fields.observations import Field
from kurain_core.fields.tracks import Track

GRID = Grid([Track(60, 10, 60, 10)], 1, 20)


def means(shapes, rain_at, grid=GRID):
    def field_at(places):
        rain_mm_h = rain_at(*places.T)[:, None] * 1.0
        return Field(rain_mm_h, rain_mm_h / 2, rain_mm_h * 2)

    return area_rain(overlaps(shapes, grid), field_at, 1)


def test_sizes_are_those_on_the_globe():
    shape = shapely.box(10, 55, 12, 60).difference(shapely.box(10.5, 56, 11, 57))
    size_m2, _ = Geod(a=6_371_008.8, f=0).geometry_area_perimeter(shapely.orient_polygons(shape.segmentize(0.01)))
    assert size_km2(shape) == pytest.approx(size_m2 / 1e6, rel=1e-4)


def test_an_area_smaller_than_a_cell_is_weighted_by_its_overlap():
    edge = round(10 / GRID.longitude_step) * GRID.longitude_step
    rain = means([shapely.box(edge - 0.001, 60, edge + 0.003, 60.001)], lambda _, east: np.where(east > edge, 8, 0))
    assert (rain.rain_mm_h.item(), rain.covered_share.item()) == pytest.approx((6, 1))
    assert (rain.rain_low_mm_h.item(), rain.rain_high_mm_h.item()) == pytest.approx((3, 12), rel=1e-3)


def test_ground_out_of_reach_is_missing_and_not_dry():
    rain = means([shapely.box(9, 59.5, 11, 60.5), shapely.box(12, 60, 13, 61)], lambda north, _: north * 0 + 4)
    assert rain.covered_share[:, 0] == pytest.approx([np.pi * 20**2 / 111.195**2, 0], rel=0.01)
    np.testing.assert_allclose(rain.rain_mm_h[:, 0], [4, np.nan])
    assert 2 < rain.rain_low_mm_h[0, 0] < 4 < rain.rain_high_mm_h[0, 0] < 8


def test_an_area_cut_by_the_date_line_is_whole():
    shape = shapely.box(179.95, -17, 180, -16.95) | shapely.box(-180, -17, -179.95, -16.95)
    rain = means([shape], lambda north, _: north * 0 + 1, Grid([Track(-17, -179.99, -17, -179.99)], 1, 20))
    assert rain.covered_share.item() == 1


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.floats(9.9, 10.1), st.floats(59.95, 60.05), st.floats(0.03, 0.08))
def test_the_mean_of_a_slope_is_its_value_at_the_centroid(east, north, size):
    triangle = shapely.Polygon([(east, north), (east + size, north), (east + size / 3, north + size)])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(areas, "TILE_VALUES", 7)
        rain = means([triangle], lambda north, _: north)
    assert rain.covered_share.item() == 1
    assert rain.rain_mm_h.item() == pytest.approx(north + size / 3, abs=3e-4)
