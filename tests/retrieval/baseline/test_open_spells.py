"""The dry level in rain that has not ended."""

import numpy as np
import pytest

from kurain_core.retrieval.baseline.linear import linear_baseline
from kurain_core.retrieval.baseline.long_rain import Hours, find_long_rain
from kurain_core.retrieval.baseline.two_channel import follow_receiver

MINUTE = np.arange(1440)
ONSET = 600
STOP = 840


@pytest.mark.parametrize("drift_db", [-2, 0, 2])
def test_the_gain_is_followed_to_the_last_minute(drift_db):
    wet = (MINUTE >= ONSET)[None]
    through = 10 ** (-wet[0].astype(float) * (0.7 + 0.4 * np.sin(MINUTE / 7)) / 10)
    gain_db = np.interp(MINUTE, (ONSET, STOP), (0, drift_db))
    # Equations 2 and 10 of Gelbart et al. (2025), in kelvin.
    noise_k = 120 + 275 * (1 - through)
    signal_db, sky_db = (
        np.where(MINUTE < STOP, 10 * np.log10(power_k) + gain_db, np.nan).astype(np.float32)[None]
        for power_k in (1200 * through + noise_k, noise_k)
    )
    held_db = (linear_baseline(level_db, wet, 10) for level_db in (signal_db, sky_db))
    for found_db in follow_receiver(signal_db, sky_db, *held_db, wet):
        np.testing.assert_allclose(found_db[0, ONSET:STOP], gain_db[ONSET:STOP], atol=0.15)


@pytest.mark.parametrize(
    ("fade_db", "has_ended", "is_found"), [(1.1, True, True), (1.1, False, False), (1.3, False, True)]
)
def test_long_rain_with_no_end_needs_a_clearer_fade(fade_db, has_ended, is_found):
    hour = np.arange(9 * 24)
    raining = (hour >= 96) & (hour < 112)
    zero = np.where(has_ended | (hour < 112), 0, np.nan).astype(np.float32)[None]
    hours = Hours(zero - fade_db * raining, zero + 0.01 + 0.2 * raining, zero, zero, zero, zero * np.nan)
    assert (0 in find_long_rain(hours, np.ones(1, np.float32))) == is_found
