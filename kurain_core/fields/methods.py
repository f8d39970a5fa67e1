"""The methods that make a map, by name.

A day's map depends on that day's observations alone. The value at a place does not depend on which other places are
asked for, so a grid can be done tile by tile.
"""

from collections.abc import Callable

import numpy as np

from kurain_core.fields.gridding import Grid
from kurain_core.fields.inverse_distance import inverse_distance, inverse_distance_left_out
from kurain_core.fields.kriging import krige, krige_left_out
from kurain_core.fields.observations import Field, Observations
from kurain_core.fields.radar_grid import RadarGrid
from kurain_core.fields.radar_merge import merge_radar, merge_radar_left_out

Where = Grid | np.ndarray
"""A grid, or places as [place, (latitude, longitude)]."""

DEFAULT_METHOD = "kriging"
INVERSE_DISTANCE_REACH_KM = 5.0


def _kriging(observations: Observations, where: Where, reach_km: float, radar: RadarGrid | None = None) -> Field:
    places = where.places if isinstance(where, Grid) else where
    if radar is None:
        return krige(observations, places, reach_km)
    return merge_radar(observations, places, reach_km, radar)


def _inverse_distance(
    observations: Observations, where: Where, reach_km: float, radar: RadarGrid | None = None
) -> Field:
    return inverse_distance(observations, where, reach_km)


METHODS: dict[str, Callable[..., Field]] = {"kriging": _kriging, "inverse_distance": _inverse_distance}
"""Each takes (observations, where, reach_km, radar=None). Only kriging uses radar.

A place with no known track within reach is NaN, unless a silent track is within reach and the radar knows the place.
"""


def default_reach_km(method: str, step_minutes: float) -> float:
    """How far from a track a method has skill. Rain is alike over longer distances in longer steps."""
    if method == "inverse_distance":
        return INVERSE_DISTANCE_REACH_KM
    return float(np.interp(np.log(step_minutes), np.log([5, 15, 60]), [15, 20, 30]).round())


def leave_one_out(method: str, observations: Observations, reach_km: float, radar: RadarGrid | None = None) -> Field:
    """The rain along each track by the map of all the other tracks, as [track, step]."""
    if method == "inverse_distance":
        return inverse_distance_left_out(observations, reach_km)
    if radar is None:
        return krige_left_out(observations, reach_km)
    return merge_radar_left_out(observations, reach_km, radar)
