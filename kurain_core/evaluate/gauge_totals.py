"""Daily totals of gauges, judged against what can fall and against the instruments around them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

LEAST_SHARE = 0.8
"""The part of a day that two instruments must know for their totals to be compared, unless they know equal parts."""
EQUAL_SHARES = 0.05
WET_DAY_MM = 2.0
LEAST_AROUND_MM = 3.0
MOST_NEIGHBOURS = 8
MAJORITY = 2 / 3
FAR_OFF = 5.0
"""A ratio of totals that neither the rain's patchiness nor a link's bias explains."""
FAR_OFF_ON_A_DAY = 3.0
# One shower can miss a neighbour, so a few days prove less, and only at close range.
MANY_WET_DAYS = 3
FAR_OFF_ON_FEW_DAYS = 7.0
NEAR_KM = 5.0
REACH_KM = 20.0
# These lie below the world's records, but nearly all gauges that pass them are misread.
MOST_IN_A_DAY_MM = 600.0
MOST_IN_A_MONTH_MM = 2000.0
MONTH_DAYS = 30
MOST_IN_AN_HOUR_MM = 150.0
DURATION_EXPONENT = 0.475
"""How record depths grow with their duration."""


@dataclass(frozen=True)
class Totals:
    """An instrument's rain on each of a run of days."""

    name: str
    rain_mm: np.ndarray
    """NaN on a day that is unknown or set aside."""
    known_share: np.ndarray


class Comparison(NamedTuple):
    """A gauge's rain and a neighbour's, over the days that both know."""

    neighbour: str
    gauge_mm: float
    neighbour_mm: float
    side: int
    """1 if the gauge has far more, day after day; -1 if it has far less; otherwise 0."""

    @property
    def ratio(self) -> float:
        """The gauge's total over the neighbour's."""
        return self.gauge_mm / self.neighbour_mm


def _compared(gauge: Totals, neighbour: Totals, distance_km: float, days: slice) -> Comparison | None:
    """Two instruments' totals, or None if they prove nothing. One that saw next to no rain may be broken."""
    well_known = np.minimum(gauge.known_share, neighbour.known_share) >= LEAST_SHARE
    equally_known = np.abs(gauge.known_share - neighbour.known_share) <= EQUAL_SHARES
    common = ((well_known | equally_known) & np.isfinite(gauge.rain_mm + neighbour.rain_mm))[days]
    gauge_mm = gauge.rain_mm[days][common]
    neighbour_mm = neighbour.rain_mm[days][common]
    if neighbour_mm.sum() < LEAST_AROUND_MM or gauge_mm.sum() <= 0:
        return None
    ratio = gauge_mm.sum() / neighbour_mm.sum()
    more_mm, less_mm = (gauge_mm, neighbour_mm) if ratio > 1 else (neighbour_mm, gauge_mm)
    # A wrong unit scales the rain of every day. A day that one instrument missed altogether says nothing of it.
    wet = (np.maximum(more_mm, less_mm) >= WET_DAY_MM) & (np.minimum(more_mm, less_mm) > 0)
    has_many_days = wet.sum() >= MANY_WET_DAYS
    if not wet.any() or (distance_km > NEAR_KM and not has_many_days):
        return None
    daily_ratios = more_mm[wet] / less_mm[wet]
    is_steady = np.mean(daily_ratios >= FAR_OFF_ON_A_DAY) >= MAJORITY
    lesser_ratio = min(max(ratio, 1 / ratio), more_mm[wet].sum() / less_mm[wet].sum())
    is_far_off = is_steady and lesser_ratio >= (FAR_OFF if has_many_days else FAR_OFF_ON_FEW_DAYS)
    side = int(np.sign(ratio - 1)) if is_far_off else 0
    return Comparison(neighbour.name, float(gauge_mm.sum()), float(neighbour_mm.sum()), side)


def within_reach(others: Sequence[Totals], distances_km: np.ndarray) -> list[tuple[Totals, float]]:
    """The instruments that are near enough to judge a gauge, with their distances, the nearest first."""
    nearest_first = np.argsort(distances_km, kind="stable")
    return [(others[at], float(distances_km[at])) for at in nearest_first[distances_km[nearest_first] <= REACH_KM]]


def comparisons(gauge: Totals, neighbours: Sequence[tuple[Totals, float]], days: slice) -> list[Comparison]:
    """A gauge's comparisons with those of its nearest neighbours that prove something."""
    found = []
    for neighbour, distance_km in neighbours:
        if comparison := _compared(gauge, neighbour, distance_km, days):
            found.append(comparison)
        if len(found) == MOST_NEIGHBOURS:
            break
    return found


def far_off(found: Sequence[Comparison]) -> list[Comparison]:
    """The comparisons that find a gauge far off to one side, in order of ratio, if they are a clear majority."""
    for side in (1, -1):
        agreeing = [comparison for comparison in found if comparison.side == side]
        if len(agreeing) >= MAJORITY * len(found):
            return sorted(agreeing, key=lambda comparison: comparison.ratio)
    return []


class Excess(NamedTuple):
    """More rain than is plausible in a length of time."""

    rain_mm: float
    duration_s: int
    day: int
    """The place of the day on which that time ends."""


def excess(rain_mm: np.ndarray, heaviest_mm: np.ndarray, interval_s: int) -> Excess | None:
    """The first of a day, a month and an interval in which a gauge's rain is implausible.

    `rain_mm` holds each day's total and `heaviest_mm` its largest reading, with 0 for the days not to be judged.
    """
    monthly_mm = np.convolve(rain_mm, np.ones(MONTH_DAYS))[: len(rain_mm)]
    limits = (
        (rain_mm, 86_400, MOST_IN_A_DAY_MM),
        (monthly_mm, MONTH_DAYS * 86_400, MOST_IN_A_MONTH_MM),
        (heaviest_mm, interval_s, MOST_IN_AN_HOUR_MM * (max(interval_s, 60) / 3600) ** DURATION_EXPONENT),
    )
    for depths_mm, duration_s, most_mm in limits:
        if depths_mm.max() > most_mm:
            return Excess(float(depths_mm.max()), duration_s, int(depths_mm.argmax()))
    return None
