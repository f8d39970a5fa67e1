"""A day's rain at each sensor and over each area, from the store's small tables."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from statistics import fmean
from typing import Any

import pyarrow.compute as pc

from kurain_core.days import DAY_S
from kurain_core.pipeline.workspace.tables import area_rain
from kurain_core.pipeline.workspace.workspace import Workspace

# A channel counts towards its sensor's total if it knows this share of what the sensor's fullest channel knows.
LIKE_KNOWN_SHARE = 0.95
# A dump often ends a few samples after midnight, which do not make a new day.
LEAST_SHARE_OF_NEWEST_DAY = 1 / 24


@dataclass(frozen=True)
class DayTotal:
    """The rain of a sensor or an area in the part of a day that is known."""

    name: str
    rain_mm: float | None = None
    known_share: float = 0.0
    peak_mm_h: float | None = None
    saturated_mm: float | None = None
    """The rain that fell while the sensor was saturated. Any makes the total a lower bound."""
    channels: tuple[str, ...] = ()
    """A sensor's total is the mean of these."""


def sensor_total(sensor_id: str, daily: Iterable[Mapping[str, Any]]) -> DayTotal:
    """A sensor's total from its rows of `daily`: the mean of the accepted channels that know most of the day."""
    # A channel that was replaced during the day has two rows.
    rows_of = defaultdict(list)
    for row in daily:
        if row["best"] and row["accepted"] and row["rain_mm"] is not None:
            rows_of[row["channel"]].append(row)
    if not rows_of:
        return DayTotal(sensor_id)
    known = {channel: sum(row["known_share"] for row in rows) for channel, rows in rows_of.items()}
    channels = tuple(channel for channel, share in known.items() if share >= LIKE_KNOWN_SHARE * max(known.values()))
    used = [row for channel in channels for row in rows_of[channel]]

    def mean(column: str) -> float:
        return sum(row[column] for row in used) / len(channels)

    return DayTotal(
        sensor_id,
        rain_mm=mean("rain_mm"),
        known_share=min(1.0, mean("known_share")),
        peak_mm_h=fmean(max(row["max_rain_mm_h"] for row in rows_of[channel]) for channel in channels),
        # Early stores lack this column.
        saturated_mm=mean("saturated_mm") if "saturated_mm" in used[0] else None,
        channels=channels,
    )


def _wettest_first(totals: Iterable[DayTotal]) -> list[DayTotal]:
    return sorted(totals, key=lambda total: (total.rain_mm is None, -(total.rain_mm or 0), total.name))


def sensor_totals(work: Workspace, day: date) -> list[DayTotal]:
    """The total of each sensor in service on a day, the wettest first and the unknown last."""
    rows_of = defaultdict(list)
    if day in work.results.stamps("daily"):
        for row in work.results.read("daily", day).filter(pc.field("best")).to_pylist():
            rows_of[row["sensor_id"]].append(row)
    sensor_ids = {channel.sensor_id for channel in work.campaign.network_on(day).channels if channel.role == "signal"}
    return _wettest_first(sensor_total(sensor_id, rows_of[sensor_id]) for sensor_id in sensor_ids)


def area_totals(work: Workspace, day: date) -> list[DayTotal]:
    """The total of each area on a day, the wettest first and the unknown last."""
    totals = {area.area_id: DayTotal(area.area_id) for area in work.campaign.area_file.areas}
    if totals and day in work.results.stamps(area_rain.TABLE):
        steps = work.results.read(area_rain.TABLE, day).filter(pc.field("rain_mm").is_valid())
        sums = steps.group_by("area_id").aggregate([("rain_mm", "sum"), ("step_s", "sum"), ("rain_mm_h", "max")])
        for row in sums.to_pylist():
            if (name := row["area_id"]) in totals:
                totals[name] = DayTotal(name, row["rain_mm_sum"], row["step_s_sum"] / DAY_S, row["rain_mm_h_max"])
    return _wettest_first(totals.values())


def newest_rain_day(work: Workspace) -> date | None:
    """The newest day with retrieved rain, unless that has only just begun. None if there is no such day."""
    days = sorted(work.results.stamps("daily"))
    if len(days) < 2:
        return max(days, default=None)
    newest = work.results.read("daily", days[-1], ["samples", "step_s"])
    longest_s = pc.max(pc.multiply(newest["samples"], newest["step_s"])).as_py() or 0
    return days[-1] if longest_s >= LEAST_SHARE_OF_NEWEST_DAY * DAY_S else days[-2]
