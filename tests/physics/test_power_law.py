from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kurain_core.physics import drops, scattering
from kurain_core.physics.power_law import LAWS, itu_law, tmatrix_law


@pytest.mark.parametrize(
    ("polarization", "temperature_c", "k", "alpha"),
    [("H", 10, 0.0204, 1.193), ("V", 10, 0.0196, 1.156), ("H", 20, 0.0191, 1.226), ("V", 20, 0.0182, 1.194)],
)
def test_tmatrix_check_values_at_12_ghz(polarization, temperature_c, k, alpha):
    law = tmatrix_law(12, polarization, 0, temperature_c)
    assert law.k == pytest.approx(k, rel=0.005)
    assert law.alpha == pytest.approx(alpha, abs=0.002)


def test_the_itus_validation_values(shared):
    path = shared / "data/itu/ITURP838-3_rain_specific_attenuation.csv"
    rows = np.loadtxt(path, delimiter=",", skiprows=2, encoding="latin-1")
    assert len(rows) > 20
    for elevation_deg, frequency_ghz, _, tilt_deg, k, alpha, _ in rows:
        law = itu_law(frequency_ghz, {0: "H", 90: "V"}[tilt_deg], elevation_deg)
        assert law == pytest.approx((k, alpha), rel=1e-6)


def test_itu_agrees_with_itur_across_the_bands():
    with np.errstate():  # importing itur changes it
        from itur.models.itu838 import rain_specific_attenuation_coefficients

    for frequency_ghz in np.geomspace(1, 100, 25):
        for polarization, tilt_deg in {"H": 0, "C": 45, "V": 90}.items():
            expected = rain_specific_attenuation_coefficients(frequency_ghz, 35, tilt_deg)
            assert itu_law(frequency_ghz, polarization, 35) == pytest.approx(tuple(expected), rel=1e-6)


@pytest.mark.parametrize("law", LAWS.values())
@given(frequency_ghz=st.sampled_from([10.7, 12.5, 19.7, 30]), elevation_deg=st.floats(0, 85))
def test_circular_lies_between_and_the_zenith_knows_no_polarization(law, frequency_ghz, elevation_deg):
    h, c, v = (k * 30**alpha for k, alpha in (law(frequency_ghz, p, elevation_deg) for p in "HCV"))
    assert h > c > v
    assert law(frequency_ghz, "H", 90) == pytest.approx(law(frequency_ghz, "V", 90), rel=1e-4)


def test_many_dishes_share_one_solution_in_any_order():
    elevations_deg = list(np.linspace(10, 80, 200))
    in_order = [tmatrix_law(11.3, "H", elevation) for elevation in elevations_deg]
    tmatrix_law.cache_clear()
    scattering._series.cache_clear()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda e: tmatrix_law(11.3, "H", e), elevations_deg[::-1])) == in_order[::-1]
    assert scattering._series.cache_info().misses == 1


@pytest.mark.parametrize("law", LAWS.values())
def test_an_unknown_polarization_is_refused(law):
    with pytest.raises(ValueError, match="H, V or C"):
        law(12, "X", 30)


def test_big_convective_drops_fade_more_than_stratiform_ones_in_ku_band():
    convective, tropical, stratiform = (
        k * 20**alpha for k, alpha in (LAWS[name](12, "H", 40) for name in ("convective", "tropical", "stratiform"))
    )
    assert convective > tropical > stratiform


def test_a_law_gives_back_the_rain_that_its_spectrum_carries():
    # At a nominal 30 mm/h, Joss's thunderstorm spectrum carries a fifth less.
    spectrum = drops.joss_thunderstorm(drops.DIAMETERS_MM, 30)
    gamma_db_km = 4.343e-3 * drops.BIN_WIDTH_MM * spectrum @ scattering.extinction_mm2(12, 40, 10)[0]
    k, alpha = LAWS["convective"](12, "H", 40)
    assert (gamma_db_km / k) ** (1 / alpha) == pytest.approx(drops.rain_rate_mm_h(spectrum), rel=0.07)


@pytest.mark.parametrize("instrument", ["RD69", "RD80"])
@pytest.mark.parametrize("name", ["tropical", "convective", "stratiform"])
def test_each_law_is_near_real_spectra(shared, instrument, name):
    diameter_mm = np.loadtxt(shared / f"data/drops/impact/{instrument}_celllimits").mean(axis=0)
    counts = np.loadtxt(shared / f"data/drops/impact/{instrument}_sample_data")  # a minute, on 5,000 mm²
    rain_mm_h = counts @ (np.pi / 6 * diameter_mm**3) * 60 / 5000
    per_m3 = counts / (5e-3 * 60 * drops.fall_speed_m_s(diameter_mm))
    section_mm2 = np.interp(diameter_mm, drops.DIAMETERS_MM, scattering.extinction_mm2(12, 40, 10)[0])
    k, alpha = LAWS[name](12, "H", 40)
    retrieved_mm_h = (4.343e-3 * per_m3 @ section_mm2 / k) ** (1 / alpha)
    assert 2 / 3 < retrieved_mm_h[rain_mm_h > 1].sum() / rain_mm_h[rain_mm_h > 1].sum() < 3 / 2
