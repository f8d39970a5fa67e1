"""Many channels' samples for one day, laid end to end so that whole-array operations serve them all."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from kurain_core.days import DAY_MINUTES, MINUTE_MS

Floats = NDArray[np.float32]
Mask = NDArray[np.bool_]
Index = NDArray[np.intp]
T = TypeVar("T", bound=np.generic)

DEFAULT_STEP_S = 60.0
STEPS_SAMPLED = 200
# From this length, filling each series in turn is quicker than `np.repeat`.
LONG_SAMPLES = 500


def joined(pieces: Sequence[NDArray[T]], dtype: type[T]) -> NDArray[T]:
    return np.concatenate(pieces).astype(dtype, copy=False) if pieces else np.empty(0, dtype)


def runs_of(mask: Mask) -> tuple[Index, Index]:
    """Where each run of True starts, and where it stops (one past its end)."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


@dataclass(frozen=True)
class Series:
    offsets: Index
    """Series `i` holds samples `offsets[i]` up to `offsets[i + 1]`."""
    time_ms: NDArray[np.int32]
    """Since midnight, rising within each series."""
    level_db: Floats

    @classmethod
    def of(cls, times_ms: Sequence[NDArray[Any]], levels_db: Sequence[NDArray[Any]]) -> "Series":
        offsets = np.cumsum([0, *map(len, times_ms)])
        return cls(offsets, joined(times_ms, np.int32), joined(levels_db, np.float32))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def slices(self) -> list[slice]:
        return [slice(start, stop) for start, stop in pairwise(self.offsets.tolist())]

    @cached_property
    def counts(self) -> Index:
        return np.diff(self.offsets)

    @cached_property
    def cell(self) -> NDArray[np.int32]:
        """Each sample's place in a flattened [series, minute] grid."""
        cell = self.spread(np.arange(len(self), dtype=np.int32) * DAY_MINUTES)
        cell += self.time_ms // MINUTE_MS
        return cell

    @cached_property
    def step_s(self) -> NDArray[np.float64]:
        """Each series' usual time between samples."""
        steps = np.full(len(self), DEFAULT_STEP_S)
        for row, part in enumerate(self.slices):
            time_ms = self.time_ms[part]
            if len(time_ms) > 1:
                stride = len(time_ms) // STEPS_SAMPLED + 1
                gaps = np.sort(time_ms[1::stride] - time_ms[:-1:stride])
                steps[row] = gaps[(len(gaps) - 1) // 2] / 1000
        return steps

    def spread(self, per_series: NDArray[T]) -> NDArray[T]:
        """One value for each series, repeated for each of its samples."""
        if len(self.time_ms) < LONG_SAMPLES * len(self):
            return np.repeat(per_series, self.counts)
        per_sample = np.empty(len(self.time_ms), per_series.dtype)
        for part, value in zip(self.slices, per_series, strict=True):
            per_sample[part] = value
        return per_sample

    def at_samples(self, grid: NDArray[T]) -> NDArray[T]:
        """For each sample, its minute's value in a [series, minute] grid."""
        return grid.take(self.cell)

    def row_of(self, sample: Index) -> Index:
        return np.searchsorted(self.offsets, sample, side="right") - 1

    def count(self, mask: Mask) -> Index:
        """How many of each series' samples are True."""
        return np.array([np.count_nonzero(mask[part]) for part in self.slices], np.intp)

    def pick(self, rows: Sequence[int], per_sample: NDArray[T]) -> NDArray[T]:
        """The part of an array over all samples that belongs to some of the series."""
        return joined([per_sample[self.slices[row]] for row in rows], per_sample.dtype.type)

    def take(self, rows: Sequence[int]) -> "Series":
        parts = [self.slices[row] for row in rows]
        return Series.of([self.time_ms[part] for part in parts], [self.level_db[part] for part in parts])

    def minute_means(self, usable: Mask) -> Floats:
        """[series, minute] means of the usable samples; NaN in a minute that has none."""
        means = np.empty((len(self), DAY_MINUTES), np.float32)
        # A series at a time, so that the sums stay in the processor's cache.
        for mean, part in zip(means, self.slices, strict=True):
            good = usable[part]
            minute = (self.time_ms[part][good] // MINUTE_MS).astype(np.intp)
            count = np.bincount(minute, minlength=DAY_MINUTES)
            mean[:] = np.bincount(minute, self.level_db[part][good], DAY_MINUTES) / np.where(count, count, np.nan)
        return means

    def level_at(self, rows: Index, time_ms: NDArray[np.int32], usable: Mask) -> Floats:
        """Levels at other times, from usable samples at most a step and a half away. Equal rows come together."""
        level_db = np.full(len(rows), np.nan, np.float32)
        for start, stop in pairwise([0, *(np.flatnonzero(np.diff(rows)) + 1), len(rows)] if len(rows) else []):
            row, wanted = rows[start], time_ms[start:stop]
            if row < 0 or not (good := usable[self.slices[row]]).any():
                continue
            times, levels = self.time_ms[self.slices[row]][good], self.level_db[self.slices[row]][good]
            after = np.searchsorted(times, wanted).clip(0, len(times) - 1)
            away_ms = np.minimum(abs(times[after] - wanted), abs(times[(after - 1).clip(0)] - wanted))
            level_db[start:stop] = np.where(
                away_ms <= 1500 * self.step_s[row], np.interp(wanted, times, levels), np.nan
            )
        return level_db
