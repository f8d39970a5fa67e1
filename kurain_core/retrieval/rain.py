"""From transmissivity to a fade, and from a fade to rain."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]

# The form of Pastorek et al. (2021), scaled to give the 0.2 dB of Gelbart et al. (2025) near 1 mm/h.
WETTING, WETTING_POWER = 0.3, 0.55
# Melting snow against rain of the same rate, in the two-layer model of Giannetti et al.
MELTING_DEPTH_KM, MELTING_FACTOR, MELTING_POWER = 0.5, 0.0914 / 0.0153, 1.1068 - 1.2531
SEARCH_MM_H, SEARCH_STEPS = (1e-3, 1e4), 20


@dataclass(frozen=True)
class Path:
    """One value for each sample."""

    dish_m: Floats
    freezing_level_m: Floats
    """NaN where it is unknown or not above the dish."""
    sine: Floats
    """Of the elevation."""
    k: Floats
    alpha: Floats


@dataclass(frozen=True)
class Column:
    """What is assumed about the air on the path, and the water on the dish."""

    wet_antenna_db: float
    melting_layer_m: float
    rain_dependent_antenna: bool = False
    """Then `wet_antenna_db` is the loss in the heaviest rain."""
    two_layers: bool = False
    fall_speed_aloft: bool = False


class Rain(NamedTuple):
    rain_mm_h: Floats
    attenuation_db: Floats
    wet_antenna_db: Floats


def total_fade_db(transmissivity: Floats, least: float) -> Floats:
    """With transmissivity held within [least, 1]. Missing stays missing."""
    return np.abs(10 * np.log10(np.clip(transmissivity, np.float32(least), 1)))


def _solve(fade_of: Callable[[Floats], Floats], fade_db: Floats) -> Floats:
    """The rain rate at which a rising function gives the fade, by bisection."""
    low, high = (np.full_like(fade_db, bound) for bound in SEARCH_MM_H)
    for _ in range(SEARCH_STEPS):
        middle = np.sqrt(low * high)
        short = fade_of(middle) < fade_db
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.where(low > SEARCH_MM_H[0], np.sqrt(low * high), 0)


def rain_from_fade(fade_db: Floats, path: Path, column: Column) -> Rain:
    """Uniform rain on the path, A = k R^alpha L (Gelbart et al. 2025, eqs. 15, 16), after the wet dish's share."""
    height_km, k = (path.freezing_level_m - path.dish_m) / 1000, path.k / path.sine
    if column.fall_speed_aloft:
        # Faster drops are fewer for the same rain (Foote and du Toit 1969); taken at the column's mid-height.
        middle_m = (path.freezing_level_m + path.dish_m) / 2
        k = k * (1 + 3.68e-5 * middle_m + 1.71e-9 * middle_m**2) ** -path.alpha

    def path_db(rain_mm_h: Floats) -> Floats:
        if not column.two_layers:
            return k * rain_mm_h**path.alpha * (height_km + column.melting_layer_m / 1000)
        melting_km = np.minimum(height_km, MELTING_DEPTH_KM)
        melting = MELTING_FACTOR * rain_mm_h**MELTING_POWER / (path.alpha + MELTING_POWER + 1)
        return k * rain_mm_h**path.alpha * (height_km - melting_km + melting_km * melting)

    def wetting_db(rain_mm_h: Floats) -> Floats:
        return -column.wet_antenna_db * np.expm1(-WETTING * rain_mm_h**WETTING_POWER)

    known = np.isfinite(height_km)
    if column.rain_dependent_antenna:
        rain_mm_h = _solve(lambda rate: path_db(rate) + wetting_db(rate), fade_db)
        antenna_db = np.where(known, np.minimum(wetting_db(rain_mm_h), fade_db), 0 * fade_db)
    else:
        antenna_db = np.minimum(fade_db, np.float32(column.wet_antenna_db))
        if column.two_layers:
            rain_mm_h = _solve(path_db, fade_db - antenna_db)
        else:
            rain_mm_h = ((fade_db - antenna_db) / (k * (height_km + column.melting_layer_m / 1000))) ** (1 / path.alpha)
    return Rain(np.where(known & np.isfinite(fade_db), rain_mm_h, np.nan), fade_db - antenna_db, antenna_db)
