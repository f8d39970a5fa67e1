"""The factors that bring links into line with gauges: one for the day, and one for each link and time.

Links share errors, as when the drops of one storm are small or its antennas stay wet. So a gauge that differs from the
links' map says something of the links around it, further away than it says anything of the rain itself.
"""

import numpy as np
from scipy import sparse
from scipy.ndimage import convolve1d

from kurain_core.fields.observations import Observations
from kurain_core.fields.segments import Segments

LARGEST_SCALE = 2.0
# Added to the day's totals of gauges and links before they are compared, so that a few drops set no scale.
TOTAL_SLACK_MM = 10.0
# With this many wet gauges, half of the day's bias is taken away.
HALF_SCALE_GAUGES = 5
WET_GAUGE_MM = 0.2
# A gauge's weight in a link's own factor falls to 1/e over this distance, and like a bell of this width in time.
LOCAL_KM = 15.0
LOCAL_HOURS = 1.0
LOCAL_GAUGES = 12
# Depths are compared as square roots, so that one downpour does not decide. This is added to both sums.
LOCAL_SLACK = 3.0
# With gauges of this much weight, half of the local bias is taken away.
HALF_SCALE_WEIGHT = 0.1


def _day_scale(gauges_mm: np.ndarray, links_mm: np.ndarray) -> float:
    """From the day's depth in each gauge, and that of the links' map there."""
    ratio = (gauges_mm.sum() + TOTAL_SLACK_MM) / (links_mm.sum() + TOTAL_SLACK_MM)
    wet_gauges = np.count_nonzero(np.minimum(gauges_mm, links_mm) > WET_GAUGE_MM)
    return float(np.clip(ratio, 1 / LARGEST_SCALE, LARGEST_SCALE) ** (wet_gauges / (wet_gauges + HALF_SCALE_GAUGES)))


def _roots_of_depths_around(depths_mm: np.ndarray, step_minutes: float) -> np.ndarray:
    """The square root of the depth in the hours around each step, as [gauge, step]."""
    width_steps = 60 * LOCAL_HOURS / step_minutes
    offsets = np.arange(-int(3 * width_steps), int(3 * width_steps) + 1)
    return np.sqrt(convolve1d(depths_mm, np.exp(-((offsets / width_steps) ** 2) / 2), axis=1, mode="constant"))


def _gauge_weights(segments: Segments, gauges: np.ndarray) -> sparse.csr_array:
    """The weights of the gauges nearest to each track, as [track, gauge]. `gauges` holds their tracks' numbers."""
    tracks = np.arange(len(segments))
    nearest = segments.nearest_others(tracks, gauges, LOCAL_GAUGES)
    weights = np.exp(-segments.apart_km(tracks, nearest) / LOCAL_KM)
    cells = np.repeat(tracks, nearest.shape[1]), np.searchsorted(gauges, nearest.ravel())
    return sparse.csr_array((weights.ravel(), cells), shape=(len(tracks), len(gauges)))


def link_scales(
    observations: Observations, segments: Segments, by_links_mm_h: np.ndarray, variance: np.ndarray
) -> np.ndarray:
    """The factor for each reading, as [track, step]. It is 1 for gauges, of which there must be some.

    `by_links_mm_h` is each track's rain as kriged from links alone, and `variance` is that of this estimate.
    """
    gauges = np.flatnonzero(observations.is_gauge)
    step_minutes = observations.step_minutes
    both_mm_h = np.stack([observations.rain_mm_h[gauges], by_links_mm_h[gauges]])
    compared = np.isfinite(both_mm_h).all(axis=0)
    gauges_mm, links_mm = np.where(compared, both_mm_h, 0) * step_minutes / 60
    nearness = np.clip(1 - variance[gauges], 0, 1)
    day_scale = _day_scale(np.vecdot(nearness, gauges_mm), np.vecdot(nearness, links_mm))

    gauge_roots = _roots_of_depths_around(gauges_mm, step_minutes)
    link_roots = _roots_of_depths_around(day_scale * links_mm, step_minutes)
    weights = _gauge_weights(segments, gauges)
    ratio = ((weights @ gauge_roots + LOCAL_SLACK) / (weights @ link_roots + LOCAL_SLACK)) ** 2
    weight = weights @ compared.astype(float)
    count = weights.sign() @ compared.astype(float)
    # A lone gauge may be the one that is wrong, so it sets only the day's factor.
    say = weight / (weight + HALF_SCALE_WEIGHT) * (1 - 1 / np.maximum(count, 1))
    local_scale = ratio.clip(1 / LARGEST_SCALE, LARGEST_SCALE) ** say
    scales = np.clip(day_scale * local_scale, 1 / LARGEST_SCALE, LARGEST_SCALE)
    return np.where(observations.is_gauge[:, None], 1, scales)
