"""What the edge models see: each *patch* of minutes, beside the hours before it and nothing after it.

The trained weights depend on every number here, and on the order of the features.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from kurain_core.retrieval.minute_grid import last_true
from kurain_core.retrieval.series import Floats, Mask
from kurain_core.retrieval.wet_dry.lstm_features import (
    CHANGE_SCALE_DB,
    DEPTH_SCALE_DB,
    LEVEL_LIMIT_DB,
    NOISE_SCALE_DB,
    block_means,
    squashed,
)

PATCH_MINUTES = 5
# The first patches of a record are only the past of the others, and get no features.
PAST_PATCHES = 120
PAST_MINUTES = PAST_PATCHES * PATCH_MINUTES
PEAK_REACH_PATCHES = (6, 18, 48, 120)
NEAR_PATCHES = 30
# Quantiles are worked out once in this many patches.
STRIDE_PATCHES = 6
LEVEL_FEATURES = 3 * PATCH_MINUTES + len(PEAK_REACH_PATCHES) + 10
SKY_FEATURES = PATCH_MINUTES + len(PEAK_REACH_PATCHES) + 4
# A link's length and frequency.
PATH_FEATURES = 2


def dish_features(level_db: Floats, is_snr: Mask) -> Floats:
    """[patch, series, LEVEL_FEATURES + 1], for a dish's channel alone."""
    return _stacked([*_level_features(level_db), is_snr[:, None]])


def link_features(level_db: Floats, path: NDArray) -> Floats:
    """[patch, series, LEVEL_FEATURES + 2], for a terrestrial link. `path` is [series, 2]: its length and frequency."""
    return _stacked([*_level_features(level_db), *path.T[:, :, None]])


def two_channel_features(signal_db: Floats, sky_db: Floats) -> Floats:
    """[patch, series, LEVEL_FEATURES + SKY_FEATURES], for a dish's channel with its radiometer."""
    contrast_db = signal_db - sky_db
    # Upside down, so that rain is a dip here too.
    darkness_db = _held(-sky_db, np.isfinite(contrast_db))
    patches_db = block_means(darkness_db, PATCH_MINUTES)
    changes_db = np.diff(patches_db, prepend=patches_db[:, :1])
    (usual_db,) = _past_quantiles(patches_db, PAST_PATCHES, (0.6,))
    # A radiometer that never moves is broken, and then the signal must be believed by itself.
    (liveliness_db,) = _past_quantiles(np.abs(changes_db), PAST_PATCHES, (0.9,))
    depths_db = [patches_db[:, PAST_PATCHES:] - each_db for each_db in (usual_db, *_past_peaks(patches_db))]
    signal_patches_db = block_means(_held(signal_db, np.isfinite(contrast_db)), PATCH_MINUTES)
    return _stacked(
        [
            *_level_features(contrast_db),
            *(squashed(depth_db, DEPTH_SCALE_DB) for depth_db in depths_db),
            *_by_minute(squashed(np.diff(darkness_db[:, PAST_MINUTES - 1 :]), CHANGE_SCALE_DB)),
            squashed(changes_db[:, PAST_PATCHES:], CHANGE_SCALE_DB),
            squashed(np.diff(signal_patches_db[:, PAST_PATCHES - 1 :]), CHANGE_SCALE_DB),
            squashed(liveliness_db, NOISE_SCALE_DB) - 1,
        ]
    )


def _level_features(level_db: Floats) -> list[NDArray]:
    """Each of the LEVEL_FEATURES as [series, patch]."""
    known = np.isfinite(level_db)
    level_db = _held(level_db, known)
    minute_changes_db = np.diff(level_db, prepend=level_db[:, :1])
    patches_db = block_means(level_db, PATCH_MINUTES)
    changes_db = np.diff(patches_db, prepend=patches_db[:, :1])
    # The flat line across a gap says nothing about the receiver.
    in_gap = np.where(block_means(known.astype(np.float32), PATCH_MINUTES) > 0, np.float32(0), np.float32(np.nan))
    roughness_db = block_means(np.abs(minute_changes_db), PATCH_MINUTES)

    (near_db,) = _past_quantiles(patches_db, NEAR_PATCHES, (0.6,))
    far_db, far_top_db = _past_quantiles(patches_db + in_gap, PAST_PATCHES, (0.5, 0.85))
    (noise_db,) = _past_quantiles(roughness_db + in_gap, PAST_PATCHES, (0.4,))
    calm_db, unrest_db = _past_quantiles(np.abs(changes_db) + in_gap, PAST_PATCHES, (0.35, 0.75))
    peaks_db = _past_peaks(patches_db)
    own_db = patches_db[:, PAST_PATCHES:]
    depths_db = [
        *(_by_minute(level_db[:, PAST_MINUTES:]) - peaks_db[1]),
        *(own_db - reference_db for reference_db in (near_db, far_db, far_top_db, *peaks_db)),
    ]
    sizes_db = noise_db, calm_db, unrest_db, roughness_db[:, PAST_PATCHES:]
    logged = np.cumsum(in_gap == 0, axis=1)
    return [
        *(squashed(depth_db, DEPTH_SCALE_DB) for depth_db in depths_db),
        *_by_minute(squashed(minute_changes_db[:, PAST_MINUTES:], CHANGE_SCALE_DB)),
        *_by_minute(known[:, PAST_MINUTES:]),
        *(squashed(size_db, NOISE_SCALE_DB) - 1 for size_db in sizes_db),
        squashed(changes_db[:, PAST_PATCHES:], CHANGE_SCALE_DB),
        squashed((own_db - peaks_db[1]) / (calm_db + 0.005), 10),
        (logged[:, PAST_PATCHES:] - logged[:, :-PAST_PATCHES]) / PAST_PATCHES,
    ]


def _held(level_db: Floats, known: Mask) -> Floats:
    """Levels less the first one, with each gap filled by the level before it."""
    first_db = np.take_along_axis(level_db, known.argmax(axis=1, keepdims=True), 1)
    with np.errstate(over="ignore", invalid="ignore"):
        level_db = np.where(known, level_db - first_db, np.float32(0))
    gapped = np.flatnonzero(~known.all(axis=1))
    level_db[gapped] = np.take_along_axis(level_db[gapped], last_true(known[gapped]).clip(0), 1)
    return level_db.clip(-LEVEL_LIMIT_DB, LEVEL_LIMIT_DB)


def _by_minute(values: NDArray) -> NDArray:
    """[series, minute] as [minute of a patch, series, patch], which makes one feature of each minute."""
    return values.reshape(len(values), -1, PATCH_MINUTES).transpose(2, 0, 1)


def _past_peaks(patches_db: Floats) -> list[Floats]:
    """For each reach, the highest patch among each one and those before it."""
    from scipy.ndimage import maximum_filter1d

    return [
        maximum_filter1d(patches_db, reach + 1, axis=1, origin=reach // 2)[:, PAST_PATCHES:]
        for reach in PEAK_REACH_PATCHES
    ]


def _past_quantiles(patches: Floats, reach: int, shares: tuple[float, ...]) -> list[Floats]:
    """Quantiles of what is known in the `reach` patches before each one; 0 where nothing is."""
    ordered = np.sort(sliding_window_view(patches[:, PAST_PATCHES - reach : -1], reach, axis=1)[:, ::STRIDE_PATCHES])
    last = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=2, keepdims=True) - 1, 0)
    picks = (np.take_along_axis(ordered, np.rint(last * share).astype(int), 2)[..., 0] for share in shares)
    return [np.repeat(np.nan_to_num(pick), STRIDE_PATCHES, axis=1) for pick in picks]


def _stacked(features: list[NDArray]) -> Floats:
    """Features of [series, patch] as one array of [patch, series, feature]."""
    return np.ascontiguousarray(np.stack(np.broadcast_arrays(*features), dtype=np.float32).T)
