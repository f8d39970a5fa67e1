"""Randomness tied to the calendar, so that any day can be made alone and still joins its neighbours."""

from datetime import date
from zlib import crc32

import numpy as np

from kurain_core.days import DAY_MINUTES
from kurain_core.physics.spectra import Numbers


def stream(seed: int, name: str, number: int = 0) -> np.random.Generator:
    """A random generator for one purpose, `name`, and one day or instrument, `number`.

    Each purpose has its own, so that one draw more elsewhere changes nothing here.
    """
    return np.random.default_rng([seed, crc32(name.encode()), number])


def wander(seed: int, name: str, day: date, minute: Numbers, scale_minutes: int) -> Numbers:
    """Continuous noise of about unit size, with a new value every `scale_minutes`, which must divide a day.

    `minute` counts from the day's midnight, and may reach one day to either side.
    """
    per_day = DAY_MINUTES // scale_minutes
    generators = [stream(seed, name, day.toordinal() + shift) for shift in (-1, 0, 1)]
    knots = np.concatenate([rng.standard_normal(per_day) for rng in generators])
    return np.interp(minute, np.arange(knots.size) * scale_minutes - DAY_MINUTES, knots)
