"""A map by ordinary kriging of lines, in two halves.

First each reading is blended with what its neighbours say (`readings.py`). Then the blended values are kriged to each
place (`sources.py`). The weights of the second half are the same all day, so a place costs one small solve a day.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from kurain_core.fields import spread
from kurain_core.fields.neighbourhoods import NEIGHBOURS
from kurain_core.fields.observations import Field, Observations
from kurain_core.fields.readings import TRUSTED, in_finest_steps, read
from kurain_core.fields.segments import positions_km
from kurain_core.fields.sources import Sources
from kurain_core.fields.spread import WET_MM_H, Estimate

# So many values of each array are in memory at once, for a tile of places. A place's own system counts as 150.
VALUES_AT_ONCE = 1_000_000
SYSTEM_VALUES = 150
# A place is dry if wet sources have less than the first share of its weight. It has all its rain from the second.
WET_SHARES = (0.1, 0.3)
# Motion is tried for steps up to this long, if at least this many tracks have rain.
LONGEST_MOVING_MINUTES = 60
LEAST_MOVING_TRACKS = 10


class Fit:
    """All that is worked out once for a day's observations, of which at least one is known."""

    def __init__(self, observations: Observations) -> None:
        self.rows = np.flatnonzero(np.isfinite(observations.rain_mm_h).any(axis=1))
        """The numbers of the tracks that are known at some time. No others take part."""
        observations = observations.only(self.rows)
        self.step_minutes = observations.step_minutes
        self.step_count = observations.rain_mm_h.shape[1]
        self.readings = read(in_finest_steps(observations))
        self.known = self._step_means(self.readings.trust) > TRUSTED
        sound = (self._step_means(self.readings.trust) > 1 - TRUSTED) & ~observations.lower_bound
        sound_mm_h = np.where(sound, observations.rain_mm_h, np.nan)
        self.sources, self.left_out = self._best_sources(sound_mm_h)
        self.stretch = spread.stretch(self.left_out, sound_mm_h, self.step_minutes)

        blended_mm_h = self.readings.blended_mm_h
        fine = self.readings.observations
        wet = np.where(np.isfinite(self.readings.noise), fine.rain_mm_h > 0, blended_mm_h >= WET_MM_H)
        self._rain_mm_h = np.nan_to_num(self.at_sources(blended_mm_h))
        self._wet = (self.at_sources(wet) > 0).astype(np.float32)
        self._variance = self.at_sources(self.readings.variance)
        self._bound_mm_h = self.at_sources(np.where(fine.lower_bound, self.readings.trust * blended_mm_h, 0))
        nearby_mm_h = self._nearby_mm_h(np.nan_to_num(self._step_means(blended_mm_h)), with_own=True)
        self._nearby = np.tile(nearby_mm_h, (len(self.sources.lags), 1))

    def _step_means(self, fine: np.ndarray) -> np.ndarray:
        return fine.reshape(len(fine), self.step_count, -1).mean(axis=2)

    def at_sources(self, fine: np.ndarray) -> np.ndarray:
        """From [track, step of the readings] to [source, step of the map]."""
        return self.sources.values(fine, self.step_count)

    def _nearby_mm_h(self, rain_mm_h: np.ndarray, with_own: bool) -> np.ndarray:
        """The mean over the neighbours of each track, as [track, step]."""
        tracks = np.arange(len(rain_mm_h))
        neighbours = self.readings.segments.nearest_others(tracks, tracks, NEIGHBOURS)
        total_mm_h = with_own * rain_mm_h
        for others in neighbours.T:
            total_mm_h += (others != tracks)[:, None] * rain_mm_h[others]
        return (total_mm_h / max(min(NEIGHBOURS, len(tracks) - 1) + with_own, 1)).astype(np.float32)

    def _best_sources(self, sound_mm_h: np.ndarray) -> tuple[Sources, Estimate]:
        """Moving sources if they predict withheld readings better than still ones do, with those predictions."""
        still = Sources.still(self.readings)
        by_still = self._estimate_left_out(still)
        wet_tracks = (sound_mm_h >= WET_MM_H).any(axis=1).sum()
        if self.readings.observations.step_minutes > LONGEST_MOVING_MINUTES or wet_tracks < LEAST_MOVING_TRACKS:
            return still, by_still
        moving = Sources.moving(self.readings)
        by_moving = self._estimate_left_out(moving)
        # In square roots, so that one downpour does not decide.
        moving_error = np.nansum((np.sqrt(by_moving.rain_mm_h) - np.sqrt(sound_mm_h)) ** 2)
        still_error = np.nansum((np.sqrt(by_still.rain_mm_h) - np.sqrt(sound_mm_h)) ** 2)
        return (moving, by_moving) if moving_error < still_error else (still, by_still)

    def _estimate_left_out(self, sources: Sources) -> Estimate:
        """Each track from the raw readings of the others, since a blended value holds some of the track's own."""
        readings = self.readings
        if len(self.rows) < 2:
            return Estimate(*np.full((len(Estimate._fields), 1, self.step_count), np.nan))
        heard = np.where(np.isfinite(readings.noise), readings.trust, 0)
        heard_mm_h = heard * np.nan_to_num(readings.observations.rain_mm_h)
        matrix, variance = sources.weights_left_out(1 / np.maximum((1 / readings.noise).mean(axis=1), 0.1))
        # The weight of sources that are unknown in a step goes to that step's own kriging.
        unheard = np.maximum(1 - matrix @ sources.values(heard, self.step_count), 0)
        others_mm_h = self._step_means(readings.others_mm_h)
        source_mm_h = sources.values(heard_mm_h, self.step_count)
        rain_mm_h = matrix @ source_mm_h + unheard * others_mm_h
        mean_root = matrix @ np.sqrt(source_mm_h) + unheard * np.sqrt(others_mm_h)
        variance = (1 - unheard) * variance[:, None] + unheard * self._step_means(readings.others_variance).clip(max=2)
        nearby_mm_h = self._nearby_mm_h(self._step_means(heard_mm_h), with_own=False)
        scatter_mm_h = np.maximum(rain_mm_h - mean_root**2, 0)
        return Estimate(rain_mm_h * (nearby_mm_h > 0), variance, scatter_mm_h, _with_next_steps(nearby_mm_h))

    def estimate(self, at_km: np.ndarray) -> tuple[Estimate, np.ndarray]:
        """The rain at positions however far away, and the part of it in mm/h that comes from lower bounds."""
        matrix, variance = self.sources.weights(at_km)
        rain_mm_h = matrix @ self._rain_mm_h
        scatter_mm_h = np.maximum(rain_mm_h - (matrix @ np.sqrt(self._rain_mm_h)) ** 2, 0)
        nearby_mm_h = matrix @ self._nearby
        dry_share, wet_share = WET_SHARES
        wetness = np.clip((matrix @ self._wet - dry_share) / (wet_share - dry_share), 0, 1) * (nearby_mm_h > 0)
        variance = variance[:, None] + matrix @ self._variance
        estimate = Estimate(wetness * rain_mm_h, variance, scatter_mm_h, _with_next_steps(nearby_mm_h))
        return estimate, matrix @ self._bound_mm_h

    def field(self, at_km: np.ndarray, reach_km: float) -> Field:
        """The rain and its range at positions."""
        estimate, bound_mm_h = self.estimate(at_km)
        estimate.rain_mm_h[~self.readings.segments.reached(at_km, self.known, reach_km)] = np.nan
        field = spread.with_range(estimate, self.step_minutes, self.stretch)
        # A lower bound has no upper limit. As in a link's own range, it counts twice.
        return replace(field, rain_high_mm_h=field.rain_high_mm_h + np.nan_to_num(bound_mm_h))


def _with_next_steps(values: np.ndarray) -> np.ndarray:
    """The mean of each step and those to either side."""
    padded = np.pad(values, ((0, 0), (1, 1)), mode="edge")
    return (padded[:, :-2] + values + padded[:, 2:]) / 3


_FITS: WeakKeyDictionary[Observations, Fit] = WeakKeyDictionary()


def fitted(observations: Observations) -> Fit:
    """The fit to observations of which at least one is known. It is kept while they live, to serve tile after tile."""
    if observations not in _FITS:
        _FITS[observations] = Fit(observations)
    return _FITS[observations]


def _unknown(place_count: int, step_count: int) -> Field:
    return Field.without_range(np.full((place_count, step_count), np.nan, np.float32))


def _put(part: Field, whole: Field, rows: slice | np.ndarray) -> None:
    whole.rain_mm_h[rows] = part.rain_mm_h
    whole.rain_low_mm_h[rows] = part.rain_low_mm_h
    whole.rain_high_mm_h[rows] = part.rain_high_mm_h


def krige(observations: Observations, places: np.ndarray, reach_km: float) -> Field:
    """The rain and its range at places. It is unknown where no trusted track is within reach."""
    step_count = observations.rain_mm_h.shape[1]
    field = _unknown(len(places), step_count)
    if np.isfinite(observations.rain_mm_h).any():
        tile_size = VALUES_AT_ONCE // (step_count + SYSTEM_VALUES)
        for first in range(0, len(places), tile_size):
            tile = slice(first, first + tile_size)
            _put(fitted(observations).field(positions_km(places[tile]), reach_km), field, tile)
    return field


def krige_left_out(observations: Observations, reach_km: float) -> Field:
    """The rain along each track from the other tracks, as [track, step]. A track that is never known has none.

    The track's own readings carry no weight. They do take part in the day's fit, and in the screening of the others.
    """
    field = _unknown(*observations.rain_mm_h.shape)
    if np.isfinite(observations.rain_mm_h).any():
        fit = fitted(observations)
        segments = fit.readings.segments
        tracks = np.arange(len(segments))
        reached = np.zeros(fit.known.shape, bool)
        for others in segments.nearest_others(tracks, tracks, 4 * NEIGHBOURS).T:
            close = (others != tracks) & (segments.distances_km(segments.middles_km, others) < reach_km)
            reached |= close[:, None] & fit.known[others]
        estimate = fit.left_out._replace(rain_mm_h=np.where(reached, fit.left_out.rain_mm_h, np.nan))
        _put(spread.with_range(estimate, fit.step_minutes, fit.stretch), field, fit.rows)
    return field
