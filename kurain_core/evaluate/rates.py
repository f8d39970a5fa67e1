"""Paired rain rates at several steps, kept small by counting the steps in which both stayed dry."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa

from kurain_core.days import DAY_MS, MINUTE_MS
from kurain_core.evaluate.series import coded, times_ms

STEPS_S = (900, 1800, 3600, 3 * 3600, 6 * 3600, 86_400)
# As in sql/paired.sql.
LEAST_COVERAGE = np.float32(0.8)
# The rule of Zhao et al. on the gauge's rates within 5 minutes either side, or in the neighbouring intervals.
CONVECTIVE_MM_H, STRATIFORM_MM_H, STEADY_MM_H = 5.0, 0.5, 1.5
TYPE_REACH_MS, TYPE_LONGEST_S = 5 * MINUTE_MS, 900
RAIN_TYPES = ("convective", "stratiform", "other")


class PairKey(NamedTuple):
    gauge_id: str
    sensor_id: str
    channel: str
    method: str


@dataclass(frozen=True)
class Rates:
    """Each row stands for `count` steps of the pair numbered `pair`."""

    pair: np.ndarray
    gauge_mm_h: np.ndarray
    link_mm_h: np.ndarray
    count: np.ndarray
    hours: np.ndarray
    rainy_day: np.ndarray
    """Whether either instrument saw rain that day."""

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def where(self, chosen: np.ndarray) -> "Rates":
        return Rates(*(values[chosen] for values in vars(self).values()))


@dataclass(frozen=True)
class PairedRates:
    pairs: list[PairKey]
    by_step: dict[int, Rates]
    by_type: dict[str, Rates]
    """On the gauges' own intervals, where the gauge had rain."""

    def by_method(self, rates: Rates) -> dict[str, Rates]:
        names, codes = np.unique([key.method for key in self.pairs], return_inverse=True)
        found = {str(name): rates.where(codes[rates.pair] == code) for code, name in enumerate(names)}
        return {name: own for name, own in found.items() if len(own.pair)}

    def by_pair(self, rates: Rates) -> dict[PairKey, Rates]:
        order = np.argsort(rates.pair, kind="stable")
        numbers, starts = np.unique(rates.pair[order], return_index=True)
        return {
            self.pairs[number]: rates.where(rows)
            for number, rows in zip(numbers, np.split(order, starts[1:]), strict=False)
        }


def rain_types(time_ms: np.ndarray, rate_mm_h: np.ndarray, reach_ms: np.ndarray, at: np.ndarray) -> np.ndarray:
    """For the readings numbered `at`, a place in RAIN_TYPES."""
    first = np.searchsorted(time_ms, time_ms[at] - reach_ms[at])
    last = np.searchsorted(time_ms, time_ms[at] + reach_ms[at], "right")
    mean, square = (
        (running[last] - running[first]) / (last - first)
        for running in (np.append(0, np.cumsum(rate_mm_h**power)) for power in (1, 2))
    )
    steady = square - mean**2 <= STEADY_MM_H**2
    return np.select([~steady & (mean > CONVECTIVE_MM_H), steady & (mean > STRATIFORM_MM_H)], [0, 1], 2)


def _rates(
    pair: np.ndarray, gauge_mm: np.ndarray, link_mm: np.ndarray, seconds: np.ndarray, rainy: np.ndarray
) -> Rates:
    wet, hours = (gauge_mm > 0) | (link_mm > 0), seconds / 3600
    counts = np.bincount(pair[~wet])
    dry = np.flatnonzero(counts)
    zeros, pairs = np.zeros(len(dry)), np.append(pair[wet], dry)
    return Rates(
        pairs.astype(np.int32),
        np.append(gauge_mm[wet] / hours[wet], zeros).astype(np.float32),
        np.append(link_mm[wet] / hours[wet], zeros).astype(np.float32),
        np.append(np.ones(wet.sum()), counts[dry]).astype(np.int32),
        np.append(hours[wet], np.bincount(pair[~wet], hours[~wet])[dry]).astype(np.float32),
        rainy[pairs],
    )


def paired_rates(days: Iterable[pa.Table], intervals_s: Mapping[str, int]) -> PairedRates:
    """From each day's `compare` table. A step is made of whole gauge intervals, and counts when 80% of it does."""
    numbers: dict[PairKey, int] = {}
    by_step: dict[int, list[Rates]] = defaultdict(list)
    by_type: dict[str, list[Rates]] = defaultdict(list)
    for whole in days:
        table = whole.filter(whole["coverage"].to_numpy() >= LEAST_COVERAGE)
        if not len(table):
            continue
        columns = [coded(table[name]) for name in PairKey._fields]
        begins = np.append(True, np.any([codes[1:] != codes[:-1] for codes, _ in columns], axis=0))
        keys = [PairKey(*(words[codes[row]] for codes, words in columns)) for row in np.flatnonzero(begins)]
        number, run = np.array([numbers.setdefault(key, len(numbers)) for key in keys]), np.cumsum(begins) - 1
        gauge_mm, link_mm, seconds = (table[name].to_numpy() for name in ("gauge_mm", "link_mm", "interval_s"))
        nominal_s = np.array([intervals_s.get(key.gauge_id, seconds.max()) for key in keys])
        pair, of_day_ms = number[run], (times_ms(table) - 1) % DAY_MS
        rainy = np.bincount(pair, gauge_mm + link_mm, len(numbers)) > 0
        for step_s in STEPS_S:
            steps = 86_400 // step_s
            cell = run * steps + of_day_ms // (step_s * 1000)
            sums = [np.bincount(cell, values, len(keys) * steps) for values in (gauge_mm, link_mm, seconds)]
            # An interval shortened by a clock change is whole all the same.
            covered = np.bincount(cell, minlength=len(keys) * steps) * nominal_s.repeat(steps) / step_s
            if (counts := (covered >= 0.8) & (step_s % nominal_s == 0).repeat(steps)).any():
                gauge, link, length = (each[counts] for each in sums)
                by_step[step_s].append(_rates(number.repeat(steps)[counts], gauge, link, length, rainy))
        if len(at := np.flatnonzero((gauge_mm > 0) & (seconds <= TYPE_LONGEST_S))):
            reach_ms = np.maximum(seconds * 1000, TYPE_REACH_MS)
            types = rain_types(run * 3 * DAY_MS + of_day_ms, gauge_mm * 3600 / seconds, reach_ms, at)
            for code in np.unique(types):
                own = at[types == code]
                by_type[RAIN_TYPES[code]].append(_rates(pair[own], gauge_mm[own], link_mm[own], seconds[own], rainy))
    return PairedRates(
        list(numbers),
        {step_s: Rates.joined(by_step[step_s]) for step_s in sorted(by_step)},
        {name: Rates.joined(by_type[name]) for name in RAIN_TYPES if name in by_type},
    )
