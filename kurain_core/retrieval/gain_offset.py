"""ΔG for every day and channel pair, from the evidence of all days."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.float64]
"""[day, pair], NaN where there is nothing."""

SOURCES = ("plateaus", "earlier", "later", "operator", "none")


@dataclass(frozen=True)
class Rules:
    window_days: int
    percentile: float
    agreement_db: float
    convincing_minutes: int
    """One plateau this long is support enough; shorter ones need a second day."""
    max_gain_offset_db: float


def _percentile(values: Table, percentile: float) -> Table:
    """Down each column, leaving NaN out: `np.nanpercentile`, without its loop over columns."""
    ordered, last = np.sort(values, axis=0), (np.isfinite(values).sum(axis=0) - 1).clip(0)
    position, column = last * percentile / 100, np.arange(values.shape[1])
    below = position.astype(int)
    low, high = ordered[below, column], ordered[np.minimum(below + 1, last), column]
    return low + (position - below) * (high - low)


def supported_offsets(
    day_number: NDArray[np.int64], least_db: Table, plateau_db: Table, plateau_minutes: Table, rules: Rules
) -> Table:
    """The paper's low percentile of the daily least A - B over the trailing window, where plateaus bear it out.

    Without them the percentile is only the deepest fade so far, and would add rain that never fell.
    """
    offsets = np.full(least_db.shape, np.nan)
    pairs = np.flatnonzero(np.isfinite(plateau_db).any(axis=0))
    least_db, plateau_db, plateau_minutes = least_db[:, pairs], plateau_db[:, pairs], plateau_minutes[:, pairs]
    for day, first in enumerate(np.searchsorted(day_number, day_number - rules.window_days, side="right")):
        window = slice(first, day + 1)
        offset_db = _percentile(least_db[window], rules.percentile)
        agrees = np.abs(plateau_db[window] - offset_db) <= rules.agreement_db
        convincing = (agrees & (plateau_minutes[window] >= rules.convincing_minutes)).any(axis=0)
        supported = ((agrees.sum(axis=0) >= 2) | convincing) & (np.abs(offset_db) <= rules.max_gain_offset_db)
        offsets[day, pairs] = np.where(supported, offset_db, np.nan)
    return offsets


def _carried_forward(values: Table) -> Table:
    latest = np.maximum.accumulate(np.where(np.isfinite(values), np.arange(len(values))[:, None], 0), axis=0)
    return np.take_along_axis(values, latest, axis=0)


def choose_offsets(supported_db: Table, measured_db: Table, stated_db: Table) -> tuple[Table, NDArray[np.intp]]:
    """The best ΔG for each day, and its place in SOURCES.

    `measured_db` is from the operator's de-pointing or absorber intervals, and `stated_db` from the sensor list.
    """
    operator_db = _carried_forward(measured_db)
    for fallback_db in (_carried_forward(measured_db[::-1])[::-1], stated_db):
        operator_db = np.where(np.isnan(operator_db), fallback_db, operator_db)
    options = np.stack(
        [supported_db, _carried_forward(supported_db), _carried_forward(supported_db[::-1])[::-1], operator_db]
    )
    best = np.isfinite(options).argmax(axis=0)
    chosen_db = np.take_along_axis(options, best[None], axis=0)[0]
    return chosen_db, np.where(np.isnan(chosen_db), SOURCES.index("none"), best)
