"""The ways to tell rain from dry weather, by name."""

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from kurain_core.retrieval.lstm import Model

MARGIN_MINUTES = 720
"""How much of the days before and after a detector is shown."""

Grid = NDArray[np.float32]
Detector = Callable[[Grid, NDArray[np.bool_], bytes], Grid]
"""Levels in dB [series, margin + day + margin], which series are SNR, and weights, to probabilities [series, day]."""


@lru_cache(maxsize=2)
def _model(weights: bytes) -> "Model":
    from kurain_core.retrieval.lstm import load_model

    return load_model(weights)


def _lstm(level_db: Grid, is_snr: NDArray[np.bool_], weights: bytes) -> Grid:
    from kurain_core.retrieval import lstm

    spare = MARGIN_MINUTES - lstm.MARGIN_MIN
    return lstm.wet_probability(level_db[:, spare : level_db.shape[1] - spare], is_snr, _model(weights))


DETECTORS: dict[str, Detector] = {"lstm": _lstm}
