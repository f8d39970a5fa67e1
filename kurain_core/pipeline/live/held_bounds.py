"""The lower bounds of channels that a storm has just taken, and that have no samples to carry them.

A link's logger may write no rows in a blackout, and a day of nothing but blanks is not stored. In both cases, the
stored rain gets the bound only once the channel has logged a level again.
"""

from collections.abc import Collection, Sequence
from datetime import date

import numpy as np

from kurain_core.campaign.sensors import Channel, ChannelKey
from kurain_core.days import MINUTE_MS, start_ms
from kurain_core.pipeline.live.channel_minutes import ChannelMinutes
from kurain_core.pipeline.stages.retrieve.midnights import read_fades_beyond
from kurain_core.pipeline.workspace.arrays import grid, read_channel_table
from kurain_core.pipeline.workspace.samples import read_samples
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.retrieval.rain.lost_lock import REACH_MS, Sides, blank_is_lost_lock
from kurain_core.retrieval.rain.uncertainty import SATURATED_FACTOR
from kurain_core.retrieval.terrestrial.blackouts import is_blackout


def _lost_before_midnight(work: Workspace, day: date) -> dict[ChannelKey, int]:
    """Each channel that has no sample on a day and was in a deep fade before it, with that fade's last time."""
    if not work.results.stamps("baseline")[day].facts.get("fades_beyond"):
        return {}
    channels = work.campaign.network_on(day).channels
    beyond = read_fades_beyond(work, day)
    is_snr = np.array([channel.quantity == "snr" for channel in channels]) & work.settings.retrieval.bound_lost_lock
    lost = is_blackout(beyond)[0] | (is_snr & blank_is_lost_lock(beyond)[0])
    lost &= read_channel_table(work, "quality", day, ["samples"])["samples"].to_numpy() == 0
    return {channels[row].key: start_ms(day) + int(beyond.time_ms[0, row]) for row in np.flatnonzero(lost)}


def _blacked_out(work: Workspace, day: date, suspects: Collection[ChannelKey]) -> dict[ChannelKey, int]:
    """Those of some terrestrial channels whose record of a day ends in a deep fade, with that fade's last time."""
    links = {row: each for row, each in work.campaign.network_on(day).terrestrial.items() if each.key in suspects}
    if not links:
        return {}
    dry_db = grid(read_channel_table(work, "baseline", day, ["baseline_db"]), "baseline_db")
    samples = read_samples(work, day, list(links.values()))
    lost_at_ms = {}
    for (row, channel), levels in zip(links.items(), samples.terrestrial.values(), strict=True):
        last = np.flatnonzero(np.isfinite(levels.level_db))[-1:]
        time_ms = levels.time_ms[last]
        fade_db = dry_db[row, time_ms // MINUTE_MS] - levels.level_db[last]
        if is_blackout(Sides(time_ms, levels.level_db[last], fade_db, levels.received_dbm[last])).any():
            lost_at_ms[channel.key] = start_ms(day) + int(time_ms[0])
    return lost_at_ms


def _hold(minutes: ChannelMinutes, row: int, lost_at_ms: int, heard_ms: float) -> None:
    """Hold a channel's last rate, in place, as far as a bound reaches and up to the minute of `heard_ms`."""
    known_until_ms = minutes.known_until_ms[row]
    origin_ms = minutes.end_ms - minutes.known_share.shape[1] * MINUTE_MS
    until_ms = int(min(lost_at_ms + REACH_MS + MINUTE_MS, heard_ms + MINUTE_MS, minutes.end_ms))
    last = (known_until_ms - 1 - origin_ms) // MINUTE_MS
    held = slice(last + 1, (until_ms - origin_ms) // MINUTE_MS)
    # A fade that has no rain rate, as when a gate refused it, bounds nothing.
    if known_until_ms <= lost_at_ms or not 0 < held.start < held.stop:
        return
    rain_mm, low_mm, high_mm = minutes.depths_mm[:, row, last] / minutes.known_share[row, last]
    if rain_mm > 0:
        minutes.depths_mm[:, row, held] = [[rain_mm], [low_mm], [max(high_mm, SATURATED_FACTOR * rain_mm)]]
        minutes.known_share[row, held] = 1
        minutes.saturated[row, held] = True
        minutes.known_until_ms[row] = until_ms


def hold_bounds(
    work: Workspace, day: date, channels: Sequence[Channel], minutes: ChannelMinutes, network_heard_ms: float
) -> None:
    """Add the bounds of the newest day to the minutes, in place. They end where most sensors' records do."""
    # A day that has dumps, while most sensors have no level on it, is one of blanks.
    heard_ms = network_heard_ms if network_heard_ms >= start_ms(day) else minutes.end_ms
    stopped = (minutes.known_until_ms > start_ms(day)) & (minutes.known_until_ms <= network_heard_ms)
    suspects = {channels[row].key for row in np.flatnonzero(stopped).tolist()}
    lost_at_ms = _lost_before_midnight(work, day) | _blacked_out(work, day, suspects)
    for row, channel in enumerate(channels):
        if channel.key in lost_at_ms:
            _hold(minutes, row, lost_at_ms[channel.key], heard_ms)
