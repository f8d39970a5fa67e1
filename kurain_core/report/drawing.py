"""What all of a report's figures share: colours, sizes, axes, and embedding in the page."""

import base64
import io

from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, with dashes and markers for those who print in grey.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
BROWN = "#8C510A"
INK = "#222222"
GREY = "#777777"
PALE_BLUE = "#A6D4F0"
NO_DATA = "#E4E4E4"
METHOD_STYLES = {
    "dual": (BLUE, "-", "o"),
    "floor": (PURPLE, "-", "D"),
    "standard": (VERMILION, "--", "s"),
    "snr": (GREEN, "-.", "^"),
    "path": (ORANGE, "-", "v"),
    "min_max": (SKY, "--", "P"),
    "msg": (BROWN, "-.", "X"),
}
# For ticks a year, month, day, hour, minute and second apart.
TICKS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"]
FIRST_TICKS = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]


def method_style(method: str) -> tuple[str, str, str]:
    """The colour, dashes and marker of a retrieval method."""
    return METHOD_STYLES.get(method, (GREY, ":", "*"))


def style_axes(axes: Axes, x_label: str, y_label: str) -> None:
    """Label the axes, and give them the report's light frame and grid."""
    axes.set(xlabel=x_label, ylabel=y_label, axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#DDDDDD", linewidth=0.6)


def set_date_ticks(axes: Axes, most_ticks: int, *, on_round_dates: bool = True) -> None:
    """Label the x axis with short dates or times."""
    locator = dates.AutoDateLocator(minticks=3, maxticks=most_ticks, interval_multiples=on_round_dates)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(
        dates.ConciseDateFormatter(locator, formats=TICKS, zero_formats=FIRST_TICKS, show_offset=False)
    )


def legend(figure: Figure, columns: int) -> None:
    """Put the legend above the axes."""
    figure.legend(loc="outside upper center", ncols=columns, frameon=False, fontsize=9, columnspacing=1.2)


def as_uri(figure: Figure, *, raster: bool = False) -> str:
    """The figure as a data URI, for an `img` element. `raster` keeps a figure of many thousand marks small."""
    sink = io.BytesIO()
    if raster:
        media_type = "image/png"
        figure.savefig(sink, format="png", dpi=150, metadata={"Software": None})
    else:
        media_type = "image/svg+xml"
        figure.savefig(sink, format="svg", metadata={"Date": None, "Creator": None})
    return f"data:{media_type};base64," + base64.b64encode(sink.getvalue()).decode()
