"""Fitting the k-R law to pairs of rain rate and specific attenuation, and trying it on pairs that it has not seen."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from kurain_core.physics.power_law import PowerLaw
from kurain_core.physics.spectra import Numbers

Fit = Callable[[Numbers, Numbers], PowerLaw]

BLOCK_HOURS = (24, 6, 1)
ENOUGH_BLOCKS = 20


def log_log_law(rain_mm_h: Numbers, gamma_db_km: Numbers) -> PowerLaw:
    """The regression of Barthès and Mallet (2013), in which a minute of drizzle weighs as much as one of storm."""
    alpha, log_k = np.polyfit(np.log(rain_mm_h), np.log(gamma_db_km), 1)
    return PowerLaw(math.exp(log_k), float(alpha))


def total_keeping_law(rain_mm_h: Numbers, gamma_db_km: Numbers) -> PowerLaw:
    """The law that best gives rain from attenuation, and returns the rows' total: a quasi-Poisson regression."""
    from scipy.optimize import brentq

    log_gamma = np.log(gamma_db_km)
    wanted = np.average(log_gamma, weights=rain_mm_h)
    power = brentq(lambda power: np.average(log_gamma, weights=gamma_db_km**power) - wanted, 0.2, 5)
    return PowerLaw(float((gamma_db_km**power).sum() / rain_mm_h.sum()) ** (1 / power), 1 / power)


def total_error(law: PowerLaw, rain_mm_h: Numbers, gamma_db_km: Numbers) -> float:
    """The rain that the law finds in these attenuations, over the rain that fell, less one."""
    return float(((gamma_db_km / law.k) ** (1 / law.alpha)).sum() / rain_mm_h.sum() - 1)


def alternate_blocks(start_s: Numbers) -> tuple[NDArray[np.bool_], int]:
    """The rows of every other block of time that has any, and its hours: the longest that leaves enough blocks."""
    for hours in BLOCK_HOURS:
        blocks, block_of = np.unique(start_s // (hours * 3600), return_inverse=True)
        if len(blocks) >= ENOUGH_BLOCKS:
            break
    return block_of % 2 == 0, hours


def held_out_errors(fit: Fit, rain_mm_h: Numbers, gamma_db_km: Numbers, half: NDArray[np.bool_]) -> list[float]:
    """Each half's total by the law of the other. They are kept apart, since together their errors cancel."""
    return [
        total_error(fit(rain_mm_h[~held], gamma_db_km[~held]), rain_mm_h[held], gamma_db_km[held])
        for held in (half, ~half)
    ]
