"""Radar adjusted to links and gauges, as by kriging with external drift.

The tracks are kriged as they are without radar. The radar along the tracks is then kriged with the same weights. What
that misses of the radar itself is what the tracks cannot see, and is added to the map (Sinclair and Pegram 2005). How
much of it to add is fitted to withheld tracks each day, so a radar that explains nothing changes nothing.
"""

from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from kurain_core.fields import kriging, spread
from kurain_core.fields.observations import Field, Observations
from kurain_core.fields.radar_alignment import UNBIASED_WORTH_MM, align
from kurain_core.fields.radar_clutter import without_clutter
from kurain_core.fields.radar_grid import RadarGrid
from kurain_core.fields.readings import blend
from kurain_core.fields.segments import Segments, positions_km
from kurain_core.fields.spread import WET_MM_H, Estimate

# The radar's pattern is scaled by the local ratio of the ground to the radar, with this added to both.
RATIO_SLACK_MM_H = 2.0
LARGEST_RATIO = 2.0
# Far from the tracks the radar's own level counts too. It has half its say at this kriging variance.
HALF_SAY_VARIANCE = 0.3
# The range of the radar alone is that of a place very far from any track.
ALONE_VARIANCE = 2.0
# The shares of the radar's pattern and of its level that are used, and what these defaults count for in their fit.
DEFAULT_SHARES = np.array([0.85, 0.5])
DEFAULT_WORTH_MM_H = 10.0
LARGEST_SHARES = np.array([1.1, 1.0])
# The radar is set aside for the day if less of its pattern holds, or if its total is this many times too high or low.
LEAST_PATTERN_SHARE = 0.3
LARGEST_MISMATCH = 7.0
# The radar is blind, as behind a hill, where it has less than this share of at least this much rain on the ground.
BLIND_SHARE = 0.05
BLIND_MM_H = 0.5
# Radar narrows the range to this share, which counts as much as so many wet readings.
USUAL_NARROWING = 0.75
RANGE_WORTH = 50
# A reading's own error is in its miss with and without radar, so the range narrows by more than the misses do.
NARROWING_EXPONENT = 1.5


class _Evidence(NamedTuple):
    """What the ground and the radar say of some places, each as [place, step]."""

    ground: Estimate
    radar_mm_h: np.ndarray
    kriged_radar_mm_h: np.ndarray
    """What the map of the tracks would be, had they read what the radar has along them."""

    def corrections_mm_h(self) -> np.ndarray:
        """For the radar's pattern and for its level, as [place, step, 2]."""
        ground_mm_h = self.ground.rain_mm_h
        ratio = (ground_mm_h + RATIO_SLACK_MM_H) / (self.kriged_radar_mm_h + RATIO_SLACK_MM_H)
        pattern_mm_h = ratio.clip(1 / LARGEST_RATIO, LARGEST_RATIO) * (self.radar_mm_h - self.kriged_radar_mm_h)
        say = self.ground.variance / (self.ground.variance + HALF_SAY_VARIANCE)
        return np.stack([pattern_mm_h, say * (self.kriged_radar_mm_h - ground_mm_h)], axis=2)


class Merge:
    """All that is worked out once for a day's observations, of which at least one is known, and its radar."""

    def __init__(self, observations: Observations, radar: RadarGrid) -> None:
        self.given = radar
        fit = kriging.fitted(observations)
        self.fit = fit
        self._all_tracks = Segments.of(observations.tracks)
        observations = observations.only(fit.rows)
        trust = np.where(observations.lower_bound, 0, self._step_means(fit.readings.trust))
        # These readings are the links as scaled to the gauges.
        read_mm_h = np.where(trust > 0, self._step_means(fit.readings.observations.rain_mm_h), np.nan)
        cleaned = without_clutter(radar, fit.step_minutes)
        self.aligned = align(cleaned, observations.tracks, read_mm_h, trust, fit.step_minutes)
        self._has_echo = (cleaned.rain_mm_h > 0).any(axis=0)

        along_mm_h = self.aligned.along(observations.tracks)
        fine_mm_h = self._as_readings(along_mm_h)
        others_mm_h, variance = fit.readings.neighbourhoods.left_out(fine_mm_h, fit.readings.noise)
        blended_mm_h = blend(fine_mm_h, fit.readings.noise, others_mm_h, variance)
        self._source_mm_h = np.nan_to_num(fit.at_sources(blended_mm_h))
        self._left_out = _Evidence(fit.left_out, along_mm_h, self._kriged_left_out(fine_mm_h, others_mm_h))

        self.shares = self._fit_shares(read_mm_h, trust)
        self.is_useful = self.shares[0] >= LEAST_PATTERN_SHARE and self._totals_agree(read_mm_h, trust)
        self.stretch = fit.stretch * self._narrowing(read_mm_h)

    def _step_means(self, fine: np.ndarray) -> np.ndarray:
        return fine.reshape(len(fine), self.fit.step_count, -1).mean(axis=2)

    def _as_readings(self, along_mm_h: np.ndarray) -> np.ndarray:
        """The radar along the tracks in the steps that kriging works in, shared out in time as the tracks' rain is."""
        readings = self.fit.readings
        ground_mm_h = np.nan_to_num(readings.blended_mm_h)
        parts = ground_mm_h.reshape(*along_mm_h.shape, -1) + WET_MM_H
        fine_mm_h = (along_mm_h[..., None] * parts / parts.mean(axis=2, keepdims=True)).reshape(ground_mm_h.shape)
        # A track in a gap has no quarrel with the radar, and nor has a saturated link with heavier radar rain.
        agrees = np.isnan(fine_mm_h) | (readings.observations.lower_bound & (fine_mm_h > ground_mm_h))
        return np.where(agrees, ground_mm_h, fine_mm_h)

    def _kriged_left_out(self, fine_mm_h: np.ndarray, others_mm_h: np.ndarray) -> np.ndarray:
        fit = self.fit
        if len(fit.rows) < 2:
            return np.full((1, fit.step_count), np.nan)
        heard = np.where(np.isfinite(fit.readings.noise), fit.readings.trust, 0)
        matrix, _ = fit.sources.weights_left_out(1 / np.maximum((1 / fit.readings.noise).mean(axis=1), 0.1))
        unheard = np.maximum(1 - matrix @ fit.at_sources(heard), 0)
        return matrix @ fit.at_sources(heard * fine_mm_h) + unheard * self._step_means(others_mm_h)

    def _sees(self, evidence: _Evidence) -> np.ndarray:
        """Whether the radar has a value, and is not blind to the rain on the ground."""
        ground_mm_h = evidence.ground.rain_mm_h
        missed = np.fmax(evidence.radar_mm_h, evidence.kriged_radar_mm_h) < BLIND_SHARE * ground_mm_h
        # A radar without an echo anywhere may be out of order, so it overrules not even light rain.
        return np.isfinite(evidence.radar_mm_h) & ~(missed & (ground_mm_h > BLIND_MM_H * self._has_echo))

    def _fit_shares(self, read_mm_h: np.ndarray, trust: np.ndarray) -> np.ndarray:
        """The shares of the two corrections that best predict each track from the others."""
        from scipy.optimize import lsq_linear

        evidence = self._left_out
        corrections_mm_h = evidence.corrections_mm_h()
        misses_mm_h = read_mm_h - evidence.ground.rain_mm_h
        used = self._sees(evidence) & np.isfinite(misses_mm_h + corrections_mm_h.sum(axis=2))
        used &= corrections_mm_h.any(axis=2)
        scale = np.sqrt(trust[used] / (1 + evidence.ground.rain_mm_h + evidence.radar_mm_h)[used])
        pull = np.sqrt(DEFAULT_WORTH_MM_H)
        design = np.vstack([scale[:, None] * corrections_mm_h[used], pull * np.eye(2)])
        target = np.concatenate([scale * misses_mm_h[used], pull * DEFAULT_SHARES])
        return lsq_linear(design, target, (np.zeros(2), LARGEST_SHARES), method="bvls").x

    def _totals_agree(self, read_mm_h: np.ndarray, trust: np.ndarray) -> bool:
        both_mm_h = np.stack([read_mm_h, self._left_out.radar_mm_h / self.aligned.factor])
        depths_mm = np.where(np.isfinite(both_mm_h).all(axis=0), both_mm_h * trust * self.fit.step_minutes / 60, 0)
        totals_mm = depths_mm.sum(axis=(1, 2)) + UNBIASED_WORTH_MM
        return bool(totals_mm.max() < LARGEST_MISMATCH * totals_mm.min())

    def _narrowing(self, read_mm_h: np.ndarray) -> float:
        """The range with the radar over that without it, by the misses of withheld wet readings."""
        ground_mm_h = self._left_out.ground.rain_mm_h
        used = (read_mm_h >= WET_MM_H) & np.isfinite(ground_mm_h) & self._sees(self._left_out)
        merged_mm_h = self._merged(self._left_out).rain_mm_h
        misses = abs(np.sqrt([merged_mm_h[used], ground_mm_h[used]]) - np.sqrt(read_mm_h[used])).sum(axis=1)
        ratio = (misses[0] + WET_MM_H) / (misses[1] + WET_MM_H)
        say = used.sum() / (used.sum() + RANGE_WORTH)
        return float(ratio ** (NARROWING_EXPONENT * say) * USUAL_NARROWING ** (1 - say))

    def _merged(self, evidence: _Evidence) -> Estimate:
        ground, radar_mm_h, _ = evidence
        rain_mm_h = np.maximum(ground.rain_mm_h + evidence.corrections_mm_h() @ self.shares, 0)
        # Rain that only the radar's kriging has, and neither the radar itself nor the ground, is none.
        rain_mm_h[(ground.rain_mm_h == 0) & (radar_mm_h == 0)] = 0
        return ground._replace(rain_mm_h=rain_mm_h, nearby_mm_h=np.fmax(ground.nearby_mm_h, radar_mm_h))

    def _either(self, merged: Field, fallback: Field, seen: np.ndarray, raw_mm_h: np.ndarray) -> Field:
        """The merged field where the radar serves, and elsewhere that of the tracks alone."""
        if not self.is_useful:
            # It may be the tracks that are wrong, so the range leaves room for what the radar has.
            high_mm_h = np.maximum(fallback.rain_high_mm_h, np.nan_to_num(raw_mm_h))
            return replace(fallback, rain_high_mm_h=high_mm_h, from_radar=np.zeros_like(seen))
        return Field(
            np.where(seen, merged.rain_mm_h, fallback.rain_mm_h),
            np.where(seen, merged.rain_low_mm_h, fallback.rain_low_mm_h),
            np.where(seen, merged.rain_high_mm_h, fallback.rain_high_mm_h),
            from_radar=seen,
        )

    def field(self, places: np.ndarray, reach_km: float) -> Field:
        """The rain and its range at places."""
        fit = self.fit
        at_km = positions_km(places)
        fallback = fit.field(at_km, reach_km)
        ground, bound_mm_h = fit.estimate(at_km)
        radar_mm_h = self.aligned.at(places)
        evidence = _Evidence(ground, radar_mm_h, fit.sources.weights(at_km).matrix @ self._source_mm_h)
        # While the tracks within reach are silent, the scaled radar stands alone.
        silent = np.isnan(fallback.rain_mm_h)
        alone = Estimate(radar_mm_h, np.full_like(radar_mm_h, ALONE_VARIANCE), np.zeros_like(radar_mm_h), radar_mm_h)
        estimate = Estimate(*np.where(silent, alone, self._merged(evidence)))
        merged = spread.with_range(estimate, fit.step_minutes, self.stretch)
        merged = replace(merged, rain_high_mm_h=merged.rain_high_mm_h + np.nan_to_num(bound_mm_h))
        in_reach = self._all_tracks.reached(at_km, np.ones((len(self._all_tracks), 1), bool), reach_km)
        return self._either(merged, fallback, self._sees(evidence) & in_reach, self.aligned.radar.at(places))

    def left_out(self, fallback: Field) -> Field:
        """The rain along the fit's tracks, each from the others, given the same without radar."""
        merged = spread.with_range(self._merged(self._left_out), self.fit.step_minutes, self.stretch)
        seen = self._sees(self._left_out) & np.isfinite(fallback.rain_mm_h)
        return self._either(merged, fallback, seen, self._left_out.radar_mm_h / self.aligned.factor)


_MERGES: WeakKeyDictionary[Observations, Merge] = WeakKeyDictionary()


def _merge_of(observations: Observations, radar: RadarGrid) -> Merge:
    if observations not in _MERGES or _MERGES[observations].given is not radar:
        _MERGES[observations] = Merge(observations, radar)
    return _MERGES[observations]


def merge_radar(observations: Observations, places: np.ndarray, reach_km: float, radar: RadarGrid) -> Field:
    """The rain and its range at places within reach of a track. A radar is not used on a day without any reading."""
    step_count = observations.rain_mm_h.shape[1]
    shape = (len(places), step_count)
    field = replace(Field.without_range(np.full(shape, np.nan, np.float32)), from_radar=np.zeros(shape, bool))
    if np.isfinite(observations.rain_mm_h).any():
        tile_size = kriging.VALUES_AT_ONCE // (step_count + kriging.SYSTEM_VALUES)
        for first in range(0, len(places), tile_size):
            tile = slice(first, first + tile_size)
            _put(_merge_of(observations, radar).field(places[tile], reach_km), field, tile)
    return field


def merge_radar_left_out(observations: Observations, reach_km: float, radar: RadarGrid) -> Field:
    """The rain along each track from the radar and the other tracks. All tracks take part in the day's fit."""
    field = kriging.krige_left_out(observations, reach_km)
    field = replace(field, from_radar=np.zeros(field.rain_mm_h.shape, bool))
    if np.isfinite(observations.rain_mm_h).any():
        merge = _merge_of(observations, radar)
        rows = merge.fit.rows
        _put(merge.left_out(Field(*(values[rows] for values in vars(field).values()))), field, rows)
    return field


def _put(part: Field, whole: Field, rows: slice | np.ndarray) -> None:
    for name, values in vars(whole).items():
        values[rows] = getattr(part, name)
