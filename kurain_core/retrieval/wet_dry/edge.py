"""Wet or dry in the last hours of a record, where no dry level follows yet.

The usual models know rain by the level's return, and take a fade that has not ended for a drift or a step. The edge
models read only the past, and foresee what the usual ones will say. They change nothing in a record that goes on.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from kurain_core.days import DAY_MINUTES, MARGIN_MINUTES
from kurain_core.retrieval.series import Floats, Index, Mask
from kurain_core.retrieval.wet_dry import edge_features
from kurain_core.retrieval.wet_dry.edge_features import PAST_MINUTES, PATCH_MINUTES
from kurain_core.retrieval.wet_dry.lstm import SHIPPED_WEIGHTS as DISH_WEIGHTS
from kurain_core.retrieval.wet_dry.lstm import SKY_REACH_MINUTES, full_batches, record_stops
from kurain_core.retrieval.wet_dry.whole_spells import spell_limits

if TYPE_CHECKING:
    from kurain_core.retrieval.wet_dry.edge_network import EdgeNetwork, EdgeNetworks

SHIPPED_WEIGHTS: Path = DISH_WEIGHTS.with_name("edge.safetensors")
# The LSTM runs over the first number of minutes before a record's end, and has a say in the second.
RUN_MINUTES = 300
EDGE_MINUTES = 180
# In the newest minutes it decides alone. Before them it can only add rain.
ALONE_MINUTES = 45
# A dish's spell lasts while the chance of a wet final answer is above the first, and must reach the second.
SPELL_CHANCES = (0.4, 0.65)
# On a real SNR the model is too ready to call the lulls between showers wet, so more is asked of it.
SNR_SPELL_CHANCES = (0.7, 0.85)
# A link's light rain is seldom sure before it ends, so this chance counts as reaching the threshold.
LINK_CHANCE = 0.4
USUAL_THRESHOLD = 0.5
# Every batch has this many series, so the same arithmetic runs whatever a series is batched with.
BATCH = 32


@dataclass(frozen=True)
class Ends:
    """The series that end within a day, or so soon after it that its last minutes are in doubt."""

    rows: Index
    stop: Index
    """For each of them, the minute of the span after its last level."""

    @classmethod
    def of(cls, level_db: Floats) -> "Ends":
        """The ends in a day's levels with their margins."""
        stop = record_stops(level_db)
        rows = np.flatnonzero((stop > MARGIN_MINUTES) & (stop < MARGIN_MINUTES + DAY_MINUTES + EDGE_MINUTES))
        return cls(rows, stop[rows])

    def take(self, chosen: Mask | Index) -> "Ends":
        """Some of the ends."""
        return Ends(self.rows[chosen], self.stop[chosen])

    def last_hours(self, level_db: Floats) -> Floats:
        """[end, minute]: the levels that the edge models read. NaN before the span."""
        minute = self.stop[:, None] + np.arange(-PAST_MINUTES - RUN_MINUTES, 0)
        return np.where(minute >= 0, level_db[self.rows[:, None], minute], np.float32(np.nan))

    def chances(self, network: "EdgeNetwork", features: Callable[["Ends"], Floats]) -> Floats:
        """[end, EDGE_MINUTES]: a model's answer for each minute, as late as it gives one."""
        chances = np.empty((len(self.rows), EDGE_MINUTES), np.float32)
        for batch in full_batches(np.arange(len(self.rows)), BATCH):
            judged = network.probability(features(self.take(batch)))
            chances[batch] = np.hstack([*judged[:-1, :, :PATCH_MINUTES], judged[-1]])[:, -EDGE_MINUTES:]
        return chances

    def overrule(self, probability: Floats, newest: Floats) -> None:
        """Put [end, EDGE_MINUTES] into the day's [series, 1440], in place. The last value holds after the end."""
        for row, stop, values in zip(self.rows, self.stop - MARGIN_MINUTES, newest, strict=True):
            minute = np.arange(stop - EDGE_MINUTES, stop)
            usual = np.where(minute < stop - ALONE_MINUTES, probability[row].take(minute, mode="clip"), 0)
            in_day = (minute >= 0) & (minute < DAY_MINUTES)
            probability[row, minute[in_day]] = np.maximum(values, usual)[in_day]
            probability[row, stop:] = values[-1]


def judge_dish_ends(
    probability: Floats, level_db: Floats, is_snr: Mask, sky_db: Floats, networks: "EdgeNetworks"
) -> None:
    """Judge the last hours of the dishes whose record ends, in place. Arrays are as for `lstm.wet_probability`."""
    ends = Ends.of(level_db)
    sky_stop = record_stops(sky_db[ends.rows])
    is_paired = sky_stop > ends.stop - SKY_REACH_MINUTES // 2

    def alone(part: Ends) -> Floats:
        return edge_features.dish_features(part.last_hours(level_db), is_snr[part.rows])

    def paired(part: Ends) -> Floats:
        return edge_features.two_channel_features(part.last_hours(level_db), part.last_hours(sky_db))

    chances = np.empty((len(ends.rows), EDGE_MINUTES), np.float32)
    chances[~is_paired] = ends.take(~is_paired).chances(networks.dish, alone)
    chances[is_paired] = ends.take(is_paired).chances(networks.two_channel, paired)
    # Onto the usual models' scale, which the rule on whole spells expects.
    limits = spell_limits(USUAL_THRESHOLD, is_snr[ends.rows], sky_stop > 0)
    for row, row_chances, edge, core in zip(ends.rows, chances, *limits, strict=True):
        needed = SNR_SPELL_CHANCES if is_snr[row] else SPELL_CHANCES
        row_chances[:] = np.interp(row_chances, (0, *needed, 1), (0, edge, core, 1))
    ends.overrule(probability, chances)


def judge_link_ends(probability: Floats, level_db: Floats, path: NDArray, networks: "EdgeNetworks") -> None:
    """The same for terrestrial links, each by its own levels. `path` is as for `edge_features.link_features`."""
    ends = Ends.of(level_db)

    def features(part: Ends) -> Floats:
        return edge_features.link_features(part.last_hours(level_db), path[part.rows])

    chances = ends.chances(networks.link, features)
    ends.overrule(probability, np.interp(chances, (0, LINK_CHANCE, 1), (0, USUAL_THRESHOLD, 1)).astype(np.float32))


def shipped_networks() -> "EdgeNetworks":
    """The edge models that come with kurain."""
    from kurain_core.retrieval.wet_dry.edge_network import EdgeNetworks
    from kurain_core.retrieval.wet_dry.methods import cached_model

    return cached_model(SHIPPED_WEIGHTS.read_bytes(), EdgeNetworks).network
