"""What a receiver reads, by equations 2 to 10 of Gelbart et al. (2025). Powers are held as temperatures."""

import numpy as np
from numpy.typing import ArrayLike

from kurain_core.physics.spectra import Numbers

BOLTZMANN_J_K = 1.380649e-23
BANDWIDTH_HZ = 1e9
COSMIC_K = 2.7
MEDIUM_K = 280.0
"""The temperature of the rain and air that absorb the signal."""
GROUND_K = 290.0
SKY_FRACTION = 0.95
"""The share of the antenna's pattern that sees the sky. The rest spills over onto the ground."""
EFFICIENCY = 0.95
GROUND_EMISSIVITY = 0.9
QUIET_SUN_K = 11_000.0
SUN_DIAMETER_DEG = 0.53
BEAMWIDTH_DEG = 2.2


def ratio(decibels: ArrayLike) -> Numbers:
    """Decibels as a ratio of powers."""
    return np.exp(np.asarray(decibels) * (np.log(10) / 10))


def antenna_temperature_k(attenuation_db: ArrayLike) -> Numbers:
    """The noise that the antenna picks up, under a sky with this attenuation (eqs. 8 and 10).

    What absorbs also emits, so the sky brightens towards a ceiling as it turns opaque.
    """
    transmissivity = ratio(np.negative(attenuation_db))
    sky_k = COSMIC_K * transmissivity + MEDIUM_K * (1 - transmissivity)
    spillover_k = (1 - SKY_FRACTION) * GROUND_EMISSIVITY * GROUND_K
    return EFFICIENCY * SKY_FRACTION * sky_k + spillover_k + (1 - EFFICIENCY) * GROUND_K


def sun_temperature_k(separation_deg: ArrayLike) -> Numbers:
    """The noise that the sun adds at an angle from the axis of a Gaussian beam, before the atmosphere dims it."""
    filled = np.log(2) * (SUN_DIAMETER_DEG / BEAMWIDTH_DEG) ** 2
    return QUIET_SUN_K * filled * np.exp(-4 * np.log(2) * (np.asarray(separation_deg) / BEAMWIDTH_DEG) ** 2)


def total_power_dbm(carrier_k: ArrayLike, noise_k: ArrayLike, gain_db: ArrayLike) -> Numbers:
    """The power that the receiver measures: carrier plus noise, amplified (eq. 2).

    `carrier_k` is the satellite's power after the atmosphere. `noise_k` is the antenna's noise plus the receiver's.
    """
    return 10 * np.log10(np.add(carrier_k, noise_k) * (BOLTZMANN_J_K * BANDWIDTH_HZ * 1e3)) + np.asarray(gain_db)


def snr_db(carrier_k: ArrayLike, noise_k: ArrayLike) -> Numbers:
    """The signal-to-noise ratio Es/N0. Rain lowers it twice: by less carrier, and by more noise."""
    return 10 * np.log10(np.divide(carrier_k, noise_k))


def wet_antenna_db(rain_mm_h: Numbers, soaked_db: float, drying_minutes: float) -> Numbers:
    """The loss in the water on an antenna, for each minute.

    It follows the rain up towards `soaked_db`, and then dries off with the time constant `drying_minutes`.
    """
    wetting_db = soaked_db * -np.expm1(-rain_mm_h)
    decay = np.arange(rain_mm_h.size) / drying_minutes
    # The greatest earlier loss, each decayed by its age, is a running maximum of logarithms.
    loss_db = np.exp(np.maximum.accumulate(np.log(wetting_db + 1e-12) + decay) - decay)
    return np.where(loss_db > 1e-3, loss_db, 0.0)


def quantise(level_db: Numbers, step_db: float) -> Numbers:
    """Levels rounded to a receiver's step. A step of 0 leaves them as they are."""
    return np.round(level_db / step_db) * step_db if step_db else level_db
