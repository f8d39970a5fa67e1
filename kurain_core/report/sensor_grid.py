"""The sensor-by-day grid as SVG paths. Runs of like days are one shape, so a year stays light."""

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
HEIGHT = 10


def runs(values: np.ndarray) -> Iterator[tuple[int, int]]:
    """The start and length of each run of equal values."""
    edges = np.flatnonzero(np.r_[True, values[1:] != values[:-1], True])
    return zip(edges[:-1].tolist(), np.diff(edges).tolist(), strict=True)


@dataclass(frozen=True)
class GridRow:
    sensor_id: str
    paths: dict[str, str]
    states: str
    """A digit for each day: its place in STATES."""
    percents: str


@dataclass(frozen=True)
class SensorGrid:
    sensors: list[str]
    days: list[date]
    state: np.ndarray
    """For each sensor and day, a place in STATES."""
    completeness: np.ndarray

    def rows(self) -> Iterator[GridRow]:
        names = list(STATES)
        percents = np.floor(np.nan_to_num(self.completeness) * 100 + 1e-6).astype(int)
        # A partial day is a bar as high as it is complete, so it differs by shape too.
        heights = np.where(self.state == names.index("partial"), (percents // 10).clip(2, 8), HEIGHT)
        for sensor_id, state, height, percent in zip(self.sensors, self.state, heights, percents, strict=True):
            paths: dict[str, str] = {}
            for start, length in runs(state * 100 + height):
                name = names[state[start]]
                paths[name] = paths.get(name, "") + f"M{start} {HEIGHT}h{length}v-{height[start]}h-{length}z"
            yield GridRow(sensor_id, paths, "".join(map(str, state.tolist())), ",".join(map(str, percent.tolist())))

    def ticks(self) -> list[tuple[float, str]]:
        """Labels, each with its place as a percentage of the width."""
        count = len(self.days)
        if count > 100:
            marks = [(n, f"{day:%Y}" if day.month == 1 else f"{day:%b}") for n, day in enumerate(self.days)]
            marks = [mark for mark, day in zip(marks, self.days, strict=True) if day.day == 1]
        else:
            marks = [(n, f"{day.day} {day:%b}") for n, day in enumerate(self.days)][:: -(-count // 10)]
        return [(100 * n / count, label) for n, label in marks if n / count < 0.96]
