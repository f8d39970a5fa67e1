"""The latest figures as lines of text."""

import math

from kurain_core.phrases import counted, printable
from kurain_core.pipeline.live.figures import WINDOW_MINUTES, Latest, Places, State, Totals, moment_of

# A period of which this much is known is not marked as partial.
WHOLE_SHARE = 0.995
REMARKS = {
    State.REPORTING: "",
    State.SILENT: "silent",
    State.SET_ASIDE: "set aside",
    State.NO_RATE: "no rain rate",
    State.CLOCK_AHEAD: "its clock is ahead",
}
LEGEND = (
    "Rain is in mm. A dash is unknown, not dry. A percentage is the known part of the period. "
    ">= marks a saturated sensor."
)


def duration_text(seconds: float) -> str:
    """A duration in round words, such as `4 min` or `3 days`."""
    if seconds < 120:
        return f"{seconds:.0f} s"
    if seconds < 7200:
        return f"{seconds / 60:.0f} min"
    if seconds < 2 * 86_400:
        return f"{seconds / 3600:.0f} h"
    return counted(round(seconds / 86_400), "day")


def _age_text(age_s: float) -> str:
    if math.isnan(age_s):
        return "no recent data"
    return f"{duration_text(-age_s)} ahead" if age_s < 0 else duration_text(age_s)


def _depth_text(totals: Totals, row: int) -> str:
    if math.isnan(totals.rain_mm[row]):
        return "-"
    text = f"{'>=' if totals.lower_bound[row] else ''}{totals.rain_mm[row]:.1f}"
    share = totals.known_share[row]
    return text if share >= WHOLE_SHARE else f"{text} ({share:.0%})"


def _table(places: Places, noun: str, now_ms: int) -> list[str]:
    rows = [[noun, "10 min", "1 h", "3 h", "24 h", "Age of data", ""]]
    for row, (name, age_s) in enumerate(zip(places.ids, places.age_s(now_ms).tolist(), strict=True)):
        depths = [_depth_text(places.windows[window], row) for window in WINDOW_MINUTES]
        rows.append([printable(name), *depths, _age_text(age_s), REMARKS[places.state[row]]])
    name_width, *widths, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "  ".join([name.ljust(name_width), *map(str.rjust, cells, widths), remark]).rstrip()
        for name, *cells, remark in rows
    ]


def summary_line(latest: Latest) -> str:
    """How old the data is, and how many sensors report."""
    if latest.newest_ms is None:
        return "There is no data up to the present. Put dumps in the campaign, or find the fault with `kurain check`."
    age = duration_text(max(latest.time_ms - latest.newest_ms, 0) / 1000)
    newest = f"The newest data is {age} old, from {moment_of(latest.newest_ms):%Y-%m-%d %H:%M} UTC."
    if latest.is_old(latest.time_ms):
        return f"{newest} Every sensor is silent, so the present rain is unknown."
    reporting = int((latest.sensors.state == State.REPORTING).sum())
    return f"{newest} Sensors reporting: {reporting:,} of {len(latest.sensors.ids):,}."


def figure_lines(latest: Latest) -> list[str]:
    """A table of the sensors and one of the areas. The age of the data comes last, where it stays in sight."""
    lines = [f"Rain in {latest.campaign} up to {moment_of(latest.time_ms):%Y-%m-%d %H:%M} UTC", ""]
    lines += _table(latest.sensors, "Sensor", latest.time_ms)
    if latest.areas.ids:
        lines += ["", *_table(latest.areas, "Area", latest.time_ms)]
    return [*lines, "", LEGEND, summary_line(latest)]
