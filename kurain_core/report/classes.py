"""Errors by the class of the gauge's rain, and whether they cancel in the totals."""

from typing import NamedTuple

import numpy as np

from kurain_core.evaluate.paired_sums import HOUR_S
from kurain_core.evaluate.rates import Rates
from kurain_core.evaluate.scores import score
from kurain_core.report import evidence
from kurain_core.report.section import Context, once_per_report
from kurain_core.report.tables import Row
from kurain_core.report.wording import millimetres, signed_percent


class Intensity(NamedTuple):
    """A class of the gauge's hourly rate: where it begins, and how a sentence names its hours."""

    from_mm_h: float
    hours: str


# Ten tips of 0.25 mm must reach 2.5 mm/h, though their sum in 32 bits may fall just short.
ROUNDING = 1 - 1e-6
INTENSITIES = {
    "dry": Intensity(0, "the gauge's dry hours"),
    "light, under 2.5": Intensity(1e-9, "light rain"),
    "moderate, 2.5 to 10": Intensity(2.5, "moderate rain"),
    "heavy, 10 to 50": Intensity(10, "heavy rain"),
    "violent, from 50": Intensity(50, "violent rain"),
}
# These say nothing within a class, since the gauge decides the class.
WET_DRY_SCORES = ("mcc", "hit_rate", "false_rate")
# Errors are said to cancel from this much rain on each side, and from this share of the gauge's total.
LEAST_CANCELLED_MM = 2
LEAST_CANCELLED_SHARE = 0.05
# A class is named if it holds this share of the error on its side.
LEAST_NAMED_SHARE = 0.15


def class_row(class_name: str, rates: Rates, pair_count: int) -> Row:
    """The scores of one class. Its steps, hours and depths are all those of the mean pair."""
    scores = {name: value for name, value in score(rates).items() if name not in WET_DRY_SCORES}
    scores["hours"] = float(rates.hours.sum(dtype=float))
    for name in ("steps", "hours", "gauge_mm", "link_mm"):
        scores[name] = (scores[name] or 0) / pair_count
    return {"class": class_name, "pairs": pair_count, **scores}


def intensity_rows(hourly: Rates) -> list[Row]:
    """A row for each class of the gauge's hourly rate that occurs."""
    names = list(INTENSITIES)
    codes = np.digitize(hourly.gauge_mm_h, [ROUNDING * each.from_mm_h for each in INTENSITIES.values()]) - 1
    pair_count = len(np.unique(hourly.pair))
    return [class_row(names[code], hourly.where(codes == code), pair_count) for code in np.unique(codes)]


@once_per_report
def best_intensity_rows(context: Context) -> list[Row]:
    """The classes of all channels, each by its best method. There are none unless a gauge had hourly rain."""
    hourly = evidence.best_rates(context, HOUR_S)
    return intensity_rows(hourly) if hourly and hourly.gauge_mm_h.any() else []


def _error_mm(row: Row) -> float:
    return row["link_mm"] - row["gauge_mm"]


def _describe(row: Row) -> str:
    hours = INTENSITIES[row["class"]].hours
    if row["bias"] is None:
        return f"in {hours} ({millimetres(row['link_mm'])} mm)"
    depths = f"{millimetres(row['link_mm'])} mm against {millimetres(row['gauge_mm'])} mm"
    return f"in {hours} ({signed_percent(row['bias'])}: {depths})"


def cancelling_errors(context: Context) -> str | None:
    """The sentences on too much rain in some classes and too little in others. None if little cancels."""
    rows = best_intensity_rows(context)
    excess_mm = sum(max(_error_mm(row), 0) for row in rows)
    shortfall_mm = sum(max(-_error_mm(row), 0) for row in rows)
    gauge_mm = sum(row["gauge_mm"] for row in rows)
    if min(excess_mm, shortfall_mm) < max(LEAST_CANCELLED_MM, LEAST_CANCELLED_SHARE * gauge_mm):
        return None
    over = [_describe(row) for row in rows if _error_mm(row) >= LEAST_NAMED_SHARE * excess_mm]
    under = [_describe(row) for row in rows if -_error_mm(row) >= LEAST_NAMED_SHARE * shortfall_mm]
    subject = "The link" if rows[0]["pairs"] == 1 else "On average, a link"
    return (
        f"The totals hide errors that cancel. {subject} measured too much {' and '.join(over)}, "
        f"but too little {' and '.join(under)}."
    )
