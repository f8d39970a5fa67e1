"""How far each link's reading can be trusted, by what its witnesses read: the nearest tracks that are known.

Rain is patchy, so a reading is doubted only if it lies far beyond all its witnesses. The fewer and the further away
they are, the more it may differ. A storm passes but a fault stays, so a link that is at odds for hours is dropped for
the day.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from kurain_core.fields.neighbourhoods import known_neighbours
from kurain_core.fields.observations import Observations
from kurain_core.fields.segments import Segments

WITNESSES = 8
FURTHEST_WITNESS_KM = 50.0
# A witness vouches for a downpour if it has one this much earlier or later.
PASSING_MINUTES = 30
# Added to both rates before they are compared, so that drizzle beside a dry link is no conflict.
HIGH_SLACK_MM_H = 1.0
LOW_SLACK_MM_H = 0.3
# The limits are polynomials in the witnesses' distance in km. The first three are logarithms of a ratio of rates.
HIGH_LIMIT = np.polynomial.Polynomial([0.7, 0.025, 0.0048])
LOW_LIMIT = np.polynomial.Polynomial([0.7, 0.04])
LASTING_LIMIT = np.polynomial.Polynomial([0.9, 0.03])
LASTING_HOURS = np.polynomial.Polynomial([2.0, 0.17])
# Two links that vouch only for each other may differ from the rest for this much longer.
PAIR_PATIENCE = 2.5
# Real rain hardly ever repeats its rate so closely. Links that do so for as long cannot vouch for each other at all.
STEADY_SHARE = 0.05


class _Witnesses(NamedTuple):
    """What the witnesses of each track read, as [track, step]. NaN where there are too few of them."""

    wettest_mm_h: np.ndarray
    second_wettest_mm_h: np.ndarray
    driest_mm_h: np.ndarray
    second_driest_mm_h: np.ndarray
    median_mm_h: np.ndarray
    distance_km: np.ndarray
    """To the second nearest, since it takes two to outvote one."""
    number: np.ndarray


def _witnesses(segments: Segments, rain_mm_h: np.ndarray, step_minutes: float) -> _Witnesses:
    window = 2 * int(PASSING_MINUTES // step_minutes) + 1
    peaks_mm_h = maximum_filter1d(np.nan_to_num(rain_mm_h), window, axis=1)
    found = np.full((len(_Witnesses._fields), *rain_mm_h.shape), np.nan, np.float32)
    for rows, steps, neighbours in known_neighbours(segments, np.isfinite(rain_mm_h)):
        if neighbours.shape[1] < 2:
            continue
        apart_km = segments.apart_km(rows, neighbours)
        eligible = (neighbours != rows[:, None]) & (apart_km < FURTHEST_WITNESS_KM)
        for step in steps:
            heard = eligible & np.isfinite(rain_mm_h[neighbours, step])
            heard &= heard.cumsum(axis=1) <= WITNESSES
            wettest = -_ascending(-peaks_mm_h[neighbours, step], heard)
            driest = _ascending(rain_mm_h[neighbours, step], heard)
            number = heard.sum(axis=1)
            median = driest[(number - 1) // 2, np.arange(len(rows))]
            found[:, rows, step] = *wettest[:2], *driest[:2], median, _ascending(apart_km, heard)[1], number
    return _Witnesses(*found)


def _ascending(values: np.ndarray, heard: np.ndarray) -> np.ndarray:
    """From [track, neighbour] to [rank, track], with NaN last."""
    return np.sort(np.where(heard, values, np.nan), axis=1).T


def _fading(share_of_limit: np.ndarray) -> np.ndarray:
    """1 up to the limit, and then smoothly to 0 at one and a half times the limit. An unknown share gives 1."""
    beyond = np.clip(2 * (np.nan_to_num(share_of_limit) - 1), 0, 1)
    return (1 - beyond**2) ** 2


def trust(segments: Segments, observations: Observations) -> np.ndarray:
    """From 1 for a reading that nothing speaks against, to 0 for one that is unknown or wild, as [track, step].

    Gauges have checks of their own, and are trusted here.
    """
    rain_mm_h = observations.rain_mm_h
    step_hours = observations.step_minutes / 60
    around = _witnesses(segments, rain_mm_h, observations.step_minutes)
    exact_mm_h = np.where(observations.lower_bound, np.nan, rain_mm_h)
    firmness = np.sqrt(around.number / WITNESSES)
    # Means over many hours are smaller, and so is their slack.
    slack_share = min(step_hours**-0.5, 1)

    def excess(wetter_mm_h: np.ndarray, drier_mm_h: np.ndarray, slack_mm_h: float) -> np.ndarray:
        return firmness * np.log((wetter_mm_h + slack_share * slack_mm_h) / (drier_mm_h + slack_share * slack_mm_h))

    def time_at_odds(ratio: np.ndarray) -> np.ndarray:
        at_odds = ratio > LASTING_LIMIT(around.distance_km)
        return np.nansum(at_odds * min(step_hours, 1) / LASTING_HOURS(around.distance_km), axis=1, keepdims=True)

    above_all = excess(rain_mm_h, around.wettest_mm_h, HIGH_SLACK_MM_H)
    below_all = excess(around.driest_mm_h, exact_mm_h, LOW_SLACK_MM_H)
    above_most = excess(rain_mm_h, around.second_wettest_mm_h, HIGH_SLACK_MM_H)
    below_most = excess(around.second_driest_mm_h, exact_mm_h, LOW_SLACK_MM_H)
    now = np.fmax(above_all / HIGH_LIMIT(around.distance_km), below_all / LOW_LIMIT(around.distance_km))
    alone = time_at_odds(np.fmax(above_all, below_most))
    steady = abs(np.diff(rain_mm_h, prepend=np.nan)) <= STEADY_SHARE * rain_mm_h
    stuck = np.where(steady, excess(rain_mm_h, around.median_mm_h, HIGH_SLACK_MM_H), np.nan)
    together = time_at_odds(np.fmax(above_most, stuck)) / PAIR_PATIENCE
    of_links = _fading(now) * _fading(np.maximum(alone, together))
    return np.isfinite(rain_mm_h) * np.where(observations.is_gauge[:, None], 1, of_links)
