"""The first half of kriging: each reading blended with what its neighbours say, by its noise in that step."""

from dataclasses import dataclass, replace

import numpy as np

from kurain_core.fields import day_record, screening
from kurain_core.fields.correlation import Correlation, fit_range_km
from kurain_core.fields.link_scale import link_scales
from kurain_core.fields.neighbourhoods import Neighbourhoods
from kurain_core.fields.observations import Observations
from kurain_core.fields.segments import Segments

# Noise is the variance of a reading's error, as a share of the variance of the rain. So it grows with the rain.
LINK_NOISE = 0.02
GAUGE_NOISE = 0.003
# A usual link states an error of this much, plus this share of its rain.
USUAL_ERROR_MM_H = 0.3
USUAL_ERROR_SHARE = 0.25
# The share of a usual link's noise that its stated error explains.
STATED_SHARE = 0.7
# A reading with less trust than this neither shapes the fit nor makes a place known.
TRUSTED = 0.2
# A gauge without quarter hours takes their pattern from this many links, and this share of its rain falls evenly.
PATTERN_LINKS = 4
EVEN_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Readings:
    """Observations, screened and blended. The arrays are [track, step]."""

    observations: Observations
    segments: Segments
    range_km: float
    neighbourhoods: Neighbourhoods
    trust: np.ndarray
    noise: np.ndarray
    """Infinite for a reading that takes no part."""
    others_mm_h: np.ndarray
    """The rain along each track, kriged from the others."""
    others_variance: np.ndarray
    blended_mm_h: np.ndarray
    """The best estimate of the rain along each track. NaN only in a step where no track is known."""

    @property
    def variance(self) -> np.ndarray:
        """Of the error in `blended_mm_h`, as a share of the variance of the rain."""
        return 1 / np.maximum(1 / self.noise + 1 / self.others_variance, 0.5)


def blend(values: np.ndarray, noise: np.ndarray, others: np.ndarray, others_variance: np.ndarray) -> np.ndarray:
    """The mean of each value and the estimate from the others, each weighted by its precision."""
    own = np.where(np.isfinite(values), 1 / noise, 0)
    total = own + 1 / others_variance
    weighted = own * np.nan_to_num(values) + np.nan_to_num(others) / others_variance
    return weighted / np.where(total > 0, total, np.nan)


def _noise(observations: Observations, trust: np.ndarray) -> np.ndarray:
    rain_mm_h = observations.rain_mm_h
    # An error is taken relative to the usual one at that rate. Otherwise low readings would outweigh high ones.
    usual_mm_h = USUAL_ERROR_MM_H + USUAL_ERROR_SHARE * rain_mm_h
    relative = np.where(observations.lower_bound, np.nan, observations.error_mm_h / usual_mm_h)
    wet = (rain_mm_h > 0) & np.isfinite(relative)
    # A dry reading often states no error, but a link that is coarse in rain also misses light rain.
    typical = (np.where(wet, relative, 0).sum(axis=1, keepdims=True) + 1) / (wet.sum(axis=1, keepdims=True) + 1)
    relative = np.where(wet, relative, np.fmax(relative, typical))
    of_links = LINK_NOISE * (1 - STATED_SHARE + STATED_SHARE * relative**2)
    doubt = np.divide(1 - trust, trust, out=np.full(trust.shape, np.inf), where=trust > 1e-3)
    return np.where(observations.is_gauge[:, None], GAUGE_NOISE, of_links) + doubt


def read(observations: Observations) -> Readings:
    """Screen and blend observations that have at least one track."""
    rain_mm_h = observations.rain_mm_h
    bounded = observations.lower_bound
    segments = Segments.of(observations.tracks)
    trust = screening.trust(segments, observations)
    sound_mm_h = np.where((trust > TRUSTED) & ~bounded, rain_mm_h, np.nan)
    range_km = fit_range_km(segments, sound_mm_h, observations.step_minutes)
    noise = _noise(observations, trust)
    neighbourhoods = Neighbourhoods(Correlation(segments, range_km), np.isfinite(noise))
    gauges = observations.is_gauge[:, None]
    if gauges.any():
        by_links = neighbourhoods.left_out(rain_mm_h, np.where(gauges, np.inf, noise))
        rain_mm_h = rain_mm_h * link_scales(observations, segments, *by_links)
        observations = replace(observations, rain_mm_h=rain_mm_h)
    others_mm_h, variance = neighbourhoods.left_out(rain_mm_h, np.where(bounded, np.inf, noise))
    noise += day_record.added_noise(observations, others_mm_h, variance)
    # A lower bound tells nothing where the others already give more.
    noise[bounded & (others_mm_h >= rain_mm_h)] = np.inf
    others_mm_h, variance = neighbourhoods.left_out(rain_mm_h, noise)
    blended_mm_h = blend(rain_mm_h, noise, others_mm_h, variance)
    blended_mm_h = np.where(bounded, np.maximum(blended_mm_h, trust * np.nan_to_num(rain_mm_h)), blended_mm_h)
    return Readings(observations, segments, range_km, neighbourhoods, trust, noise, others_mm_h, variance, blended_mm_h)


def in_finest_steps(observations: Observations) -> Observations:
    """The observations in quarter hours, if they have them. The mean over each longer step stays what it is."""
    quarters = observations.quarters
    if quarters is None:
        return observations
    means_mm_h = observations.rain_mm_h[..., None]
    pattern = quarters.rain_mm_h.reshape(*observations.rain_mm_h.shape, -1)
    stand_in = np.broadcast_to(means_mm_h, pattern.shape).copy()
    gauges = np.flatnonzero(observations.is_gauge)
    links = np.flatnonzero(~observations.is_gauge)
    if len(gauges) and len(links):
        nearest = Segments.of(observations.tracks).nearest_others(gauges, links, PATTERN_LINKS)
        stand_in[gauges] = np.nan_to_num(pattern[nearest]).mean(axis=1) + EVEN_SHARE * means_mm_h[gauges]
    pattern = np.where(np.isfinite(pattern), pattern, stand_in)
    pattern_mean = pattern.mean(axis=2, keepdims=True)
    shares = np.divide(pattern, pattern_mean, out=np.ones(pattern.shape), where=pattern_mean > 0)
    return replace(quarters, rain_mm_h=(shares * means_mm_h).reshape(quarters.rain_mm_h.shape))
