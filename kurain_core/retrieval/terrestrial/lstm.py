"""Wet or dry on terrestrial links: an LSTM reads each channel, and a small model weighs the links around it."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from kurain_core.days import DAY_MINUTES, MARGIN_MINUTES
from kurain_core.retrieval.series import Floats
from kurain_core.retrieval.terrestrial.masts import PATH_FEATURES, Masts, relative_size
from kurain_core.retrieval.terrestrial.neighbours import Surroundings
from kurain_core.retrieval.wet_dry import edge
from kurain_core.retrieval.wet_dry.lstm import SHIPPED_WEIGHTS as DISH_WEIGHTS
from kurain_core.retrieval.wet_dry.lstm import in_batches
from kurain_core.retrieval.wet_dry.lstm_features import windows

if TYPE_CHECKING:
    from kurain_core.retrieval.terrestrial.lstm_network import LinkNetwork

SHIPPED_WEIGHTS: Path = DISH_WEIGHTS.with_name("terrestrial.safetensors")
# Bounds the memory that the context takes.
SERIES_AT_ONCE = 64


def path_features(length_km: np.ndarray, frequency_ghz: np.ndarray) -> np.ndarray:
    """[series, PATH_FEATURES]: what the models are told of each link's path."""
    return np.log(relative_size(length_km, frequency_ghz)).T


def link_windows(level_db: Floats, length_km: np.ndarray, frequency_ghz: np.ndarray) -> Floats:
    """[series * WINDOWS, patches, features]: a dish's features, and the link's length and frequency."""
    features = windows(level_db, np.zeros(len(level_db), bool))
    path = path_features(length_km, frequency_ghz).repeat(len(features) // len(level_db), axis=0)
    path = np.broadcast_to(path[:, None], (*features.shape[:2], PATH_FEATURES))
    return np.concatenate([features, path], axis=2, dtype=np.float32)


def own_probability(level_db: Floats, masts: Masts, network: "LinkNetwork") -> Floats:
    """[series, 1440]: the probability of rain from each channel's own levels, [series, SPAN_MINUTES]."""
    return in_batches(network.alone, link_windows, level_db, masts.length_km, masts.frequency_ghz)


def wet_probability(level_db: Floats, masts: Masts, network: "LinkNetwork") -> Floats:
    """[series, 1440]: the probability of rain, with the links around weighed in.

    `level_db` is [series, SPAN_MINUTES]: the day with its margins, and NaN in a minute with no sample.
    """
    day_db = level_db[:, MARGIN_MINUTES : MARGIN_MINUTES + DAY_MINUTES]
    own = own_probability(level_db, masts, network)
    edge.judge_link_ends(own, level_db, path_features(masts.length_km, masts.frequency_ghz), edge.shipped_networks())
    around = Surroundings(own, np.isfinite(day_db), masts)
    around.distrust_broken(day_db)
    blocks = (slice(first, first + SERIES_AT_ONCE) for first in range(0, len(level_db), SERIES_AT_ONCE))
    return np.concatenate([network.weigh(around.context(rows)) for rows in blocks])
