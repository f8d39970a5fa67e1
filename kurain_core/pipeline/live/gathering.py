"""The latest figures, from the stored results of the newest days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from kurain_core.campaign.campaign import Campaign
from kurain_core.campaign.sensors import Channel
from kurain_core.days import MINUTE_MS
from kurain_core.evaluate.path_steps import PathSteps
from kurain_core.evaluate.sights import sight_of
from kurain_core.fields.tracks import Sight, Track, ground_track
from kurain_core.pipeline.live.channel_minutes import ChannelMinutes, channel_minutes
from kurain_core.pipeline.live.figures import SILENT_AFTER_MS, Latest, Places, RainMinutes, Sensors, State
from kurain_core.pipeline.live.held_bounds import hold_bounds
from kurain_core.pipeline.live.mapping import LiveMap
from kurain_core.pipeline.workspace.workspace import Workspace

# Clocks differ a little, and data goes on arriving while an update runs.
AHEAD_AFTER_MS = 5 * MINUTE_MS
# A reading over an interval is stamped at its start, and takes a while to arrive after its end.
STEPS_ALLOWED = 4 / 3


@dataclass(frozen=True, eq=False)
class Update:
    """The latest figures, with the minutes that they were summed from, in the same order of places."""

    latest: Latest
    sensor_minutes: RainMinutes
    area_minutes: RainMinutes
    notes: list[str] = field(default_factory=list)
    """What could not be fetched or computed, for the user."""


def _in_service(campaign: Campaign, now_ms: int) -> list[Channel]:
    """The signal channels in service now. If there is none, as in a campaign that is over, the last row of each."""
    signals = [channel for channel in campaign.channels if channel.role == "signal"]
    present = [channel for channel in signals if channel.from_ms <= now_ms < channel.to_ms]
    return list({(channel.sensor_id, channel.channel): channel for channel in present or signals}.values())


def _tracks(work: Workspace, sights: Sequence[Sight], days: Sequence[date]) -> list[Track]:
    """Each path's track under the freezing level of the newest day."""
    level_m = {}
    if days:
        paths = PathSteps(work.campaign, work.results, [max(days)])
        level_m = dict(zip(paths.sights, paths.levels_m()[0], strict=True))
    return [ground_track(sight, level_m.get(sight, np.nan)) for sight in sights]


def _states(minutes: ChannelMinutes, sensor_of: list[int], newest_ms: np.ndarray, now_ms: int) -> np.ndarray:
    """Each sensor's state, which is that of its best channel."""

    def in_any_channel(by_channel: np.ndarray) -> np.ndarray:
        return np.bincount(sensor_of, by_channel) > 0

    due_ms = now_ms - SILENT_AFTER_MS - STEPS_ALLOWED * minutes.step_ms
    conditions = {
        State.CLOCK_AHEAD: newest_ms > now_ms + AHEAD_AFTER_MS,
        State.SILENT: ~in_any_channel(newest_ms[sensor_of] >= due_ms),
        State.SET_ASIDE: ~in_any_channel(~minutes.set_aside),
        State.REPORTING: in_any_channel(minutes.known_until_ms >= due_ms),
    }
    return np.select(list(conditions.values()), [state.value for state in conditions], State.NO_RATE.value)


def _without(minutes: RainMinutes, dropped: np.ndarray) -> RainMinutes:
    """The same minutes, with some places unknown."""
    return replace(minutes, known_share=minutes.known_share * ~dropped[:, None]) if dropped.any() else minutes


def _areas(campaign: Campaign, minutes: RainMinutes) -> Places:
    points = [area.shape.representative_point() for area in campaign.area_file.areas]
    known = minutes.known_share > 0
    newest_ms = np.where(known.any(axis=1), minutes.end_ms - known[:, ::-1].argmax(axis=1) * MINUTE_MS, np.nan)
    state = np.where(newest_ms >= minutes.end_ms - SILENT_AFTER_MS, State.REPORTING.value, State.SILENT.value)
    latitude = np.array([point.y for point in points])
    longitude = np.array([point.x for point in points])
    return Places(minutes.ids, latitude, longitude, newest_ms, state, minutes.windows())


def gather(work: Workspace, days: Sequence[date], now_ms: int, stamps_ms: Mapping[str, float]) -> Update:
    """The figures at a time, from the stored rain of some days.

    `stamps_ms` gives each sensor's last stamp, by its id with the case folded.
    """
    channels = _in_service(work.campaign, now_ms)
    end_ms = now_ms - now_ms % MINUTE_MS
    own_ms = np.array([stamps_ms.get(channel.sensor_id.casefold(), np.nan) for channel in channels], float)
    # A link that falls silent while most others go on may be in a blackout. If all do, the feed is merely late.
    network_heard_ms = np.nanquantile(own_ms, 0.5, method="lower") if np.isfinite(own_ms).any() else 0
    by_channel = channel_minutes(work.results, channels, days, end_ms, np.fmax(own_ms, network_heard_ms))
    if days:
        hold_bounds(work, max(days), channels, by_channel, network_heard_ms)

    sight_of_channel = [sight_of(channel) for channel in channels]
    path_of = {sight: path for path, sight in enumerate(sorted(set(sight_of_channel)))}
    tracks = _tracks(work, list(path_of), days)
    path_ids = [sight.sensor_id for sight in path_of]
    by_path = by_channel.averaged(path_ids, [path_of[sight] for sight in sight_of_channel])

    row_of = {sensor_id: row for row, sensor_id in enumerate(dict.fromkeys(path_ids))}
    ids = list(row_of)
    sensor_of = [row_of[channel.sensor_id] for channel in channels]
    by_sensor = by_path if ids == path_ids else by_channel.averaged(ids, sensor_of)
    newest_ms = np.array([stamps_ms.get(sensor_id.casefold(), np.nan) for sensor_id in ids], float)
    state = _states(by_channel, sensor_of, newest_ms, now_ms)
    track_of = dict(zip(path_ids, tracks, strict=True))
    latitude, longitude, far_latitude, far_longitude = np.array([[*vars(track_of[each]).values()] for each in ids]).T
    link_ids = {channel.sensor_id for channel in channels if channel.terrestrial}
    terrestrial = np.array([sensor_id in link_ids for sensor_id in ids])
    step_s = np.zeros(len(ids))
    np.maximum.at(step_s, sensor_of, by_channel.step_ms / 1000)
    sensors = Sensors(
        ids,
        latitude,
        longitude,
        newest_ms,
        state,
        by_sensor.windows(),
        far_latitude,
        far_longitude,
        terrestrial,
        step_s,
    )

    ahead = state == State.CLOCK_AHEAD
    # If most clocks are ahead, this machine's may as well be behind.
    mistimed = ahead & (2 * ahead.sum() < (state != State.SILENT).sum())
    live_map = LiveMap(work.campaign, _without(by_path, mistimed[[row_of[each] for each in path_ids]]), tracks)
    by_area = live_map.areas()
    timely_ms = newest_ms[np.isfinite(newest_ms) & ~mistimed]
    network_ms = min(int(timely_ms.max()), now_ms) if len(timely_ms) else None
    latest = Latest(work.campaign.name, now_ms, network_ms, sensors, _areas(work.campaign, by_area), live_map.frames())
    return Update(latest, by_sensor, by_area)
