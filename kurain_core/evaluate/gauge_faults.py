"""Gauges that disagree with the instruments around them, in the ways that a blocked funnel or a wrong clock would."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kurain_core.days import DAY_MS, HOUR_MS, MINUTE_MS, QUARTER_MS
from kurain_core.evaluate.neighbourhood import NEIGHBOUR_KM, nearest_neighbours
from kurain_core.evaluate.records import Clock, RainRecord
from kurain_core.fields.tracks import distances_km

WET_DAY_MM = 5.0
LEAST_WET_DAYS = 3
# A blocked gauge catches under this share of its neighbours' rain on each wet day,
BLOCKED_SHARE = 0.1
# and under this share over the whole spell.
BLOCKED_SPELL_SHARE = 3 * BLOCKED_SHARE
# One day is evidence enough if every neighbour had this much, and the gauge under this share of the driest.
SOAKED_DAY_MM = 10.0
MISSED_SHARE = 0.03
LEAST_SOAKED_NEIGHBOURS = 3
SOAKED_REACH_KM = 20.0
# A storm can take half an hour to cross the neighbourhood, and no time zone is over 14 hours from UTC.
LEAST_SHIFT_MS = 45 * MINUTE_MS
MOST_SHIFT_MS = 14 * HOUR_MS
# A shift must bring the correlation up to LEAST_R, and raise it by LEAST_R_GAIN.
LEAST_R = 0.6
LEAST_R_GAIN = 0.15


@dataclass(frozen=True)
class Blockage:
    """A run of wet days on which a gauge caught almost nothing."""

    start_ms: int
    end_ms: int
    wet_days: int
    gauge_mm: float
    neighbours_mm: float


@dataclass(frozen=True)
class Shift:
    """The error of a gauge's clock, with its correlation to its neighbours before and after undoing it."""

    late_ms: int
    """Negative when the gauge's stamps are early."""
    r_as_stamped: float
    r_shifted: float


@dataclass(frozen=True)
class GaugeVerdict:
    """The faults found in one gauge, if any, and how much evidence there was."""

    gauge_id: str
    neighbours: int
    wet_days: int
    """Days that the gauge knows, and on which its neighbours had enough rain to judge it by."""
    blockages: list[Blockage]
    shift: Shift | None

    @property
    def judged(self) -> bool:
        """Whether there were enough wet days to find a fault."""
        return self.wet_days >= LEAST_WET_DAYS


def _median_mm_h(records: Sequence[RainRecord], clock: Clock) -> np.ndarray:
    """The median of the known rates in each step, so that one faulty neighbour does not accuse a healthy gauge."""
    # Sorting puts the unknown ones last.
    ordered = np.sort([record.rates_on(clock) for record in records], axis=0)
    count = np.isfinite(ordered).sum(axis=0)
    steps = np.arange(clock.count)
    return (ordered[(count - 1) // 2, steps] + ordered[count // 2, steps]) / 2


def _blockages(gauge_mm: np.ndarray, neighbours_mm: np.ndarray, wet_days: np.ndarray, clock: Clock) -> list[Blockage]:
    """The long runs of wet days that the gauge missed. `wet_days` holds positions in the daily totals."""
    missed = gauge_mm[wet_days] < BLOCKED_SHARE * neighbours_mm[wet_days]
    runs = np.flatnonzero(np.diff(missed, prepend=False, append=False)).reshape(-1, 2)
    blockages = []
    for start, stop in runs:
        days = wet_days[start:stop]
        if len(days) < LEAST_WET_DAYS:
            continue
        spell = slice(days[0], days[-1] + 1)
        # Rain that turns up on the days between was stamped wrongly, not lost.
        if np.nansum(gauge_mm[spell]) < BLOCKED_SPELL_SHARE * np.nansum(neighbours_mm[spell]):
            start_ms, end_ms = clock.edges_ms[[spell.start, spell.stop]].tolist()
            blockages.append(Blockage(start_ms, end_ms, len(days), gauge_mm[days].sum(), neighbours_mm[days].sum()))
    return blockages


def _correlation_or_zero(x: np.ndarray, y: np.ndarray) -> float:
    """Pearson's r over the steps that both know. It is 0 where either is constant, as nothing then speaks for a lag."""
    both_known = np.isfinite(x + y)
    if not both_known.any():
        return 0.0
    x = x[both_known]
    y = y[both_known]
    x = x - x.mean()
    y = y - y.mean()
    scale = np.sqrt((x @ x) * (y @ y))
    return float(x @ y / scale) if scale > 1e-9 else 0.0


def _shift(gauge: RainRecord, neighbours: Sequence[RainRecord], period: Clock) -> Shift | None:
    """The lag at which the gauge follows its neighbours best, if it is clearly better than no lag."""
    # Use the finest step that a neighbour can give.
    for step_ms in (QUARTER_MS, HOUR_MS, DAY_MS):
        clock = gauge.coarsened(step_ms, period)
        fitting = [record for record in neighbours if record.fits(clock)]
        if fitting:
            break
    else:
        return None
    # Roots keep one cloudburst from deciding the matter.
    gauge_roots = np.sqrt(gauge.rates_on(clock).clip(0))
    neighbour_roots = np.sqrt(_median_mm_h(fitting, clock).clip(0))
    most_steps = max(1, MOST_SHIFT_MS // clock.step_ms)
    padded = np.pad(gauge_roots, most_steps, constant_values=np.nan)
    r_by_lag = [
        _correlation_or_zero(padded[start : start + clock.count], neighbour_roots)
        for start in range(2 * most_steps + 1)
    ]
    best = int(np.argmax(r_by_lag))
    r_as_stamped = r_by_lag[most_steps]
    late_ms = (best - most_steps) * clock.step_ms
    if abs(late_ms) >= LEAST_SHIFT_MS and r_by_lag[best] >= max(LEAST_R, r_as_stamped + LEAST_R_GAIN):
        return Shift(late_ms, r_as_stamped, r_by_lag[best])
    return None


def _neighbours(gauge: RainRecord, others: Sequence[RainRecord], days: Clock, reach_km: float) -> list[RainRecord]:
    fitting = [record for record in others if record is not gauge and record.fits(days)]
    places = np.array([record.place for record in fitting]).reshape(-1, 2)
    apart_km = distances_km(np.array([gauge.place]), places)[0]
    return [fitting[index] for index in nearest_neighbours(apart_km, reach_km=reach_km)]


def missed_soakings(gauge: RainRecord, others: Sequence[RainRecord], period: Clock) -> list[Blockage]:
    """The single days on which a gauge caught next to nothing, while all its neighbours had much rain."""
    days = gauge.coarsened(DAY_MS, period)
    neighbours = _neighbours(gauge, others, days, SOAKED_REACH_KM)
    if not neighbours:
        return []
    neighbours_mm = 24 * np.array([record.rates_on(days) for record in neighbours])
    gauge_mm = 24 * gauge.rates_on(days)
    driest_mm = np.fmin.reduce(neighbours_mm)
    soaked = (driest_mm >= SOAKED_DAY_MM) & (np.isfinite(neighbours_mm).sum(axis=0) >= LEAST_SOAKED_NEIGHBOURS)
    edges_ms = days.edges_ms.tolist()
    return [
        Blockage(edges_ms[day], edges_ms[day + 1], 1, gauge_mm[day], driest_mm[day])
        for day in np.flatnonzero(soaked & (gauge_mm < MISSED_SHARE * driest_mm))
    ]


def judge_gauge(gauge: RainRecord, others: Sequence[RainRecord], period: Clock) -> GaugeVerdict:
    """Look for a blockage and a wrong clock, against the median of the gauge's nearest neighbours among `others`."""
    days = gauge.coarsened(DAY_MS, period)
    neighbours = _neighbours(gauge, others, days, NEIGHBOUR_KM)
    if not neighbours:
        return GaugeVerdict(gauge.name, neighbours=0, wet_days=0, blockages=[], shift=None)
    gauge_mm = 24 * gauge.rates_on(days)
    neighbours_mm = 24 * _median_mm_h(neighbours, days)
    wet_days = np.flatnonzero(np.isfinite(gauge_mm) & (neighbours_mm >= WET_DAY_MM))
    shift = _shift(gauge, neighbours, period) if len(wet_days) >= LEAST_WET_DAYS else None
    blockages = _blockages(gauge_mm, neighbours_mm, wet_days, days)
    return GaugeVerdict(gauge.name, len(neighbours), len(wet_days), blockages, shift)
