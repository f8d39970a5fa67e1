"""A report's figures. Users' names go in the captions and never reach matplotlib, which would read $ as mathtext."""

import base64
import io
from datetime import date

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kurain_core.report.evidence import Curve, Row
from kurain_core.report.wording import number

# Okabe and Ito's colours, with dashes for those who print in grey.
METHOD_STYLES = {
    "dual": ("#0072B2", "-"),
    "floor": ("#CC79A7", "-"),
    "standard": ("#D55E00", "--"),
    "snr": ("#009E73", "-."),
}
OTHER_STYLE = ("#CC79A7", ":")
INK, BLUE, PALE_BLUE, NO_DATA = "#222222", "#0072B2", "#A6D4F0", "#E4E4E4"
# For ticks a year, month, day, hour, minute and second apart.
TICKS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"]
FIRST_TICKS = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
DAY = np.timedelta64(1, "D")
SHADED_GAP = np.timedelta64(3, "h")


def _axes(width_in: float, height_in: float, first: date, last: date, label: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width_in, height_in), layout="constrained")
    axes = figure.subplots()
    days = (last - first).days + 1
    # Whole multiples would set the 29th beside the 1st, so days are counted off evenly.
    locator = dates.AutoDateLocator(minticks=3, maxticks=round(width_in * 1.4), interval_multiples=not 3 <= days < 92)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(
        dates.ConciseDateFormatter(locator, formats=TICKS, zero_formats=FIRST_TICKS, show_offset=False)
    )
    axes.set(xlim=(np.datetime64(first), np.datetime64(last) + DAY), xlabel="Date (UTC)", ylabel=label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#DDDDDD", linewidth=0.6)
    axes.set_axisbelow(True)
    return figure, axes


def _shade(axes: Axes, starts: np.ndarray, ends: np.ndarray, label: str) -> None:
    if len(starts):
        left, right = dates.date2num(starts), dates.date2num(ends)
        spans = list(zip(left, right - left, strict=True))
        transform = axes.get_xaxis_transform()
        axes.broken_barh(spans, (0, 1), transform=transform, facecolor=NO_DATA, zorder=0, label=label)


def _as_uri(figure: Figure) -> str:
    sink = io.BytesIO()
    figure.savefig(sink, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(sink.getvalue()).decode()


def cumulative(curve: Curve, first: date, last: date, *, alone: bool) -> str:
    """A link's methods and its gauge, with the time that they do not share in grey."""
    figure, axes = _axes(8 if alone else 5, 3.4, first, last, "Cumulative rain (mm)")
    rows = next(iter(curve.totals.values()))
    ends = rows["time"].to_numpy()
    starts = ends - np.maximum(rows["seconds"].to_numpy(), 3600).astype("timedelta64[s]")

    def draw(name: str, totals_mm: np.ndarray, colour: str, dashes: str, width: float) -> None:
        levels = np.column_stack([np.append(0, totals_mm[:-1]), totals_mm]).ravel()
        label = f"{name}, {number(totals_mm[-1], 0 if totals_mm[-1] >= 10 else 1)} mm"
        axes.plot(
            np.column_stack([starts, ends]).ravel(),
            levels,
            color=colour,
            ls=dashes,
            lw=width,
            label=label,
            clip_on=False,
            zorder=3,
        )

    draw("gauge", rows["gauge_mm"].to_numpy(), INK, "-", 2.4)
    for method, totals in curve.totals.items():
        draw(method, totals["link_mm"].to_numpy(), *METHOD_STYLES.get(method, OTHER_STYLE), 1.5)
    gap_starts, gap_ends = np.append(np.datetime64(first), ends), np.append(starts, np.datetime64(last) + DAY)
    long = gap_ends - gap_starts >= SHADED_GAP
    _shade(axes, gap_starts[long], gap_ends[long], "not compared")
    axes.set_ylim(0, max(axes.get_ylim()[1], 1))
    axes.set_xlim(*dates.date2num([min(starts[0], gap_starts[0]), max(ends[-1], gap_ends[-1])]))
    figure.legend(loc="outside upper center", ncols=4 if alone else 2, frameon=False)
    return _as_uri(figure)


def daily_rain(days: list[Row], first: date, last: date) -> str:
    """The network's rain day by day, with days that have no data in grey."""
    figure, axes = _axes(8, 3, first, last, "Rain (mm per day)")
    known = [row for row in days if row["known_share"]]
    starts = np.array([row["day"] for row in known], "datetime64[D]")
    medians, highest = ([row[column] for row in known] for column in ("median_rain_mm", "max_rain_mm"))
    noons = dates.date2num(starts) + 0.5
    if highest != medians:
        axes.bar(noons, highest, 0.85, color=PALE_BLUE, label="wettest link")
    axes.bar(noons, medians, 0.85, color=BLUE, label="median link" if highest != medians else "link rain")
    gap_starts, gap_ends = np.append(np.datetime64(first), starts + DAY), np.append(starts, np.datetime64(last) + DAY)
    _shade(axes, gap_starts[gap_ends > gap_starts], gap_ends[gap_ends > gap_starts], "no data")
    axes.set_ylim(0, max(axes.get_ylim()[1], 1))
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return _as_uri(figure)
