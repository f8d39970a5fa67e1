"""What the wet/dry model sees. No feature depends on the absolute level, which no two receivers share.

A day with its margins is a *span*. The model reads it in overlapping *windows*, one *patch* of minutes at a step.
Reference levels are taken over *blocks* of minutes. The trained weights depend on every number here, and on the order
of the features.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from kurain_core.days import DAY_MINUTES, MARGIN_MINUTES
from kurain_core.retrieval.series import Floats

SPAN_MINUTES = DAY_MINUTES + 2 * MARGIN_MINUTES
WINDOW_MINUTES = 360
OVERHANG_MINUTES = 36  # at each end of a window: read for context, then discarded
KEPT_MINUTES = WINDOW_MINUTES - 2 * OVERHANG_MINUTES
WINDOWS = DAY_MINUTES // KEPT_MINUTES
PATCH_MINUTES = 6  # one step of the LSTM
BLOCK_MINUTES = 12  # references are taken over means of this length, which tames noise and spikes
# How far to each side a block's references look: for the highest level, and for near and far quantiles.
PEAK_REACH_BLOCKS = (4, 15, 56)
NEAR_BLOCKS = 10
FAR_BLOCKS = 54
FEATURES = 3 * PATCH_MINUTES + 2 * len(PEAK_REACH_BLOCKS) + 12
# Levels are held within this of their median.
LEVEL_LIMIT_DB = 60.0
# The sizes at which `squashed` turns from linear to logarithmic: for a depth, a change, and the noise or wander.
DEPTH_SCALE_DB = 0.2
CHANGE_SCALE_DB = 0.04
NOISE_SCALE_DB = 0.01

# The minutes of a span that lie in some window. Counted from its ends, since a span may be short by whole windows.
SEEN = slice(MARGIN_MINUTES - OVERHANG_MINUTES, OVERHANG_MINUTES - MARGIN_MINUTES)
_SEEN_BLOCKS = slice(SEEN.start // BLOCK_MINUTES, SEEN.stop // BLOCK_MINUTES)
_PATCHES_PER_BLOCK = BLOCK_MINUTES // PATCH_MINUTES


def windows(level_db: Floats, is_snr: NDArray[np.bool_]) -> Floats:
    """Features of each six-hour window of the day, shaped [series * WINDOWS, patches, FEATURES]."""
    known = np.isfinite(level_db)
    return cut_into_windows(level_features(centred(level_db, known), known, is_snr))


def level_features(level: Floats, known: NDArray[np.bool_], is_snr: NDArray[np.bool_]) -> list[NDArray]:
    """Each of the FEATURES as [series, patch], from levels in dB that `centred` has prepared."""
    from scipy.ndimage import maximum_filter1d

    series = len(level)
    coverage = block_means(known.astype(np.float32), BLOCK_MINUTES)
    # Slow receivers skip whole blocks, so a block beside one with samples counts too.
    usable = maximum_filter1d(coverage, 3, axis=1) > 0
    blocks = np.where(usable, block_means(level, BLOCK_MINUTES), np.nan)
    change = np.diff(level, prepend=level[:, :1])
    roughness = np.where(usable, block_means(np.abs(change), BLOCK_MINUTES), np.nan)

    (near,) = _quantiles(blocks, NEAR_BLOCKS, stride=1, shares=(0.6,))
    far, far_top = _quantiles(blocks, FAR_BLOCKS, stride=3, shares=(0.5, 0.85))
    (noise,) = _quantiles(roughness, FAR_BLOCKS, stride=3, shares=(0.4,))
    # How much this receiver wanders within half an hour, outside its storms: the yardstick for a shallow dip.
    bend = np.abs(2 * blocks - np.roll(blocks, 1, axis=1) - np.roll(blocks, -1, axis=1))
    calm, unrest = _quantiles(bend, FAR_BLOCKS, stride=3, shares=(0.35, 0.7))
    # The highest level before and after, for each reach in turn.
    peaks = [peak for reach in PEAK_REACH_BLOCKS for peak in peaks_beside(blocks, reach)]
    # The lower of the two at the middle reach: it bridges a dip, yet follows a step or a drift.
    bridge = by_patch(np.minimum(peaks[2], peaks[3]))

    def by_minute(values: NDArray) -> NDArray:
        """[series, minute] as [minute of a patch, series, patch], which makes one feature of each minute."""
        return values[:, SEEN].reshape(series, -1, PATCH_MINUTES).transpose(2, 0, 1)

    def noise_feature(size_db: NDArray) -> NDArray:
        return by_patch(squashed(size_db, NOISE_SCALE_DB) - 1)

    patch = block_means(level[:, SEEN], PATCH_MINUTES)
    minute_depths = by_minute(level) - bridge
    patch_depths = [patch - by_patch(reference) for reference in (near, far, far_top, *peaks)]
    depth_in_wanders = (patch - bridge) / by_patch(calm + 0.005)
    return [
        *(squashed(depth, DEPTH_SCALE_DB) for depth in (*minute_depths, *patch_depths)),
        squashed(depth_in_wanders, 10),
        noise_feature(calm),
        noise_feature(unrest),
        *squashed(by_minute(change), CHANGE_SCALE_DB),
        *by_minute(known),
        noise_feature(noise),
        noise_feature(np.nan_to_num(roughness[:, _SEEN_BLOCKS])),
        by_patch(squashed(far_top - far, 0.1)),
        *(by_patch(share) for share in _logged_shares(usable)),
        np.broadcast_to(is_snr[:, None], patch.shape),
    ]


def by_patch(each_block: NDArray) -> NDArray:
    """[series, block] as [series, patch]."""
    return np.repeat(each_block, _PATCHES_PER_BLOCK, axis=1)


def cut_into_windows(features: list[NDArray]) -> Floats:
    """Features of [series, patch] as one array of [series * WINDOWS, patches, features]."""
    # Stacking the features first keeps each one contiguous, which is several times faster.
    stacked = np.stack(features, dtype=np.float32)
    cut = sliding_window_view(stacked, WINDOW_MINUTES // PATCH_MINUTES, axis=2)[:, :, :: KEPT_MINUTES // PATCH_MINUTES]
    return np.array(cut.transpose(1, 2, 3, 0), order="C").reshape(-1, WINDOW_MINUTES // PATCH_MINUTES, len(features))


def cut_like_windows(each_minute: NDArray) -> NDArray:
    """[series, SPAN_MINUTES] as [series * WINDOWS, WINDOW_MINUTES]."""
    return sliding_window_view(each_minute[:, SEEN], WINDOW_MINUTES, axis=1)[:, ::KEPT_MINUTES].reshape(
        -1, WINDOW_MINUTES
    )


def join_windows(each_minute: NDArray, series: int) -> NDArray:
    """[series * windows, WINDOW_MINUTES] as [series, minute of the day]."""
    return each_minute[:, OVERHANG_MINUTES:-OVERHANG_MINUTES].reshape(series, -1)


def centred(level_db: Floats, known: NDArray[np.bool_]) -> Floats:
    """Levels about their median, with straight lines across gaps: one NaN would spoil a whole window."""
    level = np.zeros(level_db.shape, np.float32)
    for row, source, present in zip(level, level_db, known, strict=True):
        values = source if present.all() else source[present]
        if values.size:
            with np.errstate(over="ignore"):
                np.subtract(source, np.partition(values, values.size // 2)[values.size // 2], out=row)
    np.clip(level, -LEVEL_LIMIT_DB, LEVEL_LIMIT_DB, out=level)
    for row in np.flatnonzero(known.any(axis=1) & ~known.all(axis=1)):
        present = np.flatnonzero(known[row])
        absent = np.flatnonzero(~known[row])
        level[row, absent] = np.interp(absent, present, level[row, present])
    return level


def block_means(values: Floats, size: int) -> Floats:
    """[series, block]: the mean of each `size` columns, for a grid with no NaN."""
    return np.add.reduce([values[:, offset::size] for offset in range(size)]) / np.float32(size)


def squashed(decibels: NDArray, scale_db: float) -> Floats:
    """A value made linear under `scale_db` and logarithmic beyond, so that drizzle and cloudburst both register."""
    return np.copysign(np.log1p(np.abs(decibels) / scale_db), decibels)


def _quantiles(blocks: Floats, reach: int, stride: int, shares: tuple[float, ...]) -> list[Floats]:
    """Quantiles of the known blocks within `reach` of each seen block, worked out at every `stride`-th."""
    first = _SEEN_BLOCKS.start + stride // 2 - reach
    stop = blocks.shape[1] + _SEEN_BLOCKS.stop - reach
    ordered = np.sort(sliding_window_view(blocks, 2 * reach + 1, axis=1)[:, first:stop:stride])
    known = ordered == ordered  # not NaN
    last = np.maximum(np.count_nonzero(known, axis=2, keepdims=True) - 1, 0)
    picks = (np.take_along_axis(ordered, np.rint(last * share).astype(int), 2)[..., 0] for share in shares)
    return [np.repeat(np.nan_to_num(pick), stride, axis=1) for pick in picks]


def peaks_beside(blocks: Floats, reach: int) -> tuple[Floats, Floats]:
    """The highest block within `reach` before each seen block, and after it. An empty side borrows the other."""
    from scipy.ndimage import maximum_filter1d

    highest = maximum_filter1d(np.nan_to_num(blocks, nan=-2 * LEVEL_LIMIT_DB), reach + 1, axis=1, origin=reach // 2)
    highest[highest < -LEVEL_LIMIT_DB - 1] = np.nan
    before = highest[:, _SEEN_BLOCKS]
    after = highest[:, _SEEN_BLOCKS.start + reach :][:, : before.shape[1]]
    either = np.nan_to_num(np.fmax(before, after))
    return np.where(np.isnan(before), either, before), np.where(np.isnan(after), either, after)


def _logged_shares(usable: NDArray[np.bool_]) -> tuple[NDArray, NDArray]:
    """How much of the hours before and after each seen block was logged: how far each side's peak can be trusted."""
    total = np.cumsum(usable, axis=1) / FAR_BLOCKS
    at = np.arange(usable.shape[1])[_SEEN_BLOCKS]
    return total[:, at] - total[:, at - FAR_BLOCKS], total[:, at + FAR_BLOCKS] - total[:, at]
