"""What a link measures in gamma-distributed rain, by equations 3 to 7 and 17 of van Leth et al. (2020)."""

import math

import numpy as np
from scipy.stats import gamma

from kurain_core.physics.drops import DIAMETERS_MM
from kurain_core.physics.scattering import forward_amplitudes_mm


def usual_slope(mu):
    return 0.025 * mu**2 + mu + 2


def _drops_m3(mu, slope, nt):
    return nt * gamma.pdf(DIAMETERS_MM, mu + 1, scale=1 / slope) * 0.1


def measure(name, mu, slope, nt, elevation_deg=0):
    ghz = float(name.rstrip("HVphi"))
    h, v = (299.792458 / ghz * each @ _drops_m3(mu, slope, nt) for each in forward_amplitudes_mm(ghz, elevation_deg))
    return math.degrees(1e-3 * (h - v).real) if name.endswith("phi") else 8.686e-3 * (h if "H" in name else v).imag


def rain_mm_h(mu, slope, nt):
    speed_m_s = (9.65 - 10.3 * np.exp(-0.6 * DIAMETERS_MM)).clip(0)
    return 3.6e-3 * math.pi / 6 * (DIAMETERS_MM**3 * speed_m_s) @ _drops_m3(mu, slope, nt)
