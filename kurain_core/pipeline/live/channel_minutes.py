"""Each channel's rain by the minute, from the stored table `spells`."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from kurain_core.campaign.sensors import Channel
from kurain_core.days import DAY_MINUTES, HOUR_MS, MINUTE_MS
from kurain_core.pipeline.live.figures import RainMinutes
from kurain_core.pipeline.workspace.arrays import list_values
from kurain_core.store.results import Results

RETRIEVALS_AT_ONCE = 512
RATE_COLUMNS = ("rain_mm_h", "rain_low_mm_h", "rain_high_mm_h")


class Spells(NamedTuple):
    """The samples of some retrievals, in order of retrieval and time."""

    row: np.ndarray
    """The position of each sample's channel."""
    start_ms: np.ndarray
    end_ms: np.ndarray
    rates_mm_h: list[np.ndarray]
    """For each of `RATE_COLUMNS`."""
    saturated: np.ndarray


@dataclass(frozen=True, eq=False)
class ChannelMinutes:
    """Signal channels' depths of rain in the minutes up to the present, each as [channel, minute]."""

    end_ms: int
    depths_mm: np.ndarray
    """As [(rain, low, high), channel, minute]. Time that is unknown adds 0."""
    known_share: np.ndarray
    saturated: np.ndarray
    known_until_ms: np.ndarray
    """As [channel]: the end of the last sample that has a rain rate, or 0."""
    step_ms: np.ndarray
    """The usual time between samples, or 0."""
    set_aside: np.ndarray
    """Whether a gate refused the newest day that has samples."""

    def averaged(self, ids: list[str], place_of_channel: Sequence[int]) -> RainMinutes:
        """The rain of places that each have one or more channels: the mean of those that know each minute."""
        count = len(place_of_channel)
        members = sparse.csr_array(
            (np.ones(count, np.float32), (place_of_channel, np.arange(count))), (len(ids), count)
        )
        known_share = np.zeros((len(ids), self.known_share.shape[1]), np.float32)
        for place, shares in zip(place_of_channel, self.known_share, strict=True):
            np.maximum(known_share[place], shares, out=known_share[place])
        summed_share = members @ self.known_share
        scale = known_share / np.where(summed_share > 0, summed_share, 1)
        rain_mm, low_mm, high_mm = ((members @ depth_mm) * scale for depth_mm in self.depths_mm)
        return RainMinutes(ids, self.end_ms, rain_mm, low_mm, high_mm, known_share, members @ self.saturated > 0)


def _spells_of(table: pa.Table, lone_ms: np.ndarray) -> Spells:
    """`lone_ms` is how long each channel's sample stands if it is the day's only one, and otherwise 0."""
    counts = pc.list_value_length(table["time"]).to_numpy()
    time_ms = list_values(table, "time").view(np.int64)
    row = np.repeat(table["row"].to_numpy(), counts)

    def values(name: str, absent: float) -> np.ndarray:
        # An earlier version stored days without their range and saturation.
        if name not in table.column_names:
            return np.full(len(time_ms), absent)
        return pc.list_flatten(table[name]).to_numpy()

    return Spells(
        row=row,
        start_ms=time_ms,
        end_ms=time_ms + np.where(lone_ms[row] > 0, lone_ms[row], list_values(table, "stands_ms")),
        rates_mm_h=[values(name, np.nan) for name in RATE_COLUMNS],
        saturated=values("saturated", False),
    )


def _best_rows(results: Results, day: date, row_of: dict[tuple[str, str], int]) -> pa.Table:
    """A day's spells by each channel's best method, with the channel's `row`, its step and the gates' verdict."""
    table = results.read("spells", day)
    # `daily` has the same rows, in the same order.
    daily = results.read("daily", day, ["samples", "step_s", "accepted"])
    names = zip(table["sensor_id"].to_pylist(), table["channel"].to_pylist(), strict=True)
    table = table.append_column("row", pa.array([row_of.get(name, -1) for name in names], pa.int64()))
    for name in daily.column_names:
        table = table.append_column(name, daily[name])
    return table.filter(pc.field("best") & (pc.field("row") >= 0) & (pc.field("samples") > 0))


def _add_minutes(minutes: ChannelMinutes, spells: Spells, until_ms: np.ndarray) -> None:
    """Add each known sample to the minutes that it overlaps."""
    count = minutes.known_share.shape[1]
    origin_ms = minutes.end_ms - count * MINUTE_MS
    # A day's last sample may stand beyond the next day's first, and no time may count twice.
    from_ms = np.maximum(np.maximum(spells.start_ms, minutes.known_until_ms[spells.row]) - origin_ms, 0)
    to_ms = np.minimum(spells.end_ms, until_ms[spells.row]) - origin_ms
    samples = np.flatnonzero((to_ms > from_ms) & np.isfinite(spells.rates_mm_h[0]))
    if not len(samples):
        return
    np.maximum.at(minutes.known_until_ms, spells.row[samples], origin_ms + to_ms[samples])
    # A piece is the part of a sample that lies in one minute.
    first_minute = from_ms[samples] // MINUTE_MS
    pieces = (to_ms[samples] - 1) // MINUTE_MS - first_minute + 1
    sample = np.repeat(samples, pieces)
    minute = np.arange(len(sample)) + np.repeat(first_minute - (pieces.cumsum() - pieces), pieces)
    length_ms = np.minimum(to_ms[sample], (minute + 1) * MINUTE_MS) - np.maximum(from_ms[sample], minute * MINUTE_MS)
    cells = spells.row[sample] * count + minute
    np.add.at(minutes.known_share.reshape(-1), cells, (length_ms / MINUTE_MS).astype(np.float32))
    for depth_mm, rate_mm_h in zip(minutes.depths_mm, spells.rates_mm_h, strict=True):
        np.add.at(depth_mm.reshape(-1), cells, (rate_mm_h[sample] * length_ms / HOUR_MS).astype(np.float32))
    minutes.saturated.reshape(-1)[cells[spells.saturated[sample]]] = True


def channel_minutes(
    results: Results, channels: Sequence[Channel], days: Sequence[date], end_ms: int, heard_ms: np.ndarray
) -> ChannelMinutes:
    """The 24 hours up to `end_ms`, from the stored rain of some days. No two channels share a name.

    Nothing counts beyond a step after a channel's `heard_ms`, since a blackout is filled in beyond the end of a record.
    """
    shape = (len(channels), DAY_MINUTES)
    minutes = ChannelMinutes(
        end_ms,
        depths_mm=np.zeros((len(RATE_COLUMNS), *shape), np.float32),
        known_share=np.zeros(shape, np.float32),
        saturated=np.zeros(shape, bool),
        known_until_ms=np.zeros(len(channels), np.int64),
        step_ms=np.zeros(len(channels)),
        set_aside=np.zeros(len(channels), bool),
    )
    row_of = {(channel.sensor_id, channel.channel): row for row, channel in enumerate(channels)}
    for day in sorted(days):
        table = _best_rows(results, day, row_of)
        rows = table["row"].to_numpy()
        minutes.set_aside[rows] = ~table["accepted"].to_numpy()
        # A day's first sample shows no step yet, so that of the day before holds.
        lone = (table["samples"].to_numpy() == 1) & (minutes.step_ms[rows] > 0)
        minutes.step_ms[rows[~lone]] = 1000 * table["step_s"].to_numpy()[~lone]
        lone_ms = np.zeros(len(channels), np.int64)
        lone_ms[rows[lone]] = minutes.step_ms[rows[lone]]
        until_ms = np.minimum(heard_ms + np.maximum(minutes.step_ms, MINUTE_MS), end_ms).astype(np.int64)
        for first in range(0, len(table), RETRIEVALS_AT_ONCE):
            _add_minutes(minutes, _spells_of(table.slice(first, RETRIEVALS_AT_ONCE), lone_ms), until_ms)
    np.minimum(minutes.known_share, 1, out=minutes.known_share)
    return minutes
