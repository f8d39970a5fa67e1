"""Moments, attenuation and fits, on spectra and laws that are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kurain_core.physics.law_fit import alternate_blocks, held_out_errors, log_log_law, total_keeping_law
from kurain_core.physics.power_law import itu_law
from kurain_core.physics.spectra import Spectra, gamma_by_moments, specific_attenuation_db_km

MM = np.arange(0.005, 20, 0.01)
RAIN_MM_H = np.geomspace(0.1, 100, 40)


def spectra(*rows, diameter_mm=MM):
    return Spectra(None, 60, diameter_mm, np.full(len(diameter_mm), 0.01), np.array(rows), np.zeros(len(rows)))


@given(st.floats(0, 12), st.floats(2, 15))
def test_moments_return_a_gamma_distribution(mu, slope):
    found = gamma_by_moments(spectra(8000 * MM**mu * np.exp(-slope * MM * 1.5)))
    assert np.ravel(found) == pytest.approx([8000, mu, slope * 1.5], rel=0.01, abs=0.01)


def test_an_empty_spectrum_or_a_single_class_has_no_gamma():
    assert np.isnan(gamma_by_moments(spectra(MM * 0, np.arange(len(MM)) == 100))).all()


def test_attenuation_of_marshall_palmer_rain_is_near_itu():
    rain, (k, alpha) = spectra(8000 * np.exp(-4.1 * 20**-0.21 * MM[:800]), diameter_mm=MM[:800]), itu_law(12, "H", 30)
    horizontal, vertical = (specific_attenuation_db_km(rain, 12, each, 30)[0] for each in "HV")
    assert vertical < horizontal == pytest.approx(k * 20**alpha, rel=0.1)


@given(st.floats(0.005, 0.3), st.floats(0.8, 1.4), st.sampled_from([log_log_law, total_keeping_law]))
def test_an_exact_law_is_found(k, alpha, fit):
    assert fit(RAIN_MM_H, k * RAIN_MM_H**alpha) == pytest.approx((k, alpha))


def test_held_out_blocks_take_no_part_in_their_fit():
    half, hours = alternate_blocks(np.arange(40) * 1800.0)
    assert (hours, half[:6].tolist()) == (1, [True, True, False, False, True, True])
    errors = held_out_errors(total_keeping_law, RAIN_MM_H, RAIN_MM_H * np.where(half, 0.04, 0.02), half)
    assert errors == pytest.approx([1, -0.5])
