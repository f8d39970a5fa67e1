"""What a map is made from, and what it gives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kurain_core.fields.tracks import Track


@dataclass(frozen=True, eq=False)
class Observations:
    """A day's mean rain along each track, in consecutive steps. A gauge is a track of no length.

    Do not change its arrays: what is fitted to them is kept for as long as it lives.
    """

    tracks: Sequence[Track]
    rain_mm_h: np.ndarray
    """As [track, step]. NaN is unknown."""
    error_mm_h: np.ndarray
    """The sensor's own standard error, as [track, step]. NaN is unknown."""
    lower_bound: np.ndarray
    """Whether the link was saturated, so that the rain was at least this, as [track, step]."""
    is_gauge: np.ndarray
    """As [track]."""
    step_minutes: float
    quarters: "Observations | None" = None
    """The same tracks in steps of 15 minutes, if the steps here are longer. A map follows storms through them."""

    def only(self, chosen: np.ndarray) -> "Observations":
        """Those of some tracks, chosen by their numbers or by a mask."""
        rows = np.arange(len(self.tracks))[chosen]
        return replace(
            self,
            tracks=[self.tracks[row] for row in rows],
            rain_mm_h=self.rain_mm_h[rows],
            error_mm_h=self.error_mm_h[rows],
            lower_bound=self.lower_bound[rows],
            is_gauge=self.is_gauge[rows],
            quarters=self.quarters and self.quarters.only(rows),
        )


@dataclass(frozen=True, eq=False)
class Field:
    """Rain and its 90% range, each as [place, step]. NaN is unknown, and a method may give no range."""

    rain_mm_h: np.ndarray
    rain_low_mm_h: np.ndarray
    rain_high_mm_h: np.ndarray
    from_radar: np.ndarray | None = None
    """Whether radar took part, as [place, step]. If not, the rain is from the tracks alone. None without radar."""

    @classmethod
    def without_range(cls, rain_mm_h: np.ndarray) -> "Field":
        """Rain whose range is unknown."""
        return cls(rain_mm_h, np.full_like(rain_mm_h, np.nan), np.full_like(rain_mm_h, np.nan))
