"""Gaps and moving windows on the [series, minute] grid."""

import numpy as np
from numpy.typing import NDArray

from kurain_core.retrieval.series import Index, Mask

Values = NDArray[np.floating]

# A 15-minute receiver that drifts, and misses one sample.
LONGEST_BRIDGE_MINUTES = 32


def last_true(mask: Mask) -> Index:
    """For each minute, the latest one up to it that is True; -1 if there is none."""
    return np.maximum.accumulate(np.where(mask, np.arange(mask.shape[1]), -1), axis=1)


def next_true(mask: Mask) -> Index:
    """For each minute, the earliest one from it on that is True; the grid's width if there is none."""
    return mask.shape[1] - 1 - last_true(mask[:, ::-1])[:, ::-1]


def at(values: Values, minute: Index) -> Values:
    """Each series' values at its own minutes; NaN off the grid."""
    return np.take_along_axis(np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan), minute, 1)


def bridged(values: Values, longest_minutes: float = LONGEST_BRIDGE_MINUTES) -> Values:
    """Straight lines between samples, so that a window means the same time at any step. Longer gaps stay."""
    known = np.isfinite(values)
    before, after = last_true(known), next_true(known)
    first, last = at(values, before).astype(float), at(values, after)
    line = first + (last - first) * (np.arange(values.shape[1]) - before) / np.maximum(after - before, 1)
    return np.where(after - before <= longest_minutes, line, np.nan)


def held(values: Values) -> Values:
    """Each gap takes the value before it, or failing that the one after."""
    known = np.isfinite(values)
    before = last_true(known)
    return at(values, np.where(before >= 0, before, next_true(known)))


def window_mean(values: Values, first: int, last: int) -> Values:
    """The mean of what is known from `first` to `last` minutes after each minute; negative is before."""
    known, minute, width = np.isfinite(values), np.arange(values.shape[1]), values.shape[1]
    start, stop = (minute + first).clip(0, width), (minute + last + 1).clip(0, width)
    total, count = (np.pad(x, ((0, 0), (1, 0))).cumsum(1, float) for x in (np.where(known, values, 0), known))
    with np.errstate(invalid="ignore"):
        return (total[:, stop] - total[:, start]) / (count[:, stop] - count[:, start])


def window_deviation(values: Values, first: int, last: int) -> Values:
    """The standard deviation in the same window, dividing by n."""
    centred = values - held(values)[:, :1]
    return np.sqrt(np.maximum(window_mean(centred**2, first, last) - window_mean(centred, first, last) ** 2, 0))


def quantile(values: Values, share: float) -> Values:
    """[series, 1], of what is known; NaN for an empty series."""
    return at(np.sort(values, axis=1), (share * np.isfinite(values).sum(1, keepdims=True)).astype(np.intp))


def score_of(ratio: Values) -> Values:
    """From 0 to 1, and 0.5 where a statistic equals its threshold."""
    return 1 - 1 / (1 + np.maximum(ratio, 0) ** 2)
