"""What a whole day of comparing each track with its neighbours says of the links' noise.

`others_mm_h` is each track's rain as kriged from others, and `variance` is that of this estimate. Both are
[track, step]. Neighbours that are far away give a large variance, and then they change almost nothing.
"""

import numpy as np

from kurain_core.fields.observations import Observations

# A link is at odds in a step if the logarithm of its ratio to the others is beyond this many standard errors.
ODDS_ERRORS = 2.5
RATE_SLACK_MM_H = 0.5
LEAST_VARIANCE = 0.05
# A shower may do that for this long. Each further hour adds this noise.
FREE_HOURS = 1.5
NOISE_PER_HOUR = 1.0


def added_noise(observations: Observations, others_mm_h: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The noise that each link earns by being at odds with near neighbours for hours, as [track, 1]."""
    log_ratio = np.log((observations.rain_mm_h + RATE_SLACK_MM_H) / (others_mm_h + RATE_SLACK_MM_H))
    exact_link = ~observations.lower_bound & ~observations.is_gauge[:, None]
    at_odds = exact_link & (log_ratio**2 > ODDS_ERRORS**2 * (variance + LEAST_VARIANCE))
    nearness = np.clip(1 - variance, 0, 1)
    hours = min(observations.step_minutes / 60, 1) * nearness.sum(axis=1, where=at_odds, keepdims=True)
    return NOISE_PER_HOUR * np.maximum(hours - FREE_HOURS, 0)
