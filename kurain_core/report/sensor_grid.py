"""The sensor-by-day grid as SVG paths. Runs of like days are one shape, so a year stays light."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

STATES = {
    "complete": "complete",
    "partial": "partial",
    "set_aside": "set aside",
    "silent": "silent",
    "no_data": "no dump, or not processed",
    "retired": "not in service",
}
"""Each state of a sensor's day, with its label."""
HEIGHT = 10
# A partial day must look neither empty nor full.
PARTIAL_HEIGHTS = (2, 8)
MOST_DAYS_WITH_DAY_TICKS = 100
MOST_DAY_TICKS = 10
# A label beyond this share of the width would overflow it.
LAST_TICK_SHARE = 0.96


def runs(values: np.ndarray) -> Iterator[tuple[int, int]]:
    """The start and length of each run of equal values."""
    edges = np.flatnonzero(np.r_[True, values[1:] != values[:-1], True])
    return zip(edges[:-1].tolist(), np.diff(edges).tolist(), strict=True)


@dataclass(frozen=True)
class GridRow:
    """One sensor's days, ready for the page."""

    sensor_id: str
    paths: dict[str, str]
    """An SVG path for each state that occurs. One unit across is a day."""
    states: str
    """A digit for each day: its place in STATES."""
    percents: str
    """How complete each day is, separated by commas."""


@dataclass(frozen=True)
class SensorGrid:
    """The state of every sensor on every day."""

    sensors: list[str]
    days: list[date]
    state: np.ndarray
    """For each sensor and day, a place in STATES."""
    completeness: np.ndarray
    """For each sensor and day, from 0 to 1."""

    def only(self, rows: list[int]) -> "SensorGrid":
        """The grid of some of the sensors."""
        return SensorGrid([self.sensors[row] for row in rows], self.days, self.state[rows], self.completeness[rows])

    def rows(self) -> Iterator[GridRow]:
        """A row for each sensor."""
        names = list(STATES)
        percents = np.floor(np.nan_to_num(self.completeness) * 100 + 1e-6).astype(int)
        # A partial day is a bar as high as it is complete, so it differs by shape too.
        partial_heights = (percents * HEIGHT // 100).clip(*PARTIAL_HEIGHTS)
        heights = np.where(self.state == names.index("partial"), partial_heights, HEIGHT)
        for sensor_id, state, height, percent in zip(self.sensors, self.state, heights, percents, strict=True):
            paths: dict[str, str] = {}
            # Days are alike when both their state and their height are.
            for start, length in runs(state * 100 + height):
                name = names[state[start]]
                paths[name] = paths.get(name, "") + f"M{start} {HEIGHT}h{length}v-{height[start]}h-{length}z"
            yield GridRow(sensor_id, paths, "".join(map(str, state.tolist())), ",".join(map(str, percent.tolist())))

    def ticks(self) -> list[tuple[float, str]]:
        """Labels for months or for days, each with its place as a percentage of the width."""
        count = len(self.days)
        if count > MOST_DAYS_WITH_DAY_TICKS:
            month_starts = [(place, day) for place, day in enumerate(self.days) if day.day == 1]
            labels = {place: f"{day:%Y}" if day.month == 1 else f"{day:%b}" for place, day in month_starts}
        else:
            stride = math.ceil(count / MOST_DAY_TICKS)
            labels = {place: f"{day.day} {day:%b}" for place, day in list(enumerate(self.days))[::stride]}
        return [(100 * place / count, label) for place, label in labels.items() if place / count < LAST_TICK_SHARE]
