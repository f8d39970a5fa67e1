"""The dry levels of a signal channel and its radiometer, when the gain or the satellite changes during the rain.

Both powers are linear in the transmissivity (Gelbart et al. 2025, eqs. 2 and 10). So whatever the radiometer gains
in rain, the signal loses a fixed multiple of it, the *slope*, and one weighted sum of the two does not see rain at
all. That sum follows the receiver's gain through a storm, and it steps when the satellite's power does.

Here `signal` and `sky` with no unit are [pair, block]: linear powers over their dry values, so both are 1 when dry.
"""

import numpy as np

from kurain_core.retrieval.baseline.linear import linear_baseline
from kurain_core.retrieval.minute_grid import Values, any_in_blocks, at, bridged, known_means, last_true, median
from kurain_core.retrieval.rain.transmissivity import decibels, linear
from kurain_core.retrieval.series import Index, Mask

BLOCK_MINUTES = 6
LONGEST_GAP_BLOCKS = 4
# By how many times its dry power an opaque sky lifts a usual radiometer. Only second-order terms rest on it.
USUAL_SKY_GAIN = 2.2
# Beyond this many times the dry power, the two channels' different frequencies bend the line.
BRIGHTEST_SKY = 1.9
SLOPE_RANGE = (-0.6, 2)
LEAST_SLOPE_ERROR = 0.02
# In each round of the slope's fit, a residual of this many standard deviations has half the weight.
SLOPE_ROUNDS = 3
OUTLIER_DEVIATIONS = 3
# The gain is followed where the slope's error would move it by less than this.
GAIN_ERROR_DB = 0.1
# The width of the Gaussian that smooths the gain.
SMOOTHING_BLOCKS = 5
# Where the evidence weighs less than this, the gain returns to the dry levels' line.
LEAST_WEIGHT = 0.02
# While a spell has no end, its few blocks fit the slope badly, so the fit is drawn towards a usual one.
USUAL_SLOPE = 0.35
USUAL_SLOPE_ERROR = 0.15
# Nor does the gain then leave the last dry level by more than this in each block.
FASTEST_DRIFT_DB = 0.1
# A radiometer is dead if the signal moved this far in so many wet blocks, and it did in at most this share as many.
STIRRED_DB = 0.15
LEAST_STIRRED_BLOCKS = 6
MOST_FOLLOWED_SHARE = 0.1
LEAST_STEP_DB = 0.35
# A step stands out this many times from the usual change: in any weather, and in rain.
STEP_NOISE_TIMES = 7
STEP_RAIN_TIMES = 3
# The usual change in rain takes this many wet blocks to measure.
LEAST_WET_BLOCKS = 20
# A step is the most sudden change among this many blocks, and is sized by the highest power among so many.
STEP_APART_BLOCKS = 9
STEP_BLOCKS = 5
# Limits on what a step's size is worked out from, and on the share of the signal that it may take.
BRIGHTEST_STEP_SKY = BRIGHTEST_SKY + 0.5
LEAST_TRANSMISSIVITY = 0.4
LEAST_RAIN_FREE_POWER = 0.1
MOST_LOST_SHARE = 0.6


def follow_receiver(
    signal_db: Values, sky_db: Values, dry_signal_db: Values, dry_sky_db: Values, wet: Mask
) -> tuple[Values, Values]:
    """What to add to the signal's dry level in wet minutes, and to the radiometer's, in dB.

    All arrays are [pair, minute]. A change of the gain corrects both, and a step of the satellite's power only the
    first.
    """
    signal, sky = _relative_powers(signal_db - dry_signal_db, sky_db - dry_sky_db)
    dry_contrast_db = _blocks(dry_signal_db - dry_sky_db)
    wet_blocks = any_in_blocks(wet, BLOCK_MINUTES)
    slope, slope_error = _slope(signal, sky, wet_blocks)

    satellite_db = np.zeros_like(signal_db)
    steps_db = _satellite_steps_db(signal, sky, slope, wet_blocks)
    for row in np.flatnonzero(steps_db.any(axis=1)):
        satellite_db[row] = _unfollowed_db(steps_db[row], signal_db[row] - sky_db[row], wet[row])
        block_db = _blocks(satellite_db[row, None])[0]
        signal[row] /= linear(block_db)
        dry_contrast_db[row] += block_db

    # A weaker satellite has less to lose, so the slope changes with the dry contrast.
    usual_contrast_db = median(np.where(wet_blocks, dry_contrast_db, np.nan))[:, None]
    slope = 1 / USUAL_SKY_GAIN - (1 / USUAL_SKY_GAIN - slope) * linear(usual_contrast_db - dry_contrast_db)
    gain_db = _gain_error_db(signal, sky, slope, slope_error)
    open_blocks = _blocks_into_open_spell(signal, wet_blocks)
    rows = np.flatnonzero(open_blocks.any(axis=1))
    open_gain_db = _open_gain_db(signal[rows], sky[rows], slope[rows], slope_error[rows], open_blocks[rows])
    gain_db[rows] = np.where(open_blocks[rows] > 0, open_gain_db, gain_db[rows])
    gain_db = np.repeat(gain_db, BLOCK_MINUTES, axis=1) * wet
    return gain_db + satellite_db, gain_db


def is_radiometer_dead(signal_db: Values, sky_db: Values, wet: Mask) -> Mask:
    """For each pair, whether rain stirred the signal and left the radiometer still."""
    wet_blocks = any_in_blocks(wet, BLOCK_MINUTES)[:, 1:]
    signal_moves_db = np.abs(np.diff(known_means(signal_db, BLOCK_MINUTES)))
    sky_moves_db = np.abs(np.diff(known_means(sky_db, BLOCK_MINUTES)))
    # More than the two blocks that a step of the satellite's power moves.
    stirred = wet_blocks & (signal_moves_db >= STIRRED_DB) & np.isfinite(sky_moves_db)
    followed = wet_blocks & (sky_moves_db >= STIRRED_DB)
    stirred_blocks = stirred.sum(axis=1)
    return (stirred_blocks >= LEAST_STIRRED_BLOCKS) & (followed.sum(axis=1) <= MOST_FOLLOWED_SHARE * stirred_blocks)


def _blocks(level_db: Values) -> Values:
    """[pair, block]: the mean of each block of minutes, with short gaps bridged."""
    return bridged(known_means(level_db, BLOCK_MINUTES), LONGEST_GAP_BLOCKS).astype(np.float32)


def _relative_powers(signal_db: Values, sky_db: Values) -> tuple[Values, Values]:
    """Each block's powers over their dry ones, from the minutes that have both."""
    nan_if_either_missing = 0 * (signal_db + sky_db)
    signal = _blocks(linear(signal_db + nan_if_either_missing))
    sky = _blocks(linear(sky_db + nan_if_either_missing))
    return signal, sky


def _rain_free(signal: Values, sky: Values, slope: Values) -> Values:
    """The weighted sum of the two powers that rain does not move."""
    return (signal + slope * sky) / (1 + slope)


def _slope(signal: Values, sky: Values, wet: Mask) -> tuple[Values, Values]:
    """[pair, 1]: the signal's loss for each unit that the radiometer gains, and its standard error.

    It is fitted to changes over two blocks, in which the gain hardly drifts.
    """
    signal_change = signal[:, 2:] - signal[:, :-2]
    sky_change = sky[:, 2:] - sky[:, :-2]
    usable = (wet[:, 2:] | wet[:, :-2]) & (np.maximum(sky[:, 2:], sky[:, :-2]) < BRIGHTEST_SKY)
    signal_change = np.where(usable, signal_change, 0)
    sky_change = np.where(usable, sky_change, 0)
    count = usable.sum(axis=1, keepdims=True).clip(1)
    weight = np.ones_like(sky_change)
    # A step of the satellite's power is an outlier, so later rounds weigh large residuals less.
    for _ in range(SLOPE_ROUNDS):
        spread = (weight * sky_change**2).sum(axis=1, keepdims=True) + 1e-9
        slope = -(weight * signal_change * sky_change).sum(axis=1, keepdims=True) / spread
        squares = (signal_change + slope * sky_change) ** 2
        variance = (weight * squares).sum(axis=1, keepdims=True) / count + 1e-9
        weight = 1 / (1 + (squares / (OUTLIER_DEVIATIONS**2 * variance)) ** 2)
    # Noise in the radiometer flattens a fitted slope by about the second term.
    error = np.sqrt(variance / spread) + count * variance / spread + LEAST_SLOPE_ERROR
    return slope.clip(*SLOPE_RANGE).astype(np.float32), error.astype(np.float32)


def _satellite_steps_db(signal: Values, sky: Values, slope: Values, wet: Mask) -> Values:
    """[pair, block]: the steps that the satellite's power gave the dry signal during rain; mostly 0."""
    from scipy.ndimage import maximum_filter1d

    def across(values: Values) -> Values:
        """The change from two blocks before each block to two after, so that one over a quarter hour is whole."""
        return np.pad(values[:, 4:] - values[:, :-4], ((0, 0), (2, 2)))

    def nearby_highest(values: Values, blocks: int) -> Values:
        """The highest value among so many blocks around each. NaN counts as 0."""
        return maximum_filter1d(np.nan_to_num(values), blocks, axis=1)

    rain_free = _rain_free(signal, sky, slope)
    rain_free_db = decibels(rain_free)
    change_db = across(rain_free_db)
    usual_db = median(np.abs(change_db))
    usual_in_rain_db = median(np.where(wet, np.abs(change_db), np.nan), least=LEAST_WET_BLOCKS)
    least_db = np.fmax(np.fmax(STEP_NOISE_TIMES * usual_db, STEP_RAIN_TIMES * usual_in_rain_db), LEAST_STEP_DB)
    suddenness_db = np.abs(np.gradient(rain_free_db, axis=1))
    found = wet & (np.abs(change_db) >= least_db[:, None])
    found &= suddenness_db >= nearby_highest(suddenness_db, STEP_APART_BLOCKS)
    found &= nearby_highest(sky, STEP_BLOCKS) < BRIGHTEST_STEP_SKY
    # A step of the gain leaves the contrast as it was.
    found &= np.abs(across(decibels(signal / sky))) >= np.abs(change_db) / 2

    # Rain hides part of a step, so the step in the dry signal is larger than the one seen.
    transmissivity = np.clip(1 - (sky - 1) / USUAL_SKY_GAIN, LEAST_TRANSMISSIVITY, 1)
    higher_power = np.maximum(nearby_highest(rain_free, STEP_BLOCKS), LEAST_RAIN_FREE_POWER)
    lost_share = np.abs(across(rain_free)) * (1 + slope) / transmissivity / higher_power
    return np.where(found, -np.sign(change_db) * decibels(1 - lost_share.clip(0, MOST_LOST_SHARE)), 0)


def _unfollowed_db(steps_db: Values, contrast_db: Values, wet: Mask) -> Values:
    """[minute], for one pair: what a straight baseline misses of the steps within its wet spells."""
    satellite_db = np.zeros((1, len(wet)), np.float32)
    moves_db = np.diff(bridged(contrast_db[None], np.inf)[0], prepend=np.nan)
    for block in np.flatnonzero(steps_db):
        # The step lies at the minute in which the contrast moved furthest in its direction.
        near = slice(max(int(block) - 1, 0) * BLOCK_MINUTES, (block + 2) * BLOCK_MINUTES)
        minute = near.start + np.nan_to_num(moves_db[near] * steps_db[block]).argmax()
        satellite_db[0, minute:] += steps_db[block]
    line_db = linear_baseline(satellite_db, wet[None], 1)
    return (satellite_db - np.where(np.isnan(line_db), np.median(satellite_db), line_db))[0]


def _gain_error_db(signal: Values, sky: Values, slope: Values, slope_error: Values) -> Values:
    """[pair, block]: by how much the gain stood above the dry levels' line, smoothed where it can be seen."""
    from scipy.ndimage import gaussian_filter1d

    slope = slope.clip(*SLOPE_RANGE)
    seen_db = decibels(_rain_free(signal, sky, slope))
    doubt_db = decibels(1 + slope_error * np.abs(sky - 1) / (1 + slope))
    weight = np.where(np.isfinite(seen_db) & (sky < BRIGHTEST_SKY), 1 / (1 + (doubt_db / GAIN_ERROR_DB) ** 4), 0)
    total_db = gaussian_filter1d(np.nan_to_num(weight * seen_db), SMOOTHING_BLOCKS, axis=1)
    return (total_db / (gaussian_filter1d(weight, SMOOTHING_BLOCKS, axis=1) + LEAST_WEIGHT)).astype(np.float32)


def _blocks_into_open_spell(signal: Values, wet: Mask) -> Index:
    """[pair, block]: the blocks since the last dry one, if the record ends in rain after it. Otherwise 0."""
    known = np.isfinite(signal)
    last_dry = last_true(known & ~wet)[:, -1:]
    ends_in_rain = (last_dry >= 0) & (last_true(known)[:, -1:] > last_dry) & ~known[:, -1:]
    return (np.arange(known.shape[1]) - last_dry).clip(0) * ends_in_rain


def _open_gain_db(signal: Values, sky: Values, slope: Values, slope_error: Values, open_blocks: Index) -> Values:
    """[pair, block]: by how much the gain stood above the last dry level, in a spell that has not ended.

    No line leads to a later dry level here, so the gain may be far off. It is not smoothed, which would make the newest
    value lag, and where the rain hides it the last one seen holds.
    """
    fitted_share = USUAL_SLOPE_ERROR**2 / (USUAL_SLOPE_ERROR**2 + slope_error**2)
    slope = (USUAL_SLOPE + np.nan_to_num(fitted_share * (slope - USUAL_SLOPE))).clip(*SLOPE_RANGE)
    gain = _rain_free(signal, sky, slope)
    # The sky's brightness is judged without the gain, whose rise would pass for heavy rain.
    seen = (sky < BRIGHTEST_SKY * gain) | (open_blocks == 0)
    reach_db = FASTEST_DRIFT_DB * open_blocks
    return at(np.nan_to_num(decibels(gain)).clip(-reach_db, reach_db), last_true(seen))
