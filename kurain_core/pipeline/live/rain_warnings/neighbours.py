"""Whether the sensors near a warning had heavy rain too. Their answer is told, and never holds a warning back."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from kurain_core.fields.segments import positions_km
from kurain_core.pipeline.live.rain_warnings.records import Neighbours
from kurain_core.pipeline.live.rain_warnings.windows import PlacedRain

if TYPE_CHECKING:
    from scipy.spatial import KDTree

REACH_KM = 10.0
MOST_ASKED = 5
# More are looked at than asked, since some may be silent.
MOST_LOOKED_AT = 25
HEAVY_SHARE = 0.25
"""A neighbour agrees with this share of the threshold. Rain in a storm cell falls off within a few km."""
LEAST_KNOWN_SHARE = 0.8


class Neighbourhood:
    """The sensors that can be asked about any place."""

    def __init__(self, sensors: PlacedRain) -> None:
        self._sensors = sensors

    @cached_property
    def _tree(self) -> "KDTree":
        from scipy.spatial import KDTree

        return KDTree(positions_km(self._sensors.places))

    def ask(self, rain: PlacedRain, row: int, depth_mm: float, minutes: int, ago: int) -> Neighbours:
        """What the nearest sensors read in one window of a place in `rain`.

        A sensor is asked if it had heavy rain, or if it surely had none: it knows most of the minutes in which the
        place had its rain, and was not saturated. So a silent sensor does not disagree.
        """
        sensors = self._sensors
        position_km = positions_km(rain.places[row : row + 1])[0]
        distances_km, found = self._tree.query(position_km, k=MOST_LOOKED_AT, distance_upper_bound=REACH_KM)
        near = np.asarray(found)[np.isfinite(distances_km)]
        if rain is sensors:
            near = near[near != row]
        span = sensors.span(minutes, ago)
        heavy = sensors.minutes.rain_mm[near, span].sum(axis=1) >= HEAVY_SHARE * depth_mm
        # The small floor gives the minutes of a dry window equal weights.
        weights = rain.minutes.rain_mm[row, span] + 1e-6
        measured = sensors.minutes.known_share[near, span] * ~sensors.minutes.lower_bound[near, span]
        informed = measured @ weights >= LEAST_KNOWN_SHARE * weights.sum()
        answers = heavy[heavy | informed][:MOST_ASKED]
        return Neighbours(asked=len(answers), agreeing=int(answers.sum()))
