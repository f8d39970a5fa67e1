"""All that the store holds on one sensor for one day, minute by minute."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kurain_core.campaign.sensors import Channel
from kurain_core.days import DAY_MINUTES, MINUTE_MS, start_ms
from kurain_core.pipeline.monitor.day_totals import DayTotal, sensor_total
from kurain_core.pipeline.monitor.nearest_gauge import GaugeDay, nearest_gauges
from kurain_core.pipeline.workspace.arrays import KEY_COLUMNS, grid, keys_of
from kurain_core.pipeline.workspace.samples import read_samples
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.quality.flags import Flag
from kurain_core.quality.verdicts import is_wet

Row = dict[str, Any]
LONGEST_STEP_MINUTES = 15
# A sample is overdue once this many of the sensor's usual steps have passed.
OVERDUE_STEPS = 1.2


@dataclass(frozen=True)
class ChannelDay:
    """One channel's curves for a day. Each array has a value for every minute, and NaN where there is none."""

    channel: Channel
    received_db: np.ndarray
    usable_db: np.ndarray
    baseline_db: np.ndarray
    wet: np.ndarray
    rain_mm_h: dict[str, np.ndarray]
    """By method, the best first."""
    saturated: np.ndarray
    """The minutes in which the best method's rain is a lower bound."""


@dataclass(frozen=True)
class SensorDay:
    """A sensor's curves for a day, and its rows in the store's small tables."""

    channels: list[ChannelDay]
    quality: list[Row]
    daily: list[Row]
    calibration: list[Row]
    freezing: list[Row]
    provisional: bool
    total: DayTotal
    gauges: list[GaugeDay]

    @property
    def _counted(self) -> list[ChannelDay]:
        """The channels whose rain makes up the total."""
        return [each for each in self.channels if each.channel.channel in self.total.channels and each.rain_mm_h]

    @property
    def rain_mm_h(self) -> np.ndarray:
        """The sensor's rain in each minute: the mean of the channels in its total, or NaN."""
        rates_mm_h = np.reshape([next(iter(each.rain_mm_h.values())) for each in self._counted], (-1, DAY_MINUTES))
        counts = np.isfinite(rates_mm_h).sum(axis=0)
        return np.nansum(rates_mm_h, axis=0) / np.where(counts, counts, np.nan)

    @property
    def saturated(self) -> np.ndarray:
        """The minutes in which that rain is a lower bound."""
        return np.reshape([each.saturated for each in self._counted], (-1, DAY_MINUTES)).sum(axis=0) > 0


def by_minute(time_ms: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each minute's mean. A slow sensor's sample stands until its next one is overdue, and no longer."""
    if not len(time_ms):
        return np.full(DAY_MINUTES, np.nan)
    minute = time_ms // MINUTE_MS
    known = np.isfinite(values)
    counts = np.bincount(minute[known], minlength=DAY_MINUTES)
    sums = np.bincount(minute[known], values[known], DAY_MINUTES)
    means = sums / np.where(counts, counts, np.nan)
    every_minute = np.arange(DAY_MINUTES)
    latest_sample = np.maximum(np.searchsorted(minute, every_minute, side="right") - 1, 0)
    latest_minute = minute[latest_sample]
    age_minutes = every_minute - latest_minute
    step_minutes = min(LONGEST_STEP_MINUTES, np.median(np.diff(time_ms)) / MINUTE_MS) if len(time_ms) > 1 else 1
    is_current = (age_minutes >= 0) & (age_minutes < OVERDUE_STEPS * step_minutes)
    return np.where(is_current, means[latest_minute], np.nan)


def _sensor_rows(
    work: Workspace, table: str, day: date, sensor_id: str, columns: list[str] | None = None
) -> pa.Table | None:
    """One sensor's rows of a day's table, or None if that table is not stored."""
    if day not in work.results.stamps(table):
        return None
    content = work.results.read(table, day, columns)
    return content.filter(pc.is_in(content["sensor_id"], pa.array([sensor_id])))


def _minutes(table: pa.Table | None, column: str, channel: Channel) -> np.ndarray:
    """A channel's value for each minute, from a table that has a row for each channel. NaN if it has none."""
    keys = [] if table is None else keys_of(table)
    if channel.key not in keys:
        return np.full(DAY_MINUTES, np.nan)
    return grid(table, column)[keys.index(channel.key)]


def _wet(work: Workspace, segment: pa.Table | None, verdicts: pa.Table | None, channel: Channel) -> np.ndarray:
    """The wet minutes. Until the baseline stage has given them, they are those that the wet/dry method marks."""
    if verdicts is not None and channel.role == "signal":
        return is_wet(_minutes(verdicts, "verdict", channel))
    return _minutes(segment, "wet_probability", channel) >= np.float32(work.settings.wet_dry.threshold)


def _rows_of(rain: pa.Table, channel: Channel) -> np.ndarray:
    """Which rows of a sensor's rain are a channel's."""
    time_ms = rain["time"].cast(pa.int64()).to_numpy()
    return (rain["channel"].to_numpy() == channel.channel) & (time_ms >= channel.from_ms) & (time_ms < channel.to_ms)


def _saturated(rain: pa.Table | None, channel: Channel, day: date) -> np.ndarray:
    """The minutes in which a channel's best method gives only a lower bound."""
    if rain is None:
        return np.zeros(DAY_MINUTES, bool)
    best = rain.filter(_rows_of(rain, channel) & rain["best"].to_numpy())
    flagged = pc.match_substring(best["flags"].cast(pa.string()), Flag.SATURATED.words()[0]).fill_null(False)
    is_bound = flagged.to_numpy() & np.isfinite(best["rain_mm_h"].to_numpy())
    return by_minute(best["time"].cast(pa.int64()).to_numpy() - start_ms(day), is_bound.astype(float)) > 0


def _rain_by_method(rain: pa.Table | None, channel: Channel, day: date) -> dict[str, np.ndarray]:
    """A channel's rain rate for each minute, by method, the best first."""
    if rain is None:
        return {}
    time_ms = rain["time"].cast(pa.int64()).to_numpy()
    of_channel = _rows_of(rain, channel)
    methods = rain["method"].to_numpy()
    is_best = rain["best"].to_numpy()
    rain_mm_h = rain["rain_mm_h"].to_numpy()
    curves = {}
    for method in dict.fromkeys([*methods[of_channel & is_best], *methods[of_channel]]):
        rows = of_channel & (methods == method)
        curves[method] = by_minute(time_ms[rows] - start_ms(day), rain_mm_h[rows])
    return curves


def _channel_days(work: Workspace, sensor_id: str, day: date, channels: list[Channel]) -> Iterator[ChannelDay]:
    series = read_samples(work, day, channels).series
    segment = _sensor_rows(work, "segment", day, sensor_id, [*KEY_COLUMNS, "level_db", "wet_probability"])
    baseline = _sensor_rows(work, "baseline", day, sensor_id, [*KEY_COLUMNS, "baseline_db"])
    verdicts = _sensor_rows(work, "verdicts", day, sensor_id)
    rain_columns = ["time", "sensor_id", "channel", "method", "best", "rain_mm_h", "flags"]
    rain = _sensor_rows(work, "retrieve", day, sensor_id, rain_columns)
    for channel, samples in zip(channels, series.slices, strict=True):
        time_ms = series.time_ms[samples]
        usable_at_samples_db = _minutes(segment, "level_db", channel)[time_ms // MINUTE_MS]
        yield ChannelDay(
            channel=channel,
            received_db=by_minute(time_ms, series.level_db[samples]),
            usable_db=by_minute(time_ms, usable_at_samples_db),
            baseline_db=_minutes(baseline, "baseline_db", channel),
            wet=_wet(work, segment, verdicts, channel),
            rain_mm_h=_rain_by_method(rain, channel, day),
            saturated=_saturated(rain, channel, day),
        )


def sensor_day(work: Workspace, sensor_id: str, day: date) -> SensorDay | None:
    """What the store holds on a sensor for a day. A stage yet to run leaves its part empty.

    None when no dump covers the day, or the sensor was not in service.
    """
    channels = [channel for channel in work.campaign.network_on(day).channels if channel.sensor_id == sensor_id]
    if not channels or day not in work.results.stamps("ingest"):
        return None

    def rows(name: str) -> list[Row]:
        table = _sensor_rows(work, name, day, sensor_id)
        return [] if table is None else table.to_pylist()

    daily = rows("daily")
    stamp = work.results.stamps("retrieve").get(day)
    return SensorDay(
        channels=list(_channel_days(work, sensor_id, day, channels)),
        quality=rows("quality"),
        daily=daily,
        calibration=rows("calibrate"),
        freezing=rows("freezing_level"),
        provisional=bool(stamp and stamp.facts.get("provisional")),
        total=sensor_total(sensor_id, daily),
        gauges=nearest_gauges(work, channels, day),
    )
