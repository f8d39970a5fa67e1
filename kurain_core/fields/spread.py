"""The 90% range of a kriged value. It is laid around the square root of the rain, whose errors are far less skewed."""

from typing import NamedTuple

import numpy as np

from kurain_core.fields.observations import Field

WET_MM_H = 0.1
COVERAGE = 0.9
# The square of a range's upper half is a sum of these parts. They were fitted against radar, for steps of an hour.
PER_VARIANCE_OF_RAIN = 0.15
PER_VARIANCE_OF_NEARBY = 0.1
PER_SCATTER = 3.0
PER_RAIN = 0.08
# Links miss light rain. So much may be missed wherever the neighbourhood has more than a trace.
MISSED_MM_H = 0.72
TRACE_MM_H = 0.003
# Ranges are wider in shorter steps, by this power of the step, down to this step.
STEP_EXPONENT = -0.09
SHORTEST_MINUTES = 15
# The lower half is this share of the upper.
LOWER_SHARE = 0.65
# The stretch that withheld links need on a usual day, which leaves the ranges at places as they are.
USUAL_STRETCH = 0.6
STRETCH_LIMITS = (0.65, 1.2)
# The usual stretch counts as much as this many withheld wet hours.
USUAL_WORTH_HOURS = 100


class Estimate(NamedTuple):
    """Kriged rain and what its range depends on, each as [place, step]."""

    rain_mm_h: np.ndarray
    variance: np.ndarray
    """Of its error, as a share of the variance of the rain."""
    scatter_mm_h: np.ndarray
    """The variance of the square roots of the rates that it was kriged from."""
    nearby_mm_h: np.ndarray
    """The mean rain in the wider neighbourhood, in this step and those next to it."""


def _half_widths(estimate: Estimate, step_minutes: float) -> tuple[np.ndarray, np.ndarray]:
    """How far the range reaches below and above the square root of the rain."""
    rain_mm_h, variance, scatter_mm_h, nearby_mm_h = estimate
    step_hours = max(step_minutes, SHORTEST_MINUTES) / 60
    from_distance = variance * (PER_VARIANCE_OF_RAIN * rain_mm_h + PER_VARIANCE_OF_NEARBY * nearby_mm_h)
    missed_mm_h = MISSED_MM_H / step_hours**0.5 * nearby_mm_h / (nearby_mm_h + TRACE_MM_H)
    from_sensors = PER_RAIN * rain_mm_h + missed_mm_h
    above = np.sqrt(from_distance + PER_SCATTER * scatter_mm_h + from_sensors) * step_hours**STEP_EXPONENT
    return LOWER_SHARE * above, above


def stretch(left_out: Estimate, read_mm_h: np.ndarray, step_minutes: float) -> float:
    """How much wider than usual the day's ranges must be, by how far withheld wet readings lie from their estimates."""
    below, above = _half_widths(left_out, step_minutes)
    misses = np.sqrt(read_mm_h) - np.sqrt(left_out.rain_mm_h)
    used = (read_mm_h >= WET_MM_H) & np.isfinite(misses) & (above > 0)
    if not used.any():
        return 1.0
    needed = np.quantile(abs(misses[used]) / np.where(misses > 0, above, below)[used], COVERAGE) / USUAL_STRETCH
    wet_hours = used.sum() * min(step_minutes / 60, 1)
    return float(np.clip(needed, *STRETCH_LIMITS) ** (wet_hours / (wet_hours + USUAL_WORTH_HOURS)))


def with_range(estimate: Estimate, step_minutes: float, stretched: float) -> Field:
    """The estimate with its range."""
    below, above = _half_widths(estimate, step_minutes)
    rain_mm_h = estimate.rain_mm_h.astype(np.float32)
    root = np.sqrt(rain_mm_h)
    low_mm_h = (np.maximum(root - stretched * below, 0) ** 2).astype(np.float32)
    high_mm_h = ((root + stretched * above) ** 2).astype(np.float32)
    return Field(rain_mm_h, np.minimum(low_mm_h, rain_mm_h), np.maximum(high_mm_h, rain_mm_h))
