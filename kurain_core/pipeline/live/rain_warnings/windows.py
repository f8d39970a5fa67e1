"""Rain by the minute, and its sums over the windows that have just ended."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from kurain_core.pipeline.live.rain_warnings.records import Reading

RECENT_MINUTES = 30
"""Only windows that ended this lately can warn. It lets sensors report late, and keeps old storms out."""


@dataclass(frozen=True)
class MinuteRain:
    """The newest rain of all sensors, or of all areas. Arrays are [place, minute], and NaN is unknown."""

    ids: tuple[str, ...]
    places: np.ndarray
    """[place, (latitude, longitude)]"""
    end: datetime
    """When the last minute ends."""
    rain_mm_h: np.ndarray
    low_mm_h: np.ndarray
    high_mm_h: np.ndarray
    saturated: np.ndarray
    complete: bool = True
    """False if places may be missing from `ids` only because their file cannot be read."""

    @cached_property
    def row_of(self) -> dict[str, int]:
        """The row of each place."""
        return {place_id: row for row, place_id in enumerate(self.ids)}

    def span(self, minutes: int, ago: int) -> slice:
        """The columns of the window that ended `ago` minutes before `end`, as far as the arrays reach back."""
        stop = max(self.rain_mm_h.shape[1] - ago, 0)
        return slice(max(stop - minutes, 0), stop)

    def reading(self, row: int, minutes: int, ago: int) -> Reading:
        """One place's rain in one window."""
        span = self.span(minutes, ago)
        known = np.isfinite(self.rain_mm_h[row, span])
        rain_mm, low_mm, high_mm = (
            float(rates[row, span][known].sum(dtype=float)) / 60
            for rates in (self.rain_mm_h, self.low_mm_h, self.high_mm_h)
        )
        saturated = bool(self.saturated[row, span][known].any())
        return Reading(
            end=self.end - timedelta(minutes=ago),
            rain_mm=rain_mm,
            low_mm=low_mm if np.isfinite(low_mm) else None,
            high_mm=high_mm if np.isfinite(high_mm) and known.all() and not saturated else None,
            known_share=known.sum() / minutes,
            saturated=saturated,
        )


def _window_sums(values: np.ndarray, minutes: int) -> np.ndarray:
    """The sum over each recent window, as [place, minutes ago that it ended]."""
    newest_first = values[:, ::-1]
    totals = np.pad(newest_first.cumsum(axis=1, dtype=float), ((0, 0), (1, 0)))
    ago = np.arange(RECENT_MINUTES + 1)
    return totals.take(ago + minutes, axis=1, mode="clip") - totals.take(ago, axis=1, mode="clip")


@dataclass(frozen=True)
class Windows:
    """The recent windows of one duration. Arrays are [place, minutes ago that the window ended]."""

    rain_mm: np.ndarray
    """The rain of the known minutes."""
    known_share: np.ndarray
    saturated: np.ndarray
    newest_ago: np.ndarray
    """For each place, how many minutes ago its newest known minute ended. It is infinite if none is recent."""

    @classmethod
    def of(cls, rain: MinuteRain, minutes: int) -> "Windows":
        """The recent windows of every place."""
        span = rain.span(minutes + RECENT_MINUTES, 0)
        known = np.isfinite(rain.rain_mm_h[:, span])
        recently_known = _window_sums(known, 1) > 0
        return cls(
            # Rounded, so that rain of exactly the threshold's depth crosses it.
            rain_mm=(_window_sums(np.where(known, rain.rain_mm_h[:, span], 0), minutes) / 60).round(4),
            known_share=_window_sums(known, minutes) / minutes,
            saturated=_window_sums(known & rain.saturated[:, span], minutes) > 0,
            newest_ago=np.where(recently_known.any(axis=1), recently_known.argmax(axis=1), np.inf),
        )

    def wettest(self, row: int, within: int = RECENT_MINUTES + 1) -> int:
        """How long ago a place's wettest window ended, of the newest `within`. Of equals, it is the best known."""
        return int(np.lexsort((-self.known_share[row, :within], -self.rain_mm[row, :within]))[0])
