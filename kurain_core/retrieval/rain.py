"""From transmissivity to attenuation, and from attenuation to rain."""

from typing import NamedTuple

import numpy as np

from kurain_core.retrieval.series import Floats, Mask


class Attenuation(NamedTuple):
    rain_db: Floats
    wet_antenna_db: Floats
    saturated: Mask


def split_attenuation(transmissivity: Floats, least: float, wet_antenna_db: float) -> Attenuation:
    """Hold transmissivity within [least, 1] and take off the wet dish's share. Missing stays missing."""
    total_db = np.abs(10 * np.log10(np.clip(transmissivity, np.float32(least), 1)))
    antenna_db = np.minimum(total_db, np.float32(wet_antenna_db))
    return Attenuation(total_db - antenna_db, antenna_db, transmissivity <= least)


def rain_rate_mm_h(attenuation_db: Floats, path_km: Floats, k: Floats, alpha: Floats) -> Floats:
    """Uniform rain along the path: A = k R^alpha L (Gelbart et al. 2025, eq. 15)."""
    return np.power(attenuation_db / (k * path_km), 1 / alpha)
