"""What a link's agreement with its neighbours over a whole day says of its scale and its noise.

`others_mm_h` is each track's rain as kriged from the others, and `variance` is that of this estimate. Both are
[track, step]. Neighbours that are far away give a large variance, and then they change almost nothing.
"""

import numpy as np

from kurain_core.fields.observations import Observations

# Added to both totals before they are compared, so that a few drops set no scale.
TOTAL_SLACK_MM = 2.0
LARGEST_RATIO = 2.5
# The variance of a link's scale. The neighbours' total counts as much as the link's if theirs is the same.
SCALE_VARIANCE = 0.1
# A link is at odds in a step if the logarithm of its ratio to the others is beyond this many standard errors.
ODDS_ERRORS = 2.5
RATE_SLACK_MM_H = 0.5
LEAST_VARIANCE = 0.05
# A shower may do that for this long. Each further hour adds this noise.
FREE_HOURS = 1.5
NOISE_PER_HOUR = 1.0


def _compared(observations: Observations, others_mm_h: np.ndarray) -> np.ndarray:
    """The steps in which a link has an exact reading, and the others have an estimate."""
    exact = ~observations.lower_bound & ~observations.is_gauge[:, None]
    return exact & np.isfinite(observations.rain_mm_h + others_mm_h)


def scales(observations: Observations, others_mm_h: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The factor that moves each link's total part of the way to that of the others, as [track, 1]."""
    # Rain that only the link has is a shower or a fault. It says nothing of scale.
    used = _compared(observations, others_mm_h) & (others_mm_h > 0)
    step_hours = observations.step_minutes / 60
    own_mm = step_hours * observations.rain_mm_h.sum(axis=1, where=used)
    others_mm = step_hours * others_mm_h.sum(axis=1, where=used)
    ratio = np.clip((others_mm + TOTAL_SLACK_MM) / (own_mm + TOTAL_SLACK_MM), 1 / LARGEST_RATIO, LARGEST_RATIO)
    mean_variance = variance.sum(axis=1, where=used) / np.maximum(used.sum(axis=1), 1)
    return (ratio ** (SCALE_VARIANCE / (SCALE_VARIANCE + mean_variance)))[:, None]


def added_noise(observations: Observations, others_mm_h: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The noise that each link earns by being at odds with near neighbours for hours, as [track, 1]."""
    log_ratio = np.log((observations.rain_mm_h + RATE_SLACK_MM_H) / (others_mm_h + RATE_SLACK_MM_H))
    at_odds = _compared(observations, others_mm_h) & (log_ratio**2 > ODDS_ERRORS**2 * (variance + LEAST_VARIANCE))
    nearness = np.clip(1 - variance, 0, 1)
    hours = min(observations.step_minutes / 60, 1) * nearness.sum(axis=1, where=at_odds, keepdims=True)
    return NOISE_PER_HOUR * np.maximum(hours - FREE_HOURS, 0)
