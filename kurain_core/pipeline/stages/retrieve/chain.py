"""The steps from levels to rain that dishes and terrestrial links share.

Each kind takes a `Block` of retrievals, flags its minutes, puts bounds in place of levels lost in storms, and picks
the samples that may be wet. Only those are turned into rain, since most of any day is dry.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kurain_core.days import DAY_MINUTES
from kurain_core.pipeline.stages.retrieve.inputs import HEAVIEST_MM_H, DayInputs
from kurain_core.pipeline.stages.retrieve.retrieval import Retrieval, RetrievedRain
from kurain_core.pipeline.workspace.tables.freezing_level import FreezingMinutes
from kurain_core.quality.flags import NO_FADE, NO_RAIN_RATE, Flag, Flags, has
from kurain_core.retrieval.rain.lost_lock import Sides
from kurain_core.retrieval.series import Floats, Index, Mask, Series
from kurain_core.threads import map_in_threads

# Small enough to stay in the processor's cache, and to bound memory.
BLOCK_SAMPLES = 500_000


@dataclass(frozen=True)
class Candidates:
    """The samples of a block that may be wet. Each array has a value for each of them."""

    sample: Index
    """Its index among all the block's samples."""
    cell: Index
    """Its index in a flattened [retrieval, minute] grid."""
    wet: Mask
    """Whether it counts as wet. One that does not has no rain, but the high end of its range may."""

    @cached_property
    def retrieval_of(self) -> Index:
        """Its retrieval's index in the block."""
        return self.cell // DAY_MINUTES


@dataclass(frozen=True)
class Block:
    """Some retrievals of one kind of path, with their share of the day's inputs. Grids are [retrieval, minute]."""

    inputs: DayInputs
    retrievals: Sequence[Retrieval]
    rows: list[int]
    """Each retrieval's row in the arrays of `inputs`."""
    series: Series
    flags: Flags
    """For each sample. A copy, which the steps change in place."""
    dry_db: Floats
    wet: Mask
    freezing: FreezingMinutes

    @classmethod
    def of(cls, inputs: DayInputs, retrievals: Sequence[Retrieval]) -> "Block":
        """The block of these retrievals."""
        rows = [retrieval.row for retrieval in retrievals]
        return cls(
            inputs=inputs,
            retrievals=retrievals,
            rows=rows,
            series=inputs.series.take(rows),
            flags=inputs.series.pick(rows, inputs.sample_flags),
            dry_db=inputs.baseline_db[rows],
            wet=inputs.wet[rows],
            freezing=inputs.freezing.by_minute([retrieval.channel.sensor_id for retrieval in retrievals]),
        )

    def per_retrieval(self, figure: Callable[[Retrieval], float]) -> Floats:
        """A figure of each retrieval."""
        return np.array([figure(retrieval) for retrieval in self.retrievals], np.float32)

    def altitude_m(self) -> Floats:
        """Each sensor's altitude, as a column that broadcasts against a grid."""
        return self.per_retrieval(lambda retrieval: retrieval.channel.altitude_m)[:, None]

    def far_under_usual_level(self) -> Mask:
        """The minutes whose dry level is so low that the signal counts as lost."""
        return self.dry_db < self.inputs.lost_below_db[self.rows, None]

    def fades_beyond(self) -> Sides:
        """Each retrieval's deep fades across the two midnights."""
        return Sides(*(figures[:, self.rows] for figures in self.inputs.beyond))

    def wet_samples(self) -> Mask:
        """The samples that lie in wet minutes and have a fade."""
        return self.series.at_samples(self.wet) & ~has(self.flags, NO_FADE)

    def flag_minutes(self, minute_flags: Flags) -> None:
        """Give each sample the flags of its minute."""
        if minute_flags.any():
            self.flags[:] |= self.series.at_samples(minute_flags)

    def levels_with_bounds(self, bounded: Index, bound_db: Floats, cleared: Flag, reason: Flag) -> Floats:
        """The levels, with a bound in place of each that was lost in a storm.

        Those samples lose the flags `cleared`, and are flagged as saturated and with the `reason`.
        """
        level_db = self.series.level_db.copy()
        level_db[bounded] = bound_db
        self.flags[bounded] = (self.flags[bounded] & ~cleared.bit) | (Flag.SATURATED | reason).bit
        return level_db

    def candidates(self, possibly_wet: Mask, surely_wet: Flag) -> Candidates:
        """The samples with a fade that lie in a wet minute or one that is `possibly_wet`, or have the given flag."""
        in_minutes = self.series.at_samples(self.wet | possibly_wet)
        sample = np.flatnonzero(in_minutes | has(self.flags, surely_wet))
        sample = sample[~has(self.flags[sample], NO_FADE)]
        cell = self.series.cell_of(sample)
        return Candidates(sample, cell, wet=self.wet.take(cell) | has(self.flags[sample], surely_wet))


def _blank_unknown_rates(rain: RetrievedRain) -> None:
    """Flag the rates beyond belief, and leave no rate at a sample whose flags say that it has none. In place."""
    rain.flags[rain.candidates[rain.rain_mm_h > HEAVIEST_MM_H]] |= Flag.IMPLAUSIBLE.bit
    unknown = np.flatnonzero(has(rain.flags[rain.candidates], NO_RAIN_RATE))
    for rates_mm_h in (rain.rain_mm_h, rain.rain_low_mm_h, rain.rain_high_mm_h, *(rain.shifted_mm_h or ())):
        rates_mm_h[unknown] = np.nan


def retrieve_in_blocks(
    inputs: DayInputs, retrievals: Sequence[Retrieval], rain_of: Callable[[Block], RetrievedRain]
) -> list[RetrievedRain]:
    """The rain of some retrievals of one kind, by that kind's `rain_of`, in blocks that are computed side by side."""
    longest = max(DAY_MINUTES, inputs.series.counts.max(initial=0))
    size = max(1, BLOCK_SAMPLES // longest)

    def retrieve(first: int) -> RetrievedRain:
        rain = rain_of(Block.of(inputs, retrievals[first : first + size]))
        _blank_unknown_rates(rain)
        return rain

    return map_in_threads(retrieve, range(0, len(retrievals), size))
