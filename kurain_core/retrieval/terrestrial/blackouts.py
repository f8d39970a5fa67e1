"""Rain that fades a link below what its receiver hears. The gap is the heaviest part of the storm."""

import numpy as np
from numpy.typing import NDArray

from kurain_core.days import DAY_MS
from kurain_core.retrieval.rain.lost_lock import LONGEST_MS, Sides, bound_gaps
from kurain_core.retrieval.series import Floats, Index, Mask, Series

# A gap beside a stronger level, or a shallower fade, is the logger's, and stays unknown.
WEAK_DBM = -65.0
LEAST_FADE_DB = 10.0


def missed_stamps(time_ms: NDArray[np.int32], received_dbm: Floats) -> NDArray[np.int32]:
    """The stamps of the rows that a logger left out beside a deep fade, from one channel's day."""
    known_dbm = received_dbm[np.isfinite(received_dbm)]
    if len(known_dbm) < 2 or known_dbm.min() > WEAK_DBM:
        return time_ms[:0]
    dry_dbm = float(np.percentile(known_dbm, 90))
    deep = received_dbm <= min(WEAK_DBM, dry_dbm - LEAST_FADE_DB / 2)
    step_ms = int(np.median(np.diff(time_ms)))
    # A gap may run on through midnight, so the nearest stamps of the days around stand in for their rows.
    day_before_ms = int(time_ms[0]) % step_ms - step_ms
    day_after_ms = DAY_MS + (int(time_ms[-1]) - DAY_MS) % step_ms
    time_ms = np.hstack([day_before_ms, time_ms, day_after_ms])
    deep = np.pad(deep, 1)
    apart_ms = np.diff(time_ms)
    gaps = np.flatnonzero((apart_ms > 1.5 * step_ms) & (apart_ms <= LONGEST_MS) & (deep[:-1] | deep[1:]))
    stamps = (np.arange(time_ms[gap] + step_ms, time_ms[gap + 1] - step_ms // 2, step_ms) for gap in gaps)
    return np.hstack([time_ms[:0], *stamps]).astype(np.int32)


def is_blackout(sides: Sides) -> Mask:
    """Beside which of these levels a gap is a blackout."""
    return (sides.fade_db >= LEAST_FADE_DB) & (sides.received_dbm <= WEAK_DBM)


def bound_blackouts(
    series: Series, lost: Mask, in_rain: Mask, baseline_db: Floats, received_dbm: Floats, beyond: Sides | None = None
) -> tuple[Index, Floats]:
    """`bound_gaps` for a link: the lost samples next to a deep fade, and a level that each was at or below."""
    return bound_gaps(series, lost, in_rain, baseline_db, received_dbm, beyond, lambda _, sides: is_blackout(sides))
