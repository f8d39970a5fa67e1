"""The words in the `flags` column."""

from enum import IntFlag, auto

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.uint16]


class Flag(IntFlag):
    OUT_OF_RANGE = auto()
    STUCK = auto()
    OUTAGE = auto()
    LEVEL_JUMP = auto()
    SUN_TRANSIT = auto()
    CALIBRATING = auto()
    NO_BASELINE = auto()
    NO_FREEZING_LEVEL = auto()
    ABOVE_FREEZING_LEVEL = auto()
    SATURATED = auto()
    NO_RADIOMETER = auto()
    LOST_LOCK = auto()
    SET_ASIDE = auto()
    BLACKOUT = auto()
    NIGHT = auto()
    NO_IMAGE = auto()

    @property
    def bit(self) -> np.uint16:
        return np.uint16(self.value)

    def words(self) -> list[str]:
        return [str(flag.name).lower() for flag in self]


UNUSABLE = (
    Flag.OUT_OF_RANGE | Flag.STUCK | Flag.OUTAGE | Flag.LEVEL_JUMP | Flag.SUN_TRANSIT | Flag.CALIBRATING
) | Flag.SET_ASIDE
"""The level says nothing about the weather."""
NO_FADE = UNUSABLE | Flag.NO_BASELINE
NO_RAIN_RATE = NO_FADE | Flag.NO_FREEZING_LEVEL | Flag.ABOVE_FREEZING_LEVEL


def has(flags: Flags, flag: Flag) -> NDArray[np.bool_]:
    return (flags & flag.bit) != 0
