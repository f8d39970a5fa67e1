"""The long_rain stage: rain that lasts for half a day or more, with its dry level from the days around."""

from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from kurain_core.campaign.campaign import Network
from kurain_core.pipeline.stage import Inputs, Output, Stage
from kurain_core.pipeline.workspace.arrays import key_columns, keys_of, list_column, list_values, read_channel_table
from kurain_core.pipeline.workspace.rough_paths import rough_paths
from kurain_core.pipeline.workspace.tables.long_rain import COVERED_HOURS, TABLE, LongRainLevels
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.quality.rough_rain import POWER_FALL, NetworkPaths, counts_as_witness, paired_rows
from kurain_core.quality.unresponsive import OUTVOTING_SENSORS
from kurain_core.retrieval.baseline.long_rain import REACH_DAYS, WET_SHARE, Hours, LongRain, find_long_rain
from kurain_core.retrieval.series import Floats, Index, Mask, runs_of

DAY_OFFSETS = range(-REACH_DAYS, REACH_DAYS + 1)
# Of the hours that are searched, those that the table covers: from the start of the day before.
FIRST_KEPT_HOUR = (REACH_DAYS - 1) * 24
KEPT_HOURS = slice(FIRST_KEPT_HOUR, FIRST_KEPT_HOUR + COVERED_HOURS)
LIGHT_RAIN_MM_H = 2.0
# Dry levels wander by about this much from day to day, on a dish and on a terrestrial link.
LEAST_DISH_FALL_DB = 0.35
LEAST_LINK_FALL_DB = 1.5
# Of a spell's hours: the share for which some witness must have had rain, to leave it standing and to confirm it.
LEAST_RAINY_SHARE = 0.2
CONFIRMING_SHARE = 0.7
HOURLY_COLUMNS = ("level_db", "stir_db", "lull_db", "jump_db", "wet_share")


class _Searched(NamedTuple):
    """Whether long rain is sought on each kind of path."""

    dishes: bool
    terrestrial: bool


def _searched(work: Workspace) -> _Searched:
    """The kinds of path that an LSTM judges, if long rain is wanted. Simpler methods call too many dry hours wet."""
    settings = work.settings
    wanted = settings.baseline.long_rain
    return _Searched(
        dishes=wanted and settings.wet_dry.method == "lstm",
        terrestrial=wanted and settings.terrestrial.wet_dry == "lstm",
    )


def _plan(work: Workspace) -> dict[date, Inputs]:
    offsets = DAY_OFFSETS if any(_searched(work)) else ()
    return {
        day: {
            "hourly levels": [work.results.digest("hours", day + timedelta(offset)) for offset in offsets],
            "wet/dry settings": [work.settings.wet_dry.shared_path_m > 0, _searched(work)],
            "sensors.csv": work.campaign.network_on(day).description,
        }
        for day in work.results.stamps("hours")
    }


def _hours_of_day(work: Workspace, day: date, network: Network) -> Floats:
    """A day's `HOURLY_COLUMNS` as [column, channel, hour], in the order of a network that may be another day's."""
    columns = np.full((len(HOURLY_COLUMNS), len(network.channels), 24), np.nan, np.float32)
    if day in work.results.stamps("hours"):
        table = work.results.read("hours", day)
        row_of = {channel.key: row for row, channel in enumerate(network.channels)}
        rows = np.array([row_of.get(key, -1) for key in keys_of(table)], np.intp)
        shared = rows >= 0
        for column, name in zip(columns, HOURLY_COLUMNS, strict=True):
            column[rows[shared]] = list_values(table, name).reshape(-1, 24)[shared]
    return columns


def _read_hours(work: Workspace, day: date, network: Network) -> tuple[Hours, Index]:
    """The hours of the days around, and the rows whose level is taken less their radiometer's."""
    read_channel_table(work, "hours", day, [])  # Raises if the table was made with another sensors.csv.
    # Neighbouring days read the same hours. The cache is bounded, so that a year's are never all in memory.
    read_day = work.once(
        f"hours {network.description}",
        lambda: lru_cache(2 * len(DAY_OFFSETS))(lambda other: _hours_of_day(work, other, network)),
    )
    days = [read_day(day + timedelta(offset)) for offset in DAY_OFFSETS]
    level_db, stir_db, lull_db, jump_db, wet_share = np.concatenate(days, axis=2)
    signals, skies = paired_rows(network, level_db)
    sky_db = np.full_like(level_db, np.nan)
    sky_db[signals] = level_db[skies]
    level_db[signals] -= level_db[skies]
    return Hours(level_db, stir_db, lull_db, jump_db, wet_share, sky_db), signals


def _least_fall_db(network: Network, paths: NetworkPaths, paired: Index) -> Floats:
    """For each channel, the least fall that counts as long rain: that of light rain, or the dry level's wander."""
    wander_db = np.where(paths.terrestrial, LEAST_LINK_FALL_DB, LEAST_DISH_FALL_DB)
    light_rain_db = paths.fall_db(LIGHT_RAIN_MM_H)
    # A channel whose radiometer is out falls as total power does.
    unpaired = np.setdiff1d(list(network.radiometer_of), paired).astype(np.intp)
    light_rain_db[unpaired] = POWER_FALL * paths.fade_db(LIGHT_RAIN_MM_H)[unpaired]
    return np.maximum(wander_db, light_rain_db).astype(np.float32)


def _with_witnesses(rain: LongRain, row: int, rainy: Mask, level_db: Floats, paths: NetworkPaths) -> LongRain:
    """One channel's long rain, judged by the sensors around it.

    Long rain is wide, so they can settle a doubtful spell, and cast doubt on a terrestrial link's.
    """
    nearby = paths.witnesses(row)
    same_sensor = np.setdiff1d(np.flatnonzero(paths.sensor_of == paths.sensor_of[row]), [row])
    unknown = rain.unknown.copy()
    for start, stop in zip(*runs_of(np.isfinite(rain.dry_db)), strict=True):
        witnesses = nearby[counts_as_witness(level_db[nearby, start:stop])]
        rainy_share = rainy[np.append(witnesses, same_sensor), start:stop].mean(axis=1).max(initial=0)
        if rainy_share >= CONFIRMING_SHARE:
            unknown[start:stop] = False
        elif paths.terrestrial[row] and paths.sensors_among(witnesses) >= OUTVOTING_SENSORS:
            unknown[start:stop] |= rainy_share < LEAST_RAINY_SHARE
    dry_db = np.where(unknown, np.nan, rain.dry_db)
    dry_sky_db = np.where(unknown, np.nan, rain.dry_sky_db)
    return LongRain(dry_db, dry_sky_db, unknown)


def _find(work: Workspace, day: date, network: Network) -> dict[int, LongRainLevels]:
    """The hourly levels, over the days around, of each row of the network that had long rain."""
    searched = _searched(work)
    if not any(searched) or not network.channels:
        return {}
    hours, paired = _read_hours(work, day, network)
    paths = rough_paths(work, network)
    is_signal = np.array([channel.role == "signal" for channel in network.channels])
    is_searched = is_signal & np.where(paths.terrestrial, searched.terrestrial, searched.dishes)
    hours.level_db[~is_searched] = np.nan

    rains = find_long_rain(hours, _least_fall_db(network, paths, paired))
    rainy = hours.wet_share >= WET_SHARE
    for row, rain in rains.items():
        rainy[row] |= np.isfinite(rain.dry_db) & ~rain.unknown

    levels = {}
    for row, unjudged in rains.items():
        rain = _with_witnesses(unjudged, row, rainy, hours.level_db, paths)
        if row in paired:
            levels[row] = LongRainLevels(rain.dry_db + rain.dry_sky_db, rain.unknown)
            levels[network.radiometer_of[row]] = LongRainLevels(rain.dry_sky_db, np.zeros_like(rain.unknown))
        else:
            levels[row] = LongRainLevels(rain.dry_db, rain.unknown)
    return levels


def _table(network: Network, levels: dict[int, LongRainLevels]) -> pa.Table:
    """The `KEPT_HOURS` of each channel that has long rain or an unknown dry level in them."""
    rows = [row for row in sorted(levels) if (np.isfinite(levels[row].dry_db) | levels[row].unknown)[KEPT_HOURS].any()]
    dry_db = np.array([levels[row].dry_db[KEPT_HOURS] for row in rows], np.float32)
    unknown = np.array([levels[row].unknown[KEPT_HOURS] for row in rows], np.uint8)
    offsets = np.arange(len(rows) + 1) * COVERED_HOURS
    return pa.table(
        {
            **key_columns([network.channels[row] for row in rows]),
            # Rounded so that a later day which changes little does not redo this one's rain.
            "dry_db": list_column(offsets, dry_db.ravel().round(2)),
            "unknown": list_column(offsets, unknown.ravel()),
        }
    )


def _compute(work: Workspace, day: date) -> dict[str, Output]:
    network = work.campaign.network_on(day)
    return {TABLE: Output(_table(network, _find(work, day, network)))}


LONG_RAIN = Stage(TABLE, version=2, plan=_plan, compute=_compute, needs={"segment": REACH_DAYS})
