"""The second half of kriging: the lines that a place is kriged from, and their weights.

The sources are the tracks and, if the rain moves, copies of them. A copy holds what its track read some minutes earlier
or later, and lies where that rain is now. The lag is a fourth axis, so a copy counts for less than a track.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kurain_core.fields.correlation import Correlation
from kurain_core.fields.motion import lags_in_steps, velocities_km_h
from kurain_core.fields.neighbourhoods import error_variance, never_negative, ordinary_weights
from kurain_core.fields.readings import Readings
from kurain_core.fields.segments import Segments

SOURCES_PER_PLACE = 12
LAGS_MINUTES = (15, 45)
# In an hour, moving rain changes as much as it does over this distance.
CHANGE_KM_H = 11.0
# Noise that keeps two sources on one path from making a system singular, and smooths the map a little.
LINK_NUGGET = 0.03
GAUGE_NUGGET = 0.003


class Weights(NamedTuple):
    """The kriging of some places or tracks."""

    matrix: sparse.csr_array
    """As [place, source]. None is negative, and each row sums to 1."""
    variance: np.ndarray
    """Of the error at each place, as a share of the variance of the rain."""


@dataclass(frozen=True, eq=False)
class Sources:
    """Every track once for each lag, lag by lag. The first lag is 0."""

    correlation: Correlation
    nuggets: np.ndarray
    lags: list[int]
    """In steps."""

    @classmethod
    def still(cls, readings: Readings) -> "Sources":
        """The tracks alone."""
        return cls._at_lags(readings, [0], np.zeros_like(readings.segments.starts_km))

    @classmethod
    def moving(cls, readings: Readings) -> "Sources":
        """The tracks, and copies that move with the rain."""
        step_minutes = readings.observations.step_minutes
        lags = lags_in_steps(LAGS_MINUTES, step_minutes)
        velocity_km_h = velocities_km_h(readings.segments, readings.blended_mm_h, step_minutes)
        return cls._at_lags(readings, [0, *lags, *(-lag for lag in lags)], velocity_km_h)

    @classmethod
    def _at_lags(cls, readings: Readings, lags: list[int], velocity_km_h: np.ndarray) -> "Sources":
        shift_km_h = np.column_stack([-velocity_km_h, np.full(len(velocity_km_h), CHANGE_KM_H)])
        step_hours = readings.observations.step_minutes / 60
        starts_km = np.vstack([_now(readings.segments.starts_km) + shift_km_h * lag * step_hours for lag in lags])
        segments = Segments(starts_km, np.tile(_now(readings.segments.spans_km), (len(lags), 1)))
        nuggets = np.tile(np.where(readings.observations.is_gauge, GAUGE_NUGGET, LINK_NUGGET), len(lags))
        return cls(Correlation(segments, readings.range_km), nuggets, lags)

    def values(self, of_tracks: np.ndarray, step_count: int) -> np.ndarray:
        """From [track, step] to [source, step], as means over `step_count` longer steps.

        Where a copy's own step is unknown or beyond the day, it holds its track's present value.
        """
        steps = np.arange(of_tracks.shape[1])
        means = []
        for lag in self.lags:
            lagged = of_tracks[:, (steps + lag).clip(0, steps[-1])]
            lagged = np.where(np.isnan(lagged), of_tracks, lagged)
            means.append(lagged.reshape(len(lagged), step_count, -1).mean(axis=2, dtype=np.float32))
        return np.vstack(means)

    def weights(self, at_km: np.ndarray) -> Weights:
        """For positions as [position, (x, y, z)]."""
        chosen = self.correlation.segments.nearest(_now(at_km), SOURCES_PER_PLACE)
        towards = self.correlation.with_places(_now(at_km), chosen)
        return self._solved(chosen, self.correlation.within(chosen), towards, 1.0, self.nuggets)

    def weights_left_out(self, noise: np.ndarray) -> Weights:
        """For each of two or more tracks, from the other tracks and their copies. `noise` is [track]."""
        segments = self.correlation.segments
        tracks = np.arange(len(noise))
        found = segments.nearest(segments.middles_km[tracks], SOURCES_PER_PLACE + len(self.lags))
        own_last = np.argsort(found % len(tracks) == tracks[:, None], axis=1, kind="stable")
        chosen = np.take_along_axis(found, own_last, axis=1)[:, : -len(self.lags)]
        among = self.correlation.within(np.column_stack([tracks, chosen]))
        nuggets = self.nuggets + np.tile(noise, len(self.lags))
        return self._solved(chosen, among[:, 1:, 1:], among[:, 0, 1:], among[:, 0, 0], nuggets)

    def _solved(
        self, chosen: np.ndarray, among: np.ndarray, towards: np.ndarray, own: np.ndarray | float, nuggets: np.ndarray
    ) -> Weights:
        diagonal = np.arange(chosen.shape[1])
        among[:, diagonal, diagonal] += nuggets[chosen]
        weights = never_negative(ordinary_weights(among, towards))
        starts = np.arange(len(chosen) + 1) * chosen.shape[1]
        matrix = sparse.csr_array((weights.ravel(), chosen.ravel(), starts), shape=(len(chosen), len(nuggets)))
        return Weights(matrix, error_variance(weights, among, towards, own))


def _now(at_km: np.ndarray) -> np.ndarray:
    """With a fourth axis, for a lag of 0."""
    return np.column_stack([at_km, np.zeros(len(at_km))])
