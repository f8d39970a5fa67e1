"""When a warning is crossed, unknown or over. This takes the last update's warnings and arrays, and knows no store."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from kurain_core.campaign.warning_settings import Threshold
from kurain_core.pipeline.live.rain_warnings.neighbours import Neighbourhood
from kurain_core.pipeline.live.rain_warnings.records import PlaceKind, RainWarning, State, Warnings
from kurain_core.pipeline.live.rain_warnings.windows import RECENT_MINUTES, PlacedRain, Windows

CLEAR_SHARE = 0.8
CLEAR_MINUTES = 15
"""A warning is over once its rain has stayed under `CLEAR_SHARE` of the threshold for this long.

The margin stops it from flapping at the threshold, and the wait outlasts the revision of the newest minutes.
"""
LEAST_KNOWN_SHARE = 0.8
SILENT_MINUTES = 20
"""A place with no known minute for longer than this is silent. Some sensors report only every 15 minutes."""


def _in_state(warning: RainWarning, state: State, now: datetime) -> RainWarning:
    if state == warning.state:
        return warning
    was_unknown = warning.was_unknown or state == "unknown"
    return warning.model_copy(update={"state": state, "changed_at": now, "was_unknown": was_unknown})


@dataclass(frozen=True)
class _Watch:
    """One threshold, held against one kind of place."""

    threshold: Threshold
    kind: PlaceKind
    rain: PlacedRain
    windows: Windows
    neighbourhood: Neighbourhood
    now: datetime

    def _evidence(self, row: int, ago: int) -> dict[str, Any]:
        """The fields of a warning that one window gives."""
        depth_mm = self.threshold.depth_mm
        minutes = self.threshold.minutes
        return {
            "depth_mm": depth_mm,
            "minutes": minutes,
            "reading": self.rain.reading(row, minutes, ago),
            "neighbours": self.neighbourhood.ask(self.rain, row, depth_mm, minutes, ago),
        }

    def crossing_rows(self) -> list[int]:
        """The places that are at the threshold now, or that rose to it lately. The tail of an old storm is neither."""
        above = self.windows.rain_mm >= self.threshold.depth_mm
        rose = above[:, :-1] & ~above[:, 1:]
        return np.flatnonzero(above[:, 0] | rose.any(axis=1)).tolist()

    def raised(self, row: int, ended: RainWarning | None) -> RainWarning | None:
        """A new warning, unless the only windows that cross belong to the one that has just `ended`."""
        within = int((self.rain.end - ended.changed_at).total_seconds() // 60) if ended else RECENT_MINUTES + 1
        if within <= 0:
            return None
        ago = self.windows.wettest(row, within)
        rain_mm = self.windows.rain_mm[row, ago]
        if rain_mm < self.threshold.depth_mm:
            return None
        return RainWarning(
            name=self.threshold.name,
            kind=self.kind,
            place_id=self.rain.minutes.ids[row],
            latitude=self.rain.places[row, 0],
            longitude=self.rain.places[row, 1],
            state="crossed",
            since=self.now,
            highest_mm=rain_mm,
            high_at=self.now,
            changed_at=self.now,
            **self._evidence(row, ago),
        )

    def followed(self, row: int, warning: RainWarning) -> RainWarning:
        """A warning in force, after this update."""
        windows = self.windows
        if windows.newest_ago[row] > SILENT_MINUTES:
            return _in_state(warning, "unknown", self.now)
        newest = int(windows.newest_ago[row])
        wettest = windows.wettest(row, newest + 1)
        rain_mm = float(windows.rain_mm[row, wettest])
        known_share = windows.known_share[row, newest]
        clear_mm = CLEAR_SHARE * self.threshold.depth_mm
        # A gap is taken to have had the same rain as the known minutes.
        high = rain_mm >= clear_mm * (known_share if known_share >= LEAST_KNOWN_SHARE else 1)
        if not high and (known_share < LEAST_KNOWN_SHARE or windows.saturated[row, newest]):
            return _in_state(warning, "unknown", self.now)
        update = self._evidence(row, newest) | {"highest_mm": max(warning.highest_mm, rain_mm)}
        if high:
            return _in_state(warning.model_copy(update=update | {"high_at": self.now}), "crossed", self.now)
        wait = timedelta(minutes=CLEAR_MINUTES)
        lately_high = (windows.rain_mm[row, : newest + CLEAR_MINUTES] >= clear_mm).any()
        waiting = lately_high or self.now - warning.high_at < wait
        return _in_state(warning.model_copy(update=update), "crossed" if waiting else "over", self.now)


def _watches(place_id: str, places: str | Sequence[str]) -> bool:
    return places == "all" or place_id in places


def _judged(
    watch: _Watch, before: Mapping[str, RainWarning], ended: Mapping[str, RainWarning]
) -> Iterator[RainWarning]:
    """The warnings of one watch. `before` and `ended` hold its earlier ones, by place."""
    rain = watch.rain
    places = watch.threshold.places[watch.kind]
    for place_id, warning in before.items():
        if not _watches(place_id, places):
            continue
        if place_id in rain.row_of:
            yield watch.followed(rain.row_of[place_id], warning)
        elif not rain.complete:
            yield _in_state(warning, "unknown", watch.now)
    for row in watch.crossing_rows():
        place_id = rain.minutes.ids[row]
        if place_id not in before and _watches(place_id, places) and (new := watch.raised(row, ended.get(place_id))):
            yield new


def _by_place(warnings: Sequence[RainWarning], name: str, kind: PlaceKind) -> dict[str, RainWarning]:
    return {each.place_id: each for each in warnings if (each.name, each.kind) == (name, kind)}


def _is_news(warning: RainWarning, earlier: RainWarning | None) -> bool:
    """Whether a warning's state is to be announced. One that is known again is not announced a second time."""
    if earlier is None or warning.state in ("over", "withdrawn"):
        return True
    return warning.was_unknown and not earlier.was_unknown


def _gathered(before: Warnings, judged: Sequence[RainWarning], now: datetime) -> Warnings:
    """The warnings after an update, from each one that was in force or is new."""
    earlier = {each.key: each for each in before.in_force}
    ranked = sorted(judged, key=lambda each: (-each.reading.rain_mm / each.depth_mm, each.key))
    over = (each for each in (*before.ended, *ranked) if each.state == "over")
    return Warnings(
        time=now,
        in_force=tuple(each for each in ranked if each.state in ("crossed", "unknown")),
        changes=tuple(each for each in ranked if _is_news(each, earlier.get(each.key))),
        ended=tuple(each for each in over if now - each.changed_at <= timedelta(minutes=RECENT_MINUTES)),
    )


def judge(
    before: Warnings, thresholds: Sequence[Threshold], rain: Mapping[PlaceKind, PlacedRain], now: datetime
) -> Warnings:
    """The warnings after an update. `rain` holds both kinds of place."""
    neighbourhood = Neighbourhood(rain["sensor"])
    judged = {each.key: _in_state(each, "withdrawn", now) for each in before.in_force}
    for threshold in thresholds:
        for kind, places in threshold.places.items():
            if places:
                windows = Windows.of(rain[kind].minutes, threshold.minutes)
                watch = _Watch(threshold, kind, rain[kind], windows, neighbourhood, now)
                in_force = _by_place(before.in_force, threshold.name, kind)
                ended = _by_place(before.ended, threshold.name, kind)
                judged |= {each.key: each for each in _judged(watch, in_force, ended)}
    return _gathered(before, list(judged.values()), now)


def without_update(before: Warnings, now: datetime) -> Warnings:
    """The warnings after an update that failed. Each becomes unknown once the last sound update is old."""
    if before.time is None or now - before.time <= timedelta(minutes=SILENT_MINUTES):
        return before.model_copy(update={"changes": ()})
    unknown = [_in_state(each, "unknown", now) for each in before.in_force]
    return _gathered(before, unknown, now).model_copy(update={"time": before.time})
