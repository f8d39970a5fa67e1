import re

import numpy as np
import pytest

from kurain_core.physics.drops import DIAMETERS_MM
from kurain_core.physics.scattering import (
    drop_amplitudes_mm,
    extinction_mm2,
    forward_amplitudes_mm,
    water_permittivity,
    wavelength_mm,
)


@pytest.mark.parametrize(("kelvin", "frequency_ghz"), [(273.15, 13.6), (283.15, 9.6), (283.15, 35.6)])
def test_independent_tables_at_vertical_incidence(shared, kelvin, frequency_ghz):
    path = shared / f"data/tmatrix/{kelvin}_{frequency_ghz}GHz.csv"
    index = complex(re.search(r"'n': [\w.]*\((.*?)\)", path.read_text())[1])
    assert np.sqrt(water_permittivity(frequency_ghz, kelvin - 273.15)) == pytest.approx(index, rel=0.01)
    table = np.loadtxt(path, delimiter=",", skiprows=2)
    rain = DIAMETERS_MM < 6
    expected = np.interp(DIAMETERS_MM[rain], table[:, 0], table[:, 3])
    # The tables' drops are canted by 10° and their water model differs.
    for cross_section in extinction_mm2(frequency_ghz, 90, kelvin - 273.15):
        assert cross_section[rain] == pytest.approx(expected, rel=0.03)


def test_the_smallest_drop_follows_rayleigh():
    permittivity, wavenumber = water_permittivity(12, 10), 2 * np.pi / wavelength_mm(12)
    expected = wavenumber**2 * (DIAMETERS_MM[0] / 2) ** 3 * (permittivity - 1) / (permittivity + 2)
    assert forward_amplitudes_mm(12, 40)[0][0] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("frequency_ghz", [12, 38])
def test_interpolated_elevations_match_direct_solutions(frequency_ghz):
    elevations_deg, index = [7, 38.2, 81], complex(np.sqrt(water_permittivity(frequency_ghz, 10)))
    interpolated = np.stack(forward_amplitudes_mm(frequency_ghz, elevations_deg), -1)
    for drop in (10, 40, 79):
        solved = drop_amplitudes_mm(DIAMETERS_MM[drop], frequency_ghz, index, elevations_deg)
        assert interpolated[:, drop] == pytest.approx(solved, rel=1e-4)


def test_flattened_drops_delay_and_fade_h_more():
    horizontal, vertical = (amplitudes[20] for amplitudes in forward_amplitudes_mm(12, 0))
    assert horizontal.real > vertical.real > 0
    assert horizontal.imag > vertical.imag > 0
