import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kurain_core.simulate import radiometry


@pytest.mark.parametrize(
    ("attenuation_db", "expected_k"),
    # 0.9025 x sky + 13.05 K of ground + 14.5 K of losses, for a sky of 2.7, 252.27 and 280 K.
    [(0, 29.98675), (10, 255.223675), (200, 280.25)],
)
def test_antenna_temperature(attenuation_db, expected_k):
    assert radiometry.antenna_temperature_k(attenuation_db) == pytest.approx(expected_k)


def test_thermal_noise_is_minus_174_dbm_per_hertz():
    assert radiometry.total_power_dbm(0, 290, 0) == pytest.approx(-174 + 90, abs=0.03)


def test_carrier_and_noise_add_in_linear_power():
    assert radiometry.total_power_dbm(2610, 290, 50) == pytest.approx(-174 + 90 + 10 + 50, abs=0.03)


def test_snr_falls_further_than_the_carrier():
    # With an 80 K receiver, a 10 dB fade takes the noise from 109.99 to 335.22 K: 4.84 dB more.
    clear = radiometry.snr_db(1000, 80 + radiometry.antenna_temperature_k(0))
    faded = radiometry.snr_db(100, 80 + radiometry.antenna_temperature_k(10))
    assert clear - faded == pytest.approx(14.84, abs=0.01)


def test_the_sun_is_half_as_bright_at_the_edge_of_the_beam():
    # 11,000 K x ln 2 x (0.53 / 2.2)²
    assert radiometry.sun_temperature_k([0, 1.1]) == pytest.approx([442.5, 221.26], abs=0.1)


def test_a_dish_is_wetted_at_once_and_dries_slowly():
    rain_mm_h = np.r_[np.zeros(5), np.full(5, 50.0), np.zeros(200)]
    loss_db = radiometry.wet_antenna_db(rain_mm_h, 0.3, 10)
    assert loss_db[[4, 5, 9, 19, 200]] == pytest.approx([0, 0.3, 0.3, 0.3 / np.e, 0])


@given(st.floats(0, 60), st.floats(0.01, 20))
def test_the_sky_brightens_with_attenuation_but_stays_under_its_ceiling(attenuation_db, more_db):
    assert radiometry.antenna_temperature_k(attenuation_db) < radiometry.antenna_temperature_k(attenuation_db + more_db)
    assert radiometry.antenna_temperature_k(attenuation_db + more_db) < 280.25
