"""The check stage: flag each sample, judge each channel, and lay what is usable on a one-minute grid."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import pyarrow as pa

from kurain_core.campaign.campaign import Network
from kurain_core.campaign.settings import BlindInterval
from kurain_core.days import DAY_S, start_ms
from kurain_core.pipeline.stage import Inputs, Output, Stage
from kurain_core.pipeline.stages.check import dishes, short_days, terrestrial
from kurain_core.pipeline.workspace.arrays import (
    KEY_COLUMNS,
    grid_column,
    key_columns,
    list_column,
    margin_digests,
    number_column,
)
from kurain_core.pipeline.workspace.blind_intervals import blind_intervals
from kurain_core.pipeline.workspace.samples import Samples, read_samples
from kurain_core.pipeline.workspace.suites import suite_for
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.quality.flags import UNUSABLE, Flag, Flags, has
from kurain_core.quality.gate import judge
from kurain_core.quality.rain_fades import rain_walls_db
from kurain_core.quality.samples import Limits, flag_samples, is_frozen, noise_db
from kurain_core.retrieval.series import Floats, Mask, Series

WITNESS_DAYS = 3
# The table `quality` gives each channel's share of samples with each of these flags.
COUNTED_FLAGS = (Flag.OUT_OF_RANGE, Flag.STUCK, Flag.OUTAGE, Flag.SUN_TRANSIT)
# A channel's low level is the one that it lies under for one minute in so many.
LOW_LEVEL_ONE_IN = 50
MOST_UNLISTED = 20


def _has_unchanging_column(work: Workspace, day: date) -> bool:
    return bool(work.results.stamps("ingest")[day].facts.get("unchanging"))


def _witness_days(work: Workspace, day: date) -> list[date]:
    """The days that can tell whether a channel that never changed on this one is frozen."""
    if not _has_unchanging_column(work, day):
        return []
    ingested = work.results.stamps("ingest")
    others = (day + timedelta(offset) for offset in range(-WITNESS_DAYS, WITNESS_DAYS + 1) if offset)
    return [other for other in others if other in ingested]


def _days_read(work: Workspace, day: date) -> list[date]:
    """The days whose dumps a day's check needs, beginning with its own."""
    before = short_days.day_before(work, day)
    return [day, *_witness_days(work, day), *([before] if before else [])]


def _plan(work: Workspace) -> dict[date, Inputs]:
    settings = work.settings.quality.model_dump(exclude={"expectations", "level_jump_db"})
    settings |= terrestrial.planned_settings(work.settings)
    return {
        day: {
            "dumps": [work.results.digest("ingest", other) for other in _days_read(work, day)],
            "sensors.csv": work.campaign.network_on(day).description,
            "quality settings": settings,
            "calibration intervals": blind_intervals(work, day),
            "expectations": suite_for(work, "signals").text,
        }
        for day in work.results.stamps("ingest")
    }


def _unchanging_rows(work: Workspace, day: date, series: Series) -> list[int]:
    """The channels that kept one level all day, and logged for long enough to count as stuck."""
    if not _has_unchanging_column(work, day):
        return []
    return [
        row
        for row, part in enumerate(series.slices)
        if series.counts[row] * series.step_s[row] >= 60 * work.settings.quality.stuck_minutes
        and np.fmin.reduce(series.level_db[part]) == np.fmax.reduce(series.level_db[part])
    ]


def _flag_frozen(work: Workspace, day: date, series: Series, unchanging_rows: list[int], flags: Flags) -> None:
    """Flag as stuck each unchanging channel that the days around show to be frozen."""
    network = work.campaign.network_on(day)
    channels = [network.channels[row] for row in unchanging_rows]
    witnesses = [read_samples(work, other, channels).series for other in _witness_days(work, day)]
    for index, row in enumerate(unchanging_rows):
        around_db = [witness.level_db[witness.slices[index]] for witness in witnesses]
        if is_frozen(series.level_db[series.slices[row]], around_db, WITNESS_DAYS):
            flags[series.slices[row]] |= Flag.STUCK.bit


def _limits(work: Workspace) -> Limits:
    settings = work.settings.quality
    return Limits(settings.power_range_dbm, settings.snr_range_db, settings.stuck_minutes, settings.outage_drop_db)


def _flag_faults(work: Workspace, day: date, network: Network, samples: Samples) -> Flags:
    """The flags of every sample, but for those of the operator's intervals and the gate."""
    settings = work.settings.quality
    series = samples.series
    is_snr = np.array([channel.quantity == "snr" for channel in network.channels], bool)
    flags = flag_samples(series, is_snr, network.partner_of, _limits(work), rain_walls_db(network))
    terrestrial.excuse_repeated_extremes(samples, flags)
    unchanging_rows = _unchanging_rows(work, day, series)
    _flag_frozen(work, day, series, unchanging_rows, flags)
    for row in samples.held:
        flags[series.slices[row]] &= ~Flag.STUCK.bit
    dishes.flag_transmitted_levels(network, series, unchanging_rows, flags)
    dishes.flag_sun_transits(network, series, day, settings.sun_radius_deg, flags)
    return flags


def _flag_blind_intervals(
    network: Network, series: Series, intervals: Sequence[BlindInterval], day: date, flags: Flags
) -> Floats:
    """Flag the operator's intervals, and return each channel's median level in them."""
    blind_db = np.full(len(series), np.nan, np.float32)
    if not intervals:
        return blind_db
    for row, channel in enumerate(network.channels):
        part = series.slices[row]
        time_s = (series.time_ms[part].astype(np.int64) + start_ms(day)) / 1000
        inside = np.zeros(len(time_s), bool)
        for interval in intervals:
            if interval.sensor_id == channel.sensor_id:
                inside |= (time_s >= interval.start.timestamp()) & (time_s <= interval.end.timestamp())
        # Losing the satellite is the purpose here, so it is not held against the sample as an outage.
        sound = inside & np.isfinite(series.level_db[part]) & ~has(flags[part], Flag.OUT_OF_RANGE | Flag.SUN_TRANSIT)
        if sound.any():
            blind_db[row] = np.median(series.level_db[part][sound])
        flags[part][inside] |= Flag.CALIBRATING.bit
    return blind_db


def _flag_shares(series: Series, flags: Flags) -> dict[str, np.ndarray]:
    """A column for each of `COUNTED_FLAGS`: the share of each channel's samples that have it."""
    flagged = np.flatnonzero(flags != 0)
    rows = series.row_of(flagged)
    return {
        f"{flag.words()[0]}_share": np.bincount(rows, has(flags[flagged], flag), len(series)) / series.counts.clip(1)
        for flag in COUNTED_FLAGS
    }


def _summary(
    network: Network, series: Series, flags: Flags, usable: Mask, level_db: Floats, blind_db: Floats
) -> pa.Table:
    """A row of figures for each channel, by which the gate judges its day."""
    channels = network.channels
    rows = np.arange(len(series))
    usable_samples = series.count(usable)
    sorted_db = np.sort(level_db, axis=1)
    known_minutes = np.isfinite(level_db).sum(axis=1)
    return pa.table(
        {
            **key_columns(channels),
            "role": pa.array([channel.role for channel in channels], pa.string()),
            "quantity": pa.array([channel.quantity for channel in channels], pa.string()),
            "samples": series.counts,
            "usable_samples": usable_samples,
            "step_s": series.step_s,
            "completeness": np.minimum(1, usable_samples * series.step_s / DAY_S),
            **_flag_shares(series, flags),
            "noise_db": number_column(noise_db(series, usable)),
            "median_level_db": number_column(sorted_db[rows, known_minutes // 2]),
            "low_level_db": number_column(sorted_db[rows, known_minutes // LOW_LEVEL_ONE_IN]),
            "blind_level_db": number_column(blind_db),
            "restless_share": number_column(terrestrial.restless_shares(network, level_db)),
        }
    )


def _set_aside(verdicts: pa.Table, series: Series, flags: Flags, level_db: Floats) -> None:
    """Blank the levels and flag the samples of each channel that the gate refused, in place."""
    for row in np.flatnonzero(~verdicts["accepted"].to_numpy()).tolist():
        level_db[row] = np.nan
        flags[series.slices[row]] |= Flag.SET_ASIDE.bit


def _flag_columns(series: Series, flags: Flags) -> dict[str, pa.Array]:
    """For each channel, which of its samples are flagged and with what. Most are not, so only these are stored."""
    flagged = np.flatnonzero(flags != 0)
    offsets = np.searchsorted(flagged, series.offsets)
    within_channel = (flagged - np.repeat(series.offsets[:-1], np.diff(offsets))).astype(np.int32)
    return {"flagged": list_column(offsets, within_channel), "flags": list_column(offsets, flags[flagged])}


def _compute(work: Workspace, day: date) -> dict[str, Output]:
    network = work.campaign.network_on(day)
    samples = read_samples(work, day, network.channels)
    series = samples.series

    flags = _flag_faults(work, day, network, samples)
    blind_db = _flag_blind_intervals(network, series, blind_intervals(work, day), day, flags)
    usable = ~has(flags, UNUSABLE)
    level_db = series.minute_means(usable)
    suite = suite_for(work, "signals")
    verdicts = judge(_summary(network, series, flags, usable, level_db, blind_db), suite)
    if rows := short_days.rows_in_doubt(work, day, series, verdicts["accepted"].to_numpy()):
        last_hours = short_days.LastHours.of(work, day, series, rows, _limits(work))
        last_hours.mark_saturated(series, flags)
        usable = ~has(flags, UNUSABLE)
        level_db = series.minute_means(usable)
        summary = _summary(network, series, flags, usable, level_db, blind_db)
        verdicts = judge(last_hours.widened(summary, series, flags), suite)
        # The stored count is of the day's own samples, like `samples`.
        verdicts = verdicts.set_column(
            summary.column_names.index("usable_samples"), "usable_samples", summary["usable_samples"]
        )
    _set_aside(verdicts, series, flags, level_db)

    table = pa.table(
        {
            **{name: verdicts[name] for name in (*KEY_COLUMNS, "role", "quantity")},
            **_flag_columns(series, flags),
            "level_db": grid_column(level_db),
            **terrestrial.extra_columns(work.settings, samples, usable, level_db),
        }
    )
    return {
        "quality": Output(verdicts, {"unlisted": samples.unlisted[:MOST_UNLISTED]}),
        "check": Output(table, margin_digests(table, ["level_db"])),
    }


CHECK = Stage(
    "check", version=9, plan=_plan, compute=_compute, side_tables=("quality",), needs={"ingest": WITNESS_DAYS}
)
