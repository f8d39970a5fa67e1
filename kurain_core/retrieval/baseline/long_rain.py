"""Rain that lasts so long that a day and its margins hold no dry level: that is taken from the days around.

Everything here is hourly, over a whole number of days. An hour's *depth* is how far it lies under the same hour of the
best day, and its *stir* is how much the level moves within it.
"""

from dataclasses import dataclass

import numpy as np

from kurain_core.retrieval.minute_grid import median, quantile
from kurain_core.retrieval.series import Floats, Mask, runs_of

# How many days are read on each side of a day.
REACH_DAYS = 4
# Shorter rain has dry weather in the wet/dry model's own view.
LEAST_HOURS = 10
# A dry level is not trusted further than this from the last dry hour.
LONGEST_REACH_HOURS = 78
# The dry level on each side of a spell is the median of this many dry hours.
ANCHOR_HOURS = 6
# Dry hours count only in runs of this length.
LEAST_DRY_HOURS = 3
# An hour is wet if the wet/dry method calls this share of it so.
WET_SHARE = 0.3
# Of the fade in light rain: the most that a dry hour stirs.
CALM_SHARE = 0.2
# Rain stirs a level this many times more than dry weather does, and by at least this share of its fade.
STIRRED_TIMES = 2.5
STIRRED_SHARE = 0.03
# Rain lifts a radiometer by over this share of what it takes from the contrast.
SKY_SHARE = 0.3
# A fall that makes this share of its depth within minutes, and then lies still for good, is a new level.
SUDDEN_SHARE = 0.6
# Still and low: beyond this many times the least fade, it may be steady rain as well as a fault.
DOUBTFUL_TIMES = 1.2
# With no dry hour after it and no radiometer, a spell's dry level is less sure: its fade must be this many times more.
HELD_TIMES = 1.2
# Real dishes wander by a decibel from day to day. A fade must be this many times their usual wander.
WANDER_TIMES = 3.0
# With fewer hours than this the wander cannot be measured, and is taken to be large.
LEAST_KNOWN_HOURS = 49
UNKNOWN_WANDER_DB = 0.3
# The stir of a series' calm hours is this quantile of the stir in those not called wet.
CALM_QUANTILE = 0.3
# A run of low hours survives a gap of this length, and the rain within it a lull of this length.
LONGEST_RISE_HOURS = 2
LONGEST_LULL_HOURS = 3
# A low run is rain if this share of it looks like rain. Failing that, a long part of it is, from the second share.
RAINLIKE_RUN_SHARE = 0.5
RAINLIKE_PART_SHARE = 0.6
# Failing that too, it is in doubt if this share of it is deep, and it made this share of its depth at its start.
DEEP_RUN_SHARE = 0.8
QUICK_FALL_SHARE = 0.6
# The daily swing is fitted to changes over this many hours. The ridge keeps it small when few hours are dry.
SWING_LAG_HOURS = 3
SWING_RIDGE = 0.3


@dataclass(frozen=True)
class Hours:
    """Hourly figures, [series, hour] or one series' [hour]. With a radiometer, the level is the contrast."""

    level_db: Floats
    stir_db: Floats
    """The mean change between blocks of minutes."""
    lull_db: Floats
    """How far the highest block stands above the mean."""
    jump_db: Floats
    """The largest change within two minutes."""
    wet_share: Floats
    """The share of the hour that the wet/dry method calls wet."""
    sky_db: Floats
    """The radiometer's level; NaN with no radiometer."""

    def take(self, row: int) -> "Hours":
        """The hours of one series."""
        return Hours(*(values[row] for values in vars(self).values()))


@dataclass(frozen=True)
class LongRain:
    """What was found in one series, with one value an hour."""

    dry_db: Floats
    dry_sky_db: Floats
    """The dry level and the radiometer's. Both are NaN except in long rain, certain or in doubt."""
    unknown: Mask
    """Where rain cannot be told from a changed dry level."""


def find_long_rain(hours: Hours, least_fade_db: Floats) -> dict[int, LongRain]:
    """The long rain in each series that has any, by row.

    `least_fade_db` is how far steady light rain lowers each series.
    """
    wet = hours.wet_share >= WET_SHARE
    least_db = _beyond_wander_db(hours, wet, least_fade_db[:, None])
    depth_db = _depth_db(hours.level_db, least_db)
    low = depth_db >= least_db
    calm_db = np.nan_to_num(median(np.where(low | wet, np.nan, hours.stir_db)), nan=np.inf)[:, None]
    stirred = hours.stir_db >= np.maximum(STIRRED_TIMES * calm_db, STIRRED_SHARE * depth_db)
    glowing = _depth_db(-hours.sky_db, least_db) >= SKY_SHARE * depth_db
    # Where a radiometer shows a clear sky over a still level, it is the satellite that is weaker.
    low &= stirred | glowing | np.isnan(hours.sky_db)
    rainlike = wet | (low & (stirred | glowing))
    deep = depth_db >= DOUBTFUL_TIMES * least_db
    known_hours = np.isfinite(hours.wet_share).sum(axis=1).clip(1)
    mostly_wet = np.nansum(hours.wet_share, axis=1) >= WET_SHARE * known_hours
    found = {}
    for row in np.flatnonzero(_has_long_run(low) | mostly_wet).tolist():
        series = hours.take(row)
        spells, unknown = _spells(series, depth_db[row], low[row], rainlike[row], deep[row])
        rain = _with_dry_levels(series, spells, unknown, float(least_db[row, 0]), float(least_fade_db[row]))
        if rain.unknown.any() or np.isfinite(rain.dry_db).any():
            found[row] = rain
    return found


def _beyond_wander_db(hours: Hours, wet: Mask, least_fade_db: Floats) -> Floats:
    """[series, 1]: the least fade that stands out from the way that each series' calm hours differ between days."""
    stir_db = np.where(wet, np.nan, hours.stir_db)
    calm = stir_db <= STIRRED_TIMES * quantile(stir_db, CALM_QUANTILE)
    same_hour_depth_db = _depth_db(hours.level_db, np.float32(np.inf))
    wander_db = np.nan_to_num(median(np.where(calm, same_hour_depth_db, np.nan)))
    short = np.isfinite(hours.level_db).sum(axis=1) < LEAST_KNOWN_HOURS
    wander_db[short] = np.maximum(wander_db[short], UNKNOWN_WANDER_DB)
    return np.maximum(least_fade_db, WANDER_TIMES * wander_db[:, None])


def _has_long_run(suspect: Mask) -> Mask:
    """Which series have most of a long spell's hours close together. It spares the others a closer look."""
    from scipy.ndimage import uniform_filter1d

    suspect_share = uniform_filter1d(suspect.astype(np.float32), LEAST_HOURS, axis=1, mode="constant")
    return (suspect_share > 0.75).any(axis=1)


def _depth_db(level_db: Floats, least_fade_db: Floats | np.float32) -> Floats:
    """How far each hour lies under the same hour of the best day, which leaves the daily swing out."""
    by_day_db = level_db.reshape(len(level_db), -1, 24)
    same_hour_db = (np.fmax.reduce(by_day_db, axis=1, keepdims=True) - by_day_db).reshape(level_db.shape)
    # A short record may have no dry day. Any hour will then do, less an allowance for the swing.
    any_hour_db = np.fmax.reduce(level_db, axis=1, keepdims=True) - level_db - 2 * least_fade_db
    short = np.isfinite(level_db).sum(axis=1, keepdims=True) < LEAST_KNOWN_HOURS
    return np.where(short, np.fmax(same_hour_db, any_hour_db), same_hour_db)


def _joined(hours: Mask, gap_hours: int) -> Mask:
    """The same hours, with gaps of up to `gap_hours` between their runs filled."""
    joined = hours.copy()
    starts, stops = runs_of(hours)
    for stop, start in zip(stops[:-1], starts[1:], strict=True):
        joined[stop:start] = start - stop <= gap_hours
    return joined


def _widened(hours: Mask) -> Mask:
    """The same hours and one more at each end: the first and last light rain is too shallow to count as low."""
    return hours | np.append(hours[1:], False) | np.append(False, hours[:-1])


def _long_runs(hours: Mask, least_hours: int = LEAST_HOURS) -> list[slice]:
    """The runs of True that last for at least `least_hours`."""
    return [slice(start, stop) for start, stop in zip(*runs_of(hours), strict=True) if stop - start >= least_hours]


def _spells(hours: Hours, depth_db: Floats, low: Mask, rainlike: Mask, deep: Mask) -> tuple[Mask, Mask]:
    """One series' hours that look like long rain, and those that may be either rain or a fault."""
    known = np.isfinite(hours.level_db)
    spells = np.zeros_like(low)
    unknown = np.zeros_like(low)
    # A gap in the record ends no spell.
    low_or_gap = low | (~known & _joined(low, LEAST_HOURS))
    for run in _long_runs(_joined(low_or_gap, LONGEST_RISE_HOURS)):
        run_rainlike = rainlike[run]
        known_hours = known[run].sum()
        if run_rainlike.sum() >= RAINLIKE_RUN_SHARE * known_hours:
            # Calm hours at either end may be the dry level, moved by the storm's wind.
            spells[run] = _joined(run_rainlike, run.stop - run.start)
            continue
        parts = _long_runs(_joined(run_rainlike, LONGEST_LULL_HOURS))
        rainy_parts = [part for part in parts if run_rainlike[part].mean() >= RAINLIKE_PART_SHARE]
        for part in rainy_parts:
            spells[run][part] = True
        if not rainy_parts and deep[run].sum() >= DEEP_RUN_SHARE * known_hours:
            unknown[run] = _is_doubtful(hours, depth_db, run)
    return spells, unknown


def _with_dry_levels(hours: Hours, spells: Mask, unknown: Mask, least_fade_db: float, light_fade_db: float) -> LongRain:
    """One series' dry levels in those `spells` that need them. A spell too far from dry hours is unknown.

    `light_fade_db` is the fade in steady light rain, and `least_fade_db` is that or more, beyond the series' wander.
    """
    known = np.isfinite(hours.level_db)
    dry = np.zeros_like(spells)
    for run in _long_runs(known & ~spells & ~unknown & (hours.wet_share < WET_SHARE), LEAST_DRY_HOURS):
        dry[run] = True
    # In a record that is all rain, the wet/dry method calls the lulls dry. They are never calm.
    calm = dry & (hours.stir_db <= CALM_SHARE * light_fade_db)
    wet_throughout = not _long_runs(calm, LEAST_DRY_HOURS) and np.nanmean(hours.wet_share) >= WET_SHARE
    wet_throughout &= known.sum() >= LEAST_HOURS
    nowhere_db = np.full(len(spells), np.nan, np.float32)
    if wet_throughout or not dry.any():
        return LongRain(nowhere_db, nowhere_db, known & (wet_throughout | spells | unknown))

    if not (spells | unknown).any():
        return LongRain(nowhere_db, nowhere_db, unknown)

    unknown = _widened(unknown)
    spells = _widened(spells) | unknown
    dry &= ~spells
    dry_db = _dry_db(hours.level_db, dry, spells)
    for run in _long_runs(spells, 1):
        is_held = not dry[run.stop :].any() and np.isnan(hours.sky_db[run]).all()
        needed_db = least_fade_db * (HELD_TIMES if is_held else 1)
        # Showers come back to the dry level between them, and need no help from other days.
        spells[run] = np.nanmedian((dry_db - hours.level_db - hours.lull_db)[run]) >= needed_db
    apart_hours = np.abs(np.arange(len(spells))[:, None] - np.flatnonzero(dry)).min(axis=1, initial=len(spells))
    too_far = spells & (apart_hours > LONGEST_REACH_HOURS)
    unknown = (unknown & spells) | too_far
    spells &= ~too_far
    return LongRain(np.where(spells, dry_db, np.nan), _dry_db(hours.sky_db, dry, spells), unknown)


def _is_doubtful(hours: Hours, depth_db: Floats, run: slice) -> bool:
    """Whether a still, low run may be steady rain. A slow drift is not, nor a sudden fall that never comes back."""
    # The check takes the first hours after a deep, sudden fall for an outage.
    before = np.arange(max(run.start - 2 * ANCHOR_HOURS, 0), run.start)
    before = before[np.isfinite(hours.level_db[before])][-ANCHOR_HOURS:]
    if not len(before):
        return False
    fall_db = hours.level_db[before].max() - np.nanmedian(hours.level_db[run][:ANCHOR_HOURS])
    edge_jump_db = np.fmax.reduce(hours.jump_db[before[-1] : run.start + 1])
    typical_db = np.nanmedian(depth_db[run])
    came_quickly = fall_db >= QUICK_FALL_SHARE * typical_db
    came_back = np.isfinite(hours.level_db[run.stop : run.stop + 2]).any()
    return bool(came_quickly and (came_back or edge_jump_db < SUDDEN_SHARE * typical_db))


def _dry_db(level_db: Floats, dry: Mask, spells: Mask) -> Floats:
    """[hour]: in the spells, the dry days' daily swing on a straight line between the dry hours on either side."""
    dry = dry & np.isfinite(level_db)
    dry_db = np.full_like(level_db, np.nan)
    if not dry.any():
        return dry_db
    swing_db = _daily_swing_db(np.where(dry, level_db, np.nan))
    dry_hours = np.flatnonzero(dry)
    for run in _long_runs(spells, 1):
        before = dry_hours[dry_hours < run.start][-ANCHOR_HOURS:]
        after = dry_hours[dry_hours >= run.stop][:ANCHOR_HOURS]
        sides = [side for side in (before, after) if len(side)]
        anchor_hours = [np.median(side) for side in sides]
        anchors_db = [np.median((level_db - swing_db)[side]) for side in sides]
        dry_db[run] = swing_db[run] + np.interp(np.arange(run.start, run.stop), anchor_hours, anchors_db)
    return dry_db


def _daily_swing_db(dry_db: Floats) -> Floats:
    """The part of the dry levels that repeats each day, as two harmonics, fitted to changes so that drift drops out."""
    angle = 2 * np.pi / 24 * np.outer(np.arange(len(dry_db)), (1, 2))
    waves = np.hstack([np.cos(angle), np.sin(angle)])
    change_db = dry_db[SWING_LAG_HOURS:] - dry_db[:-SWING_LAG_HOURS]
    known = np.isfinite(change_db)
    wave_changes = (waves[SWING_LAG_HOURS:] - waves[:-SWING_LAG_HOURS])[known]
    normal_matrix = wave_changes.T @ wave_changes + SWING_RIDGE * np.eye(waves.shape[1])
    amplitudes_db = np.linalg.solve(normal_matrix, wave_changes.T @ change_db[known])
    return (waves @ amplitudes_db).astype(np.float32)
