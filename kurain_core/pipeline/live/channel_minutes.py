"""Each channel's rain by the minute, from the stored table `spells`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from kurain_core.campaign.sensors import Channel
from kurain_core.days import HOUR_MS, MINUTE_MS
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
    step_ms: np.ndarray
    """The usual step of the sample's channel."""
    accepted: np.ndarray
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
    newest_ms: np.ndarray
    """As [channel]: the last stamp, which may be after the present. NaN if there is none."""
    newest_known_ms: np.ndarray
    """The last stamp that has a rain rate."""
    step_ms: np.ndarray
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


def _spells_of(table: pa.Table) -> Spells:
    counts = pc.list_value_length(table["time"]).to_numpy()
    time_ms = list_values(table, "time").view(np.int64)

    def by_sample(name: str) -> np.ndarray:
        return np.repeat(table[name].to_numpy(), counts)

    def values(name: str, absent: float) -> np.ndarray:
        # An earlier version stored days without their range and saturation.
        if name not in table.column_names:
            return np.full(len(time_ms), absent)
        return pc.list_flatten(table[name]).to_numpy()

    return Spells(
        row=by_sample("row"),
        start_ms=time_ms,
        end_ms=time_ms + list_values(table, "stands_ms"),
        step_ms=by_sample("step_s") * 1000,
        accepted=by_sample("accepted"),
        rates_mm_h=[values(name, np.nan) for name in RATE_COLUMNS],
        saturated=values("saturated", False),
    )


def _day_spells(results: Results, day: date, row_of: dict[tuple[str, str], int]) -> Iterator[Spells]:
    """A day's samples by each channel's best method, in blocks that bound the memory."""
    table = results.read("spells", day)
    # `daily` has the same rows, in the same order.
    daily = results.read("daily", day, ["step_s", "accepted"])
    names = zip(table["sensor_id"].to_pylist(), table["channel"].to_pylist(), strict=True)
    rows = pa.array([row_of.get(name, -1) for name in names], pa.int64())
    table = table.append_column("row", rows).append_column("step_s", daily["step_s"])
    table = table.append_column("accepted", daily["accepted"]).filter(pc.field("best") & (pc.field("row") >= 0))
    for first in range(0, len(table), RETRIEVALS_AT_ONCE):
        spells = _spells_of(table.slice(first, RETRIEVALS_AT_ONCE))
        if len(spells.row):
            yield spells


def _add_minutes(minutes: ChannelMinutes, spells: Spells, next_start_ms: np.ndarray) -> None:
    """Add each known sample to the minutes that it overlaps. `next_start_ms` is each channel's first later stamp."""
    count = minutes.known_share.shape[1]
    origin_ms = minutes.end_ms - count * MINUTE_MS
    from_ms = np.maximum(spells.start_ms - origin_ms, 0)
    to_ms = np.minimum(np.minimum(spells.end_ms, next_start_ms[spells.row]), minutes.end_ms) - origin_ms
    samples = np.flatnonzero((to_ms > from_ms) & np.isfinite(spells.rates_mm_h[0]))
    if not len(samples):
        return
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


def _note_newest(minutes: ChannelMinutes, spells: Spells) -> None:
    """Keep what the newest sample of each channel says of it, unless a later day has said it."""
    last_stamp_ms = np.fmax(spells.start_ms, spells.end_ms - spells.step_ms)
    known = np.isfinite(spells.rates_mm_h[0])
    np.fmax.at(minutes.newest_ms, spells.row, last_stamp_ms)
    np.fmax.at(minutes.newest_known_ms, spells.row[known], last_stamp_ms[known])
    newest = np.flatnonzero(last_stamp_ms == minutes.newest_ms[spells.row])
    minutes.set_aside[spells.row[newest]] = ~spells.accepted[newest]
    minutes.step_ms[spells.row[newest]] = np.nan_to_num(spells.step_ms[newest])


def channel_minutes(
    results: Results, channels: Sequence[Channel], days: Sequence[date], end_ms: int, count: int
) -> ChannelMinutes:
    """The `count` minutes up to `end_ms`, from those of `days` that are stored. No two channels share a name."""
    shape = (len(channels), count)
    minutes = ChannelMinutes(
        end_ms,
        depths_mm=np.zeros((len(RATE_COLUMNS), *shape), np.float32),
        known_share=np.zeros(shape, np.float32),
        saturated=np.zeros(shape, bool),
        newest_ms=np.full(len(channels), np.nan),
        newest_known_ms=np.full(len(channels), np.nan),
        step_ms=np.zeros(len(channels)),
        set_aside=np.zeros(len(channels), bool),
    )
    row_of = {(channel.sensor_id, channel.channel): row for row, channel in enumerate(channels)}
    next_start_ms = np.full(len(channels), end_ms)
    for day in sorted(days, reverse=True):
        first_ms = next_start_ms.copy()
        for spells in _day_spells(results, day, row_of):
            _add_minutes(minutes, spells, next_start_ms)
            _note_newest(minutes, spells)
            np.minimum.at(first_ms, spells.row, spells.start_ms)
        next_start_ms = first_ms
    np.minimum(minutes.known_share, 1, out=minutes.known_share)
    return minutes
