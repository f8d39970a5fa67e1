"""What the detectors are told about terrestrial channels, beside their levels."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from kurain_core.retrieval.series import Index


@dataclass(frozen=True)
class Masts:
    """One row for each series."""

    ends: NDArray[np.float64]
    """Latitude and longitude of one end, then of the other."""
    length_km: NDArray[np.float64]
    frequency_ghz: NDArray[np.float64]
    link_of: Index
    """The same number for the sublinks of one link."""

    def take(self, rows: Any) -> Self:
        return type(self)(*(values[rows] for values in vars(self).values()))
