"""The latest figures of a campaign. Times are Unix milliseconds, and NaN is unknown, never dry."""

from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum

import numpy as np

from kurain_core.days import MINUTE_MS

WINDOW_MINUTES = {"10min": 10, "1h": 60, "3h": 180, "24h": 1440}
"""The periods over which rain is summed, by name. Each ends at the present time."""
SILENT_AFTER_MS = 15 * MINUTE_MS
"""A sensor is silent once its next sample is this late. Figures that are this old no longer show the present."""
FRAME_MINUTES = 5
# A total of zero is given only if at most half of its period is unknown, or at most this much.
DRY_GAP_MINUTES = 10


class State(StrEnum):
    """Whether a sensor tells of the present."""

    REPORTING = "reporting"
    SILENT = "silent"
    SET_ASIDE = "set_aside"
    """It sends data, but a gate refused its day."""
    NO_RATE = "no_rate"
    """It sends data, but its newest samples give no rain rate."""
    CLOCK_AHEAD = "clock_ahead"
    """It has samples from after the present time, so its rain may be shown too late."""


def moment_of(time_ms: float) -> datetime:
    """Unix milliseconds as a time in UTC."""
    return datetime.fromtimestamp(time_ms / 1000, UTC)


@dataclass(frozen=True, eq=False)
class Totals:
    """Depths of rain over one period, each as [place]. A depth is the sum over the known time alone."""

    rain_mm: np.ndarray
    low_mm: np.ndarray
    """With `high_mm`, the 90% range."""
    high_mm: np.ndarray
    known_share: np.ndarray
    lower_bound: np.ndarray
    """Whether the sensor, or one in or near the area, was saturated, so that the rain was at least this."""


@dataclass(frozen=True, eq=False)
class RainMinutes:
    """Depths of rain in consecutive minutes, each as [place, minute]. Time that is unknown adds 0."""

    ids: list[str]
    end_ms: int
    """The end of the last minute."""
    rain_mm: np.ndarray
    low_mm: np.ndarray
    high_mm: np.ndarray
    known_share: np.ndarray
    lower_bound: np.ndarray

    def totals(self, minutes: int, earlier_minutes: int = 0) -> Totals:
        """The rain in a period that ends `earlier_minutes` before the last minute does."""
        stop = max(self.rain_mm.shape[1] - earlier_minutes, 0)
        period = slice(max(stop - minutes, 0), stop)
        known_minutes = self.known_share[:, period].sum(axis=1, dtype=float)
        sums_mm = [each[:, period].sum(axis=1, dtype=float) for each in (self.rain_mm, self.low_mm, self.high_mm)]
        mostly_unknown = minutes - known_minutes > max(minutes / 2, DRY_GAP_MINUTES)
        unknown = (known_minutes == 0) | (mostly_unknown & (sums_mm[0] == 0))
        rain_mm, low_mm, high_mm = np.where(unknown, np.nan, sums_mm)
        known_share = np.minimum(known_minutes / minutes, 1)
        return Totals(rain_mm, low_mm, high_mm, known_share, self.lower_bound[:, period].sum(axis=1) > 0)

    def windows(self) -> dict[str, Totals]:
        """The rain in each of `WINDOW_MINUTES`."""
        return {name: self.totals(minutes) for name, minutes in WINDOW_MINUTES.items()}


@dataclass(frozen=True, eq=False)
class Places:
    """The sensors or the areas, with their latest rain. Each array is [place]."""

    ids: list[str]
    latitude: np.ndarray
    """Of a dish, of a terrestrial link's first mast, or of a point within an area."""
    longitude: np.ndarray
    newest_ms: np.ndarray
    """The time of the newest data. NaN if the newest days hold none."""
    state: np.ndarray
    """The value of a `State`. An area is reporting or silent."""
    windows: dict[str, Totals]
    """By the names in `WINDOW_MINUTES`."""

    def age_s(self, now_ms: int) -> np.ndarray:
        """The age of each one's data. It is negative where a clock is ahead."""
        return (now_ms - self.newest_ms) / 1000


@dataclass(frozen=True, eq=False)
class Sensors(Places):
    """The sensors that are in service, sorted by id."""

    far_latitude: np.ndarray
    """The other end of the track."""
    far_longitude: np.ndarray
    terrestrial: np.ndarray
    step_s: np.ndarray
    """The usual time between the samples of its slowest channel, or 0."""


@dataclass(frozen=True, eq=False)
class Frames:
    """The map of the last hour, in steps of `FRAME_MINUTES`, oldest first. Steps with no data at the end are left out.

    A cell's south-west corner is at `row * latitude_step` and `column * longitude_step`.
    """

    end_ms: np.ndarray
    """As [frame]. The last one may be cut short by the present time."""
    rows: np.ndarray
    """As [cell]."""
    columns: np.ndarray
    latitude_step: float
    longitude_step: float
    rain_mm_h: np.ndarray
    """As [cell, frame]."""


@dataclass(frozen=True, eq=False)
class Latest:
    """What one update found."""

    campaign: str
    time_ms: int
    """The present time of the update, at which all windows end."""
    newest_ms: int | None
    """The time of the network's newest data, which is never after `time_ms`. None if there is none."""
    sensors: Sensors
    areas: Places
    frames: Frames | None
    """None if no sensor knows any of the last hour."""

    def is_old(self, now_ms: int) -> bool:
        """Whether the data or the update is too old to stand for the present."""
        is_heard = (self.sensors.state != State.SILENT).any()
        return not is_heard or now_ms - self.time_ms > SILENT_AFTER_MS
