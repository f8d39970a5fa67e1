"""The sums of rain over the windows that have just ended."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from kurain_core.pipeline.live.figures import RainMinutes, moment_of
from kurain_core.pipeline.live.rain_warnings.records import Reading

RECENT_MINUTES = 30
"""Only windows that ended this lately can warn. It lets sensors report late, and keeps old storms out."""
# A window that lacks less than this share counts as whole.
NEGLIGIBLE_SHARE = 0.005


@dataclass(frozen=True, eq=False)
class PlacedRain:
    """The newest rain of all sensors, or of all areas, and where they lie."""

    minutes: RainMinutes
    places: np.ndarray
    """As [place, (latitude, longitude)]."""
    complete: bool = True
    """False if a place may be missing only because its file cannot be read."""

    @cached_property
    def row_of(self) -> dict[str, int]:
        """The row of each place."""
        return {place_id: row for row, place_id in enumerate(self.minutes.ids)}

    @property
    def end(self) -> datetime:
        """When the last minute ends."""
        return moment_of(self.minutes.end_ms)

    def span(self, length: int, ago: int) -> slice:
        """The `length` minutes that ended `ago` minutes before `end`, as far as the arrays reach back."""
        stop = max(self.minutes.rain_mm.shape[1] - ago, 0)
        return slice(max(stop - length, 0), stop)

    def reading(self, row: int, length: int, ago: int) -> Reading:
        """One place's rain in one window."""
        minutes = self.minutes
        span = self.span(length, ago)
        rain_mm, low_mm, high_mm, known_minutes = (
            float(values[row, span].sum(dtype=float))
            for values in (minutes.rain_mm, minutes.low_mm, minutes.high_mm, minutes.known_share)
        )
        known_share = known_minutes / length
        whole = known_share > 1 - NEGLIGIBLE_SHARE
        saturated = bool(minutes.lower_bound[row, span].any())
        return Reading(
            end=self.end - timedelta(minutes=ago),
            rain_mm=round(rain_mm, 3),
            low_mm=round(low_mm, 3) if np.isfinite(low_mm) else None,
            high_mm=round(high_mm, 3) if np.isfinite(high_mm) and not saturated else None,
            known_share=1.0 if whole else round(known_share, 3),
            saturated=saturated,
        )


def _window_sums(values: np.ndarray, length: int) -> np.ndarray:
    """The sum over each recent window, as [place, minutes ago that it ended]."""
    newest_first = values[:, ::-1][:, : length + RECENT_MINUTES]
    totals = np.pad(newest_first.cumsum(axis=1, dtype=float), ((0, 0), (1, 0)))
    ago = np.arange(RECENT_MINUTES + 1)
    return totals.take(ago + length, axis=1, mode="clip") - totals.take(ago, axis=1, mode="clip")


@dataclass(frozen=True, eq=False)
class Windows:
    """The recent windows of one duration. Arrays are [place, minutes ago that the window ended]."""

    rain_mm: np.ndarray
    """The rain of the known minutes."""
    known_share: np.ndarray
    """Of what the place ever knows: part of an area may lie beyond the sensors' reach for good."""
    saturated: np.ndarray
    newest_ago: np.ndarray
    """As [place]: how many minutes ago its newest known minute ended. It is infinite if none is recent."""

    @classmethod
    def of(cls, minutes: RainMinutes, length: int) -> "Windows":
        """The recent windows of every place."""
        recently_known = _window_sums(minutes.known_share, 1) > 0
        best_share = minutes.known_share.max(axis=1, keepdims=True)
        return cls(
            # Rounded, so that rain of exactly the threshold's depth crosses it.
            rain_mm=_window_sums(minutes.rain_mm, length).round(3),
            known_share=(_window_sums(minutes.known_share, length) / length / np.fmax(best_share, 1e-6)).round(3),
            saturated=_window_sums(minutes.lower_bound, length) > 0,
            newest_ago=np.where(recently_known.any(axis=1), recently_known.argmax(axis=1), np.inf),
        )

    def wettest(self, row: int, within: int) -> int:
        """How long ago a place's wettest window ended, of the newest `within`. Of equals, it is the best known."""
        return int(np.lexsort((-self.known_share[row, :within], -self.rain_mm[row, :within]))[0])
