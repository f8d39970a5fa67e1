"""What a whole day of comparing each track with its neighbours says of the links: their noise, and their bias.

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
# Added to the totals of gauges and links before they are compared, so that a few drops set no scale.
TOTAL_SLACK_MM = 10.0
LARGEST_SCALE = 2.0
# With this many wet gauges, half of the bias is taken away.
HALF_SCALE_GAUGES = 5
WET_GAUGE_MM = 0.2


def link_scale(observations: Observations, others_mm_h: np.ndarray, variance: np.ndarray) -> float:
    """The factor that takes the links' bias away, where `others_mm_h` is from links alone. It is 1 without gauges."""
    used = observations.is_gauge[:, None] & np.isfinite(observations.rain_mm_h + others_mm_h)
    weights_h = np.where(used, np.clip(1 - variance, 0, 1), 0) * observations.step_minutes / 60
    gauges_mm = (weights_h * observations.rain_mm_h).sum(axis=1, where=used)
    links_mm = (weights_h * others_mm_h).sum(axis=1, where=used)
    ratio = (gauges_mm.sum() + TOTAL_SLACK_MM) / (links_mm.sum() + TOTAL_SLACK_MM)
    wet_gauges = np.count_nonzero(np.minimum(gauges_mm, links_mm) > WET_GAUGE_MM)
    return float(np.clip(ratio, 1 / LARGEST_SCALE, LARGEST_SCALE) ** (wet_gauges / (wet_gauges + HALF_SCALE_GAUGES)))


def added_noise(observations: Observations, others_mm_h: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The noise that each link earns by being at odds with near neighbours for hours, as [track, 1]."""
    log_ratio = np.log((observations.rain_mm_h + RATE_SLACK_MM_H) / (others_mm_h + RATE_SLACK_MM_H))
    exact_link = ~observations.lower_bound & ~observations.is_gauge[:, None]
    at_odds = exact_link & (log_ratio**2 > ODDS_ERRORS**2 * (variance + LEAST_VARIANCE))
    nearness = np.clip(1 - variance, 0, 1)
    hours = min(observations.step_minutes / 60, 1) * nearness.sum(axis=1, where=at_odds, keepdims=True)
    return NOISE_PER_HOUR * np.maximum(hours - FREE_HOURS, 0)
