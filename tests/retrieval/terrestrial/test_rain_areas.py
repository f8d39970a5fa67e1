import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from kurain_core.retrieval.terrestrial.rain_areas import rain_areas, reflectance_difference, under_overhead_sun


def test_a_low_sun_is_undone_and_night_is_unknown():
    assert under_overhead_sun(np.array(0.3), np.array(60.0)) == pytest.approx(0.6)
    difference = reflectance_difference(np.full(2, 0.7), np.full(2, 0.2), np.array([74.0, 76.0]))
    assert difference == pytest.approx([0.5, np.nan], nan_ok=True)


def test_each_area_has_its_own_correction():
    # The cell's mean gradient is 0.14, so its threshold becomes 0.35. The sheet's is 0.002.
    cell, sheet = [0.1, 0.3, 0.5, 0.55, 0.5, 0.3, 0.1], [0.2, 0.22, 0.22, 0.22, 0.22, 0.22]
    difference = np.tile(cell + sheet, (3, 1))
    assert rain_areas(difference, 0.21, corrected=False)[1].tolist() == [0, 1, 1, 1, 1, 1, 0, 0, 1, 1, 1, 1, 1]
    assert rain_areas(difference, 0.21, corrected=True)[1].tolist() == [0, 0, 1, 1, 1, 0, 0, 0, 1, 1, 1, 1, 1]


def test_a_lone_pixel_must_stand_well_above_the_threshold():
    difference = np.zeros((3, 7))
    difference[1, 1], difference[1, 5] = 0.23, 0.6
    assert np.argwhere(rain_areas(difference, 0.21, corrected=True)).tolist() == [[1, 5]]


def test_a_missing_pixel_is_no_edge():
    difference = np.full((5, 5), 0.22)
    difference[2, 2] = np.nan
    assert rain_areas(difference, 0.21, corrected=True).sum() == 24


@given(arrays(float, (6, 7), elements=st.sampled_from([np.nan, 0, 0.125, 0.25, 0.5, 0.75])))
def test_the_correction_only_removes_and_has_no_direction(difference):
    kept = rain_areas(difference, 0.21, corrected=True)
    assert (difference[kept] > 0.21).all()
    assert (rain_areas(np.rot90(difference), 0.21, corrected=True) == np.rot90(kept)).all()
