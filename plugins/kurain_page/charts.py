"""Which curves a sensor's day is shown with."""

import numpy as np

from kurain_core.pipeline.monitor.sensor_day import ChannelDay, SensorDay
from kurain_core.report.day_chart import Chart, chart


def channel_charts(day: ChannelDay) -> tuple[Chart, Chart | None]:
    """The chart of a channel's level and, for a signal channel, that of its rain."""
    usable = np.isfinite(day.usable_db)
    absent = np.isnan(day.received_db)
    # A logger's fill value would flatten the rest, so unusable levels set the scale only when there is no other.
    scale_db = np.r_[day.usable_db, day.baseline_db] if usable.any() else day.received_db
    lines = {
        "level": day.usable_db,
        "baseline": np.where(absent, np.nan, day.baseline_db),
        "unused": np.where(usable, np.nan, day.received_db),
    }
    level = chart(lines, {"wet": day.wet & ~absent, "unknown": absent}, scale_db)
    if day.channel.role != "signal":
        return level, None
    rates_mm_h = list(day.rain_mm_h.values()) or [np.full(len(usable), np.nan)]
    bands = {"saturation": day.saturated, "unknown": np.isnan(rates_mm_h[0])}
    return level, chart(day.rain_mm_h, bands, np.concatenate(rates_mm_h), from_zero=True)


def sensor_chart(day: SensorDay) -> Chart:
    """The chart of a sensor's rain, beside that of the nearest gauge that has readings."""
    rain_mm_h = day.rain_mm_h
    lines = {"rain": rain_mm_h}
    if day.gauges:
        lines["gauge"] = day.gauges[-1].rain_mm_h
    bands = {"saturation": day.saturated, "unknown": np.isnan(rain_mm_h)}
    return chart(lines, bands, np.concatenate(list(lines.values())), from_zero=True)
