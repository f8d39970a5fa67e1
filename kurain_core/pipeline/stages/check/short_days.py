"""Channels whose day has only just begun. They are judged with the day before, since a few minutes prove little.

A storm may fill all those minutes, and would pass for a fault. And a fault that lasts would not show in them yet.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from kurain_core.days import DAY_MS, ONE_DAY, YOUNG_DAY_MS
from kurain_core.pipeline.workspace.arrays import number_column
from kurain_core.pipeline.workspace.samples import read_samples
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.quality.flags import UNUSABLE, Flag, Flags, has
from kurain_core.quality.rain_fades import rain_walls_db
from kurain_core.quality.repeats import LEAST_STUCK_SAMPLES
from kurain_core.quality.samples import Limits, flag_samples, noise_db
from kurain_core.retrieval.series import Mask, Series


def day_before(work: Workspace, day: date) -> date | None:
    """The day before, if it has data and some channel's record of this one is short."""
    ingested = work.results.stamps("ingest")
    before = day - ONE_DAY
    return before if ingested[day].facts.get("short") and before in ingested else None


def _starts_at_lowest(level_db: np.ndarray) -> bool:
    """Whether a record starts with its lowest level, repeated, as when rain holds a receiver at its floor."""
    return bool((level_db[:2] == np.fmin.reduce(level_db)).all())


def rows_in_doubt(work: Workspace, day: date, series: Series, accepted: Mask) -> list[int]:
    """The channels with a short record that the gate refused, that have too few samples, or that may be saturated."""
    if not day_before(work, day):
        return []
    dishes = work.campaign.network_on(day).dishes
    return [
        row
        for row, part in enumerate(series.slices)
        if series.counts[row]
        and series.time_ms[part.stop - 1] < YOUNG_DAY_MS
        and (
            not accepted[row]
            or series.counts[row] < LEAST_STUCK_SAMPLES
            or (row in dishes and _starts_at_lowest(series.level_db[part]))
        )
    ]


@dataclass(frozen=True)
class LastHours:
    """The 24 hours up to the last sample of some channels."""

    rows: list[int]
    """Each one's row in the day's network."""
    series: Series
    """Stamps count from the day's own midnight, so those of the day before are negative."""
    flags: Flags

    @classmethod
    def of(cls, work: Workspace, day: date, own: Series, rows: list[int], limits: Limits) -> "LastHours":
        """Join some rows of the day's `own` series to the day before, and flag them as one record."""
        network = work.campaign.network_on(day)
        channels = [network.channels[row] for row in rows]
        before = read_samples(work, day - ONE_DAY, channels).series
        times_ms = []
        levels_db = []
        for row, earlier in zip(rows, before.slices, strict=True):
            part = own.slices[row]
            recent = before.time_ms[earlier] > own.time_ms[part.stop - 1]
            times_ms.append(np.append(before.time_ms[earlier][recent] - DAY_MS, own.time_ms[part]))
            levels_db.append(np.append(before.level_db[earlier][recent], own.level_db[part]))
        series = Series.of(times_ms, levels_db)
        is_snr = np.array([channel.quantity == "snr" for channel in channels], bool)
        all_walls_db = rain_walls_db(network)
        walls_db = {index: all_walls_db[row] for index, row in enumerate(rows) if row in all_walls_db}
        return cls(rows, series, flag_samples(series, is_snr, {}, limits, walls_db))

    def mark_saturated(self, own: Series, own_flags: Flags) -> None:
        """Flag, in place, the day's samples at a floor to which rain led down before midnight."""
        for row, part in zip(self.rows, self.series.slices, strict=True):
            pinned = has(self.flags[part][-own.counts[row] :], Flag.SATURATED)
            flags = own_flags[own.slices[row]]
            flags[pinned] = (flags[pinned] & ~(Flag.STUCK | Flag.OUTAGE).bit) | Flag.SATURATED.bit

    def _figures(self, own: Series, own_flags: Flags) -> dict[str, np.ndarray]:
        """Those of the gate's figures that a few minutes can distort, for the whole 24 hours."""
        series = self.series
        flags = self.flags.copy()
        for row, part in zip(self.rows, series.slices, strict=True):
            first = own.offsets[row]
            # A receiver that only the days around show to be frozen was frozen before midnight too.
            if has(own_flags[first : first + 1], Flag.STUCK).any():
                flags[part][series.level_db[part] == own.level_db[first]] |= Flag.STUCK.bit
            flags[part][-own.counts[row] :] = own_flags[own.slices[row]]
        usable = ~has(flags, UNUSABLE)
        return {
            "usable_samples": series.count(usable),
            "step_s": series.step_s,
            "noise_db": noise_db(series, usable),
            "out_of_range_share": series.count(has(flags, Flag.OUT_OF_RANGE)) / series.counts,
            "stuck_share": series.count(has(flags, Flag.STUCK)) / series.counts,
        }

    def widened(self, summary: pa.Table, own: Series, own_flags: Flags) -> pa.Table:
        """The day's summary, in which these channels have the better of the day's figures and the 24 hours'.

        So a sensor that was mended yesterday is not held to its fault.
        """
        for name, figures in self._figures(own, own_flags).items():
            values = summary[name].to_numpy().copy()
            own_values = values[self.rows]
            if name == "step_s":
                own_values = np.where(own.counts[self.rows] > 1, own_values, np.nan)
            better = np.fmax if name == "usable_samples" else np.fmin
            values[self.rows] = better(own_values, figures)
            summary = summary.set_column(summary.column_names.index(name), name, number_column(values))
        return summary
