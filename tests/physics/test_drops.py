import math

import pytest

from kurain_core.physics import drops


def test_axis_ratios_of_thurai_2007():
    assert drops.axis_ratio([0.5, 1, 2, 4, 6]) == pytest.approx([1, 0.9861, 0.9295, 0.7897, 0.6587], abs=1e-4)


def test_fall_speeds_of_gunn_and_kinzer_1949():
    assert drops.fall_speed_m_s([0.05, 1, 2, 3, 4, 5]) == pytest.approx([0, 4.03, 6.49, 8.06, 8.83, 9.09], rel=0.02)


def test_drops_fall_faster_aloft():
    faster = drops.fall_speed_m_s(2, [1000, 2000, 4000]) / drops.fall_speed_m_s(2)
    assert faster == pytest.approx([1.04, 1.08, 1.175], abs=0.003)


def test_rain_rate_of_a_gamma_spectrum_matches_the_closed_form():
    expected = 6e-4 * math.pi * 8000 * math.gamma(7) * (9.65 / 4**7 - 10.3 / 4.6**7)
    spectrum = drops.gamma_distribution(drops.DIAMETERS_MM, 8000, 3, 4)
    assert drops.rain_rate_mm_h(spectrum) == pytest.approx(expected, rel=1e-4)


def test_marshall_palmer_gives_its_published_reflectivity():
    for rain_mm_h in (0, 1, 10):
        sixth_moment = drops.marshall_palmer(drops.DIAMETERS_MM, rain_mm_h) @ drops.DIAMETERS_MM**6 * drops.BIN_WIDTH_MM
        assert sixth_moment == pytest.approx(296 * rain_mm_h**1.47, rel=0.01)


def test_ajayi_olsen_carries_its_nominal_rain_rate():
    for rain_mm_h in (1, 10, 100):
        spectrum = drops.ajayi_olsen(drops.DIAMETERS_MM, rain_mm_h)
        assert drops.rain_rate_mm_h(spectrum) == pytest.approx(rain_mm_h, rel=0.03)
