"""Plain charts as SVG inside the page, which `parts.chart` writes.

They stretch to any width while their text keeps its size, so they read on a phone. They also cost far less to make
than a matplotlib figure, which counts when each day has a report.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from kurain_core.days import DAY_MS, HOUR_MS, start_ms
from kurain_core.report.drawing import BROWN, GREY, PALETTE
from kurain_core.report.sensor_grid import runs

# The units across and up a chart, as in the viewBox of `parts.chart`.
SIZE = 1000
# Dots that lie nearer than this many units are drawn once.
DOT_SPACING = 3
# As many labels, and letters in them, as fit across a phone.
MOST_TICKS = 6
LETTERS_ACROSS = 36
MOST_DAYS_WITH_DAY_TICKS = 92
SHADE = "#ECECEC"
LINE_COLOURS = (*PALETTE, BROWN, "#5B3FA8", "#8A9A00", "#B0003A", "#00585E", "#8C8C8C")
Kind = Literal["line", "bold", "guide", "dots", "fine", "area"]
"""How a mark is painted: a class in report.css."""


@dataclass(frozen=True)
class Axis:
    """An axis from `low` to `high`, with the values to label. A `root` axis spreads out the low values."""

    label: str
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]
    root: bool = False

    def share(self, values: ArrayLike) -> np.ndarray:
        """How far along the axis each value lies, from 0 to 1."""
        share = ((np.asarray(values, float) - self.low) / (self.high - self.low)).clip(0, 1)
        return np.sqrt(share) if self.root else share


def number_axis(label: str, high: float, low: float = 0) -> Axis:
    """An axis with round ticks that holds `low` and `high`."""
    ticks = np.asarray(MaxNLocator(MOST_TICKS - 1, steps=[1, 2, 5, 10]).tick_values(low, high)).round(9)
    # Adding zero turns -0 into 0.
    return Axis(label, ticks[0], ticks[-1], [(tick, f"{tick + 0:,g}".replace("-", "−")) for tick in ticks])


def root_axis(label: str, high: float) -> Axis:
    """A square-root axis from zero, on which light rain is not crowded into a corner by the heaviest."""
    high = 1.05 * max(high, 1)
    rounded = [digit * 10.0**power for power in range(-1, math.ceil(math.log10(high))) for digit in (1, 2, 5)]
    ticks = [tick for tick in rounded if high / 20 <= tick <= high]
    return Axis(label, 0, high, [(tick, f"{tick:,g}") for tick in (0, *ticks)], root=True)


def time_axis(first: date, last: date) -> Axis:
    """An axis in Unix milliseconds, from the start of one day to the end of another."""
    days = [first + timedelta(offset) for offset in range((last - first).days + 1)]
    low_ms = start_ms(first)
    high_ms = start_ms(last) + DAY_MS
    if first == last:
        hours = [(low_ms + hour * HOUR_MS, f"{hour:02}:00") for hour in range(0, 24, 6)]
        return Axis("Time (UTC)", low_ms, high_ms, hours)
    if len(days) <= MOST_DAYS_WITH_DAY_TICKS:
        ticks = [(start_ms(day), f"{day.day} {day:%b}") for day in days]
        if 2 * len(days) <= MOST_TICKS:
            ticks += [(start_ms(day) + DAY_MS // 2, "12:00") for day in days]
    else:
        form = "%b" if first.year == last.year else "%b ’%y"
        ticks = [(start_ms(day), day.strftime(form)) for day in days if day.day == 1]
    return Axis("Date (UTC)", low_ms, high_ms, thinned(ticks))


def thinned(ticks: Sequence[tuple[float, str]]) -> Sequence[tuple[float, str]]:
    """Evenly spaced ticks, few enough for their labels to fit."""
    most = min(MOST_TICKS, LETTERS_ACROSS // max(len(label) for _, label in ticks))
    return ticks[:: math.ceil(len(ticks) / most)]


def _line_path(points: np.ndarray) -> str:
    """The SVG path through points, without those that add nothing: repeats, and those within a straight stretch."""
    points = np.delete(points, 1 + np.flatnonzero((points[1:] == points[:-1]).all(axis=1)), axis=0)
    headings = np.sign(np.diff(points, axis=0))
    level_or_upright = (headings[1:] == headings[:-1]).all(axis=1) & (headings[1:] == 0).any(axis=1)
    corners = np.delete(points, 1 + np.flatnonzero(level_or_upright), axis=0)
    return "M" + " ".join(f"{across},{down}" for across, down in corners.tolist()) if len(corners) else ""


class Mark(NamedTuple):
    """One SVG path of a chart. With a label, it is in the legend."""

    kind: Kind
    path: str
    colour: str
    label: str


@dataclass
class Chart:
    """Two axes, and the marks between them. Later marks cover earlier ones."""

    x: Axis
    y: Axis
    marks: list[Mark] = field(default_factory=list)

    def _points(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """The known points as [point, (across, down)], in whole units."""
        points = SIZE * np.column_stack([self.x.share(x), 1 - self.y.share(y)])
        return points[np.isfinite(points).all(axis=1)].round().astype(int)

    def _add(self, kind: Kind, path: str, colour: str, label: str) -> None:
        if path:
            self.marks.append(Mark(kind, path, colour, label))

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, label: str = "", kind: Kind = "line") -> None:
        """Join the points. An unknown `y` breaks the line."""
        x_values = np.asarray(x, float)
        y_values = np.asarray(y, float)
        pieces = (
            [slice(start, start + length) for start, length in runs(np.isfinite(y_values))] if len(y_values) else []
        )
        path = "".join(_line_path(self._points(x_values[piece], y_values[piece])) for piece in pieces)
        self._add(kind, path, colour, label)

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str, label: str = "", *, fine: bool = False) -> None:
        """Put a dot on each known point."""
        points = self._points(x, y)
        _, distinct = np.unique(points // DOT_SPACING @ [SIZE, 1], return_index=True)
        path = "".join(f"M{across},{down}h0" for across, down in points[distinct].tolist())
        self._add("fine" if fine else "dots", path, colour, label)

    def bars(self, starts: ArrayLike, ends: ArrayLike, heights: ArrayLike, colour: str, label: str = "") -> None:
        """Draw a bar over each stretch of the x axis. An unknown height gets none."""
        boxes = SIZE * np.column_stack([self.x.share(starts), self.x.share(ends), 1 - self.y.share(heights)])
        path = "".join(
            f"M{left:.1f},{SIZE}V{top:.0f}H{right:.1f}V{SIZE}z" for left, right, top in boxes.tolist() if top < SIZE
        )
        self._add("area", path, colour, label)

    def shade(self, starts: np.ndarray, ends: np.ndarray, label: str) -> None:
        """Draw grey bands over stretches of the x axis."""
        self.bars(starts, ends, np.full(len(starts), self.y.high), SHADE, label)

    def diagonal(self) -> None:
        """Draw the line on which both axes are equal. They must have the same scale."""
        ends = [self.x.low, self.x.high]
        self.line(ends, ends, GREY, "equal", "guide")
