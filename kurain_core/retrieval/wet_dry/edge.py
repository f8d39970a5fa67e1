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
from kurain_core.retrieval.minute_grid import quantile
from kurain_core.retrieval.series import Floats, Index, Mask
from kurain_core.retrieval.wet_dry import edge_features
from kurain_core.retrieval.wet_dry.edge_features import PAST_MINUTES, PATCH_MINUTES
from kurain_core.retrieval.wet_dry.lstm import SHIPPED_WEIGHTS as DISH_WEIGHTS
from kurain_core.retrieval.wet_dry.lstm import (
    SKY_REACH_MINUTES,
    WetDryModel,
    full_batches,
    record_stops,
    wet_probability,
)
from kurain_core.retrieval.wet_dry.whole_spells import spell_limits

if TYPE_CHECKING:
    from kurain_core.retrieval.wet_dry.edge_network import EdgeNetwork, EdgeNetworks

SHIPPED_WEIGHTS: Path = DISH_WEIGHTS.with_name("edge.safetensors")
# The LSTM runs over the first number of minutes before a record's end, and has a say in the second.
RUN_MINUTES = 300
EDGE_MINUTES = 180
AGE_MINUTES = np.arange(EDGE_MINUTES, 0, -1)
# In the newest minutes the usual models know too little to overrule it.
ALONE_MINUTES = 45
SNR_ALONE_MINUTES = 15
# From this chance in those minutes, the usual model reads an imagined return of the level.
DOUBT_CHANCE = 0.25
# The level returns to this quantile of so many past minutes, with this time constant, and goes on for so long.
DRY_LEVEL_QUANTILE = 0.8
DRY_LEVEL_MINUTES = 360
RETURN_MINUTES = 12
IMAGINED_MINUTES = 240
# The weight of the answer that leads, when two are blended.
LEADING_SHARE = 0.7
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

    def newest(self, probability: Floats) -> Floats:
        """[end, EDGE_MINUTES]: the last minutes of the day's [series, 1440]. Beyond the day, its nearest one holds."""
        minute = self.stop[:, None] - MARGIN_MINUTES + np.arange(-EDGE_MINUTES, 0)
        return probability[self.rows[:, None], minute.clip(0, DAY_MINUTES - 1)]

    def overrule(self, probability: Floats, newest: Floats) -> None:
        """Put [end, EDGE_MINUTES] into the day's [series, 1440], in place. The last value holds after the end."""
        for row, stop, values in zip(self.rows, self.stop - MARGIN_MINUTES, newest, strict=True):
            minute = np.arange(stop - EDGE_MINUTES, stop)
            in_day = (minute >= 0) & (minute < DAY_MINUTES)
            probability[row, minute[in_day]] = values[in_day]
            probability[row, stop:] = values[-1]

    def with_return(self, level_db: Floats) -> Floats:
        """The levels, with each of these records going on as if the rain stopped at its end."""
        past_db = self.last_hours(level_db)[:, -DRY_LEVEL_MINUTES:]
        last_db = past_db[:, -1:]
        dry_db = np.maximum(quantile(past_db, DRY_LEVEL_QUANTILE), last_db)
        ahead = np.arange(IMAGINED_MINUTES)
        imagined_db = level_db.copy()
        fading = np.exp(-ahead / RETURN_MINUTES)
        imagined_db[self.rows[:, None], self.stop[:, None] + ahead] = dry_db + (last_db - dry_db) * fading
        return imagined_db


def dish_probability(level_db: Floats, is_snr: Mask, sky_db: Floats, model: WetDryModel) -> Floats:
    """`lstm.wet_probability` for the shipped `model`, with the edge models' say in the last hours of each record."""
    ends = Ends.of(level_db)
    has_sky = record_stops(sky_db[ends.rows]) > 0
    ends_in_snr = is_snr[ends.rows]
    chances = _dish_chances(ends, level_db, is_snr, sky_db)
    # Only in a total power does a fade with no end look like the gain's drift.
    may_rain = ~has_sky & ~ends_in_snr & (chances[:, -ALONE_MINUTES:].max(axis=1) > DOUBT_CHANCE)
    # An end at midnight is often the last of a daily file, and a guess about what follows would then stay for good.
    may_rain &= ends.stop != MARGIN_MINUTES + DAY_MINUTES
    read_db = ends.take(may_rain).with_return(level_db) if may_rain.any() else level_db
    probability = wet_probability(read_db, is_snr, model, sky_db, record_stops(level_db))

    # Onto the usual models' scale, which the rule on whole spells expects.
    limits = spell_limits(USUAL_THRESHOLD, ends_in_snr, has_sky)
    for row, row_chances, edge, core in zip(ends.rows, chances, *limits, strict=True):
        needed = SNR_SPELL_CHANCES if is_snr[row] else SPELL_CHANCES
        row_chances[:] = np.interp(row_chances, (0, *needed, 1), (0, edge, core, 1))
    usual = ends.newest(probability)
    newest = _adding_rain(chances, usual)
    newest[may_rain] = _blended(chances[may_rain], usual[may_rain])
    newest[ends_in_snr] = _keeping_lulls(chances[ends_in_snr], usual[ends_in_snr])
    ends.overrule(probability, newest)
    return probability


def _dish_chances(ends: Ends, level_db: Floats, is_snr: Mask, sky_db: Floats) -> Floats:
    """[end, EDGE_MINUTES]: the answer of the edge model that suits each dish."""
    networks = shipped_networks()
    is_paired = record_stops(sky_db[ends.rows]) > ends.stop - SKY_REACH_MINUTES // 2

    def alone(part: Ends) -> Floats:
        return edge_features.dish_features(part.last_hours(level_db), is_snr[part.rows])

    def paired(part: Ends) -> Floats:
        return edge_features.two_channel_features(part.last_hours(level_db), part.last_hours(sky_db))

    chances = np.empty((len(ends.rows), EDGE_MINUTES), np.float32)
    chances[~is_paired] = ends.take(~is_paired).chances(networks.dish, alone)
    chances[is_paired] = ends.take(is_paired).chances(networks.two_channel, paired)
    return chances


def _adding_rain(foreseen: Floats, usual: Floats) -> Floats:
    """The edge model decides the newest minutes alone, and before them it can only add rain."""
    return np.where(AGE_MINUTES <= ALONE_MINUTES, foreseen, np.maximum(foreseen, usual))


def _blended(foreseen: Floats, usual: Floats) -> Floats:
    """A weighted mean with the usual model, which has read an imagined return. The two make different mistakes."""
    leading = _adding_rain(foreseen, usual)
    other = foreseen + usual - leading
    return LEADING_SHARE * leading + (1 - LEADING_SHARE) * other


def _keeping_lulls(foreseen: Floats, usual: Floats) -> Floats:
    """For an SNR, where the usual model soon knows a lull. One called wet would hold an old, too high dry level."""
    return np.select(
        [AGE_MINUTES <= SNR_ALONE_MINUTES, AGE_MINUTES <= ALONE_MINUTES], [foreseen, np.minimum(foreseen, usual)], usual
    )


def judge_link_ends(probability: Floats, level_db: Floats, path: NDArray, networks: "EdgeNetworks") -> None:
    """Judge the last hours of terrestrial links, in place. `path` is as for `edge_features.link_features`."""
    ends = Ends.of(level_db)

    def features(part: Ends) -> Floats:
        return edge_features.link_features(part.last_hours(level_db), path[part.rows])

    foreseen = np.interp(ends.chances(networks.link, features), (0, LINK_CHANCE, 1), (0, USUAL_THRESHOLD, 1))
    ends.overrule(probability, _adding_rain(foreseen.astype(np.float32), ends.newest(probability)))


def shipped_networks() -> "EdgeNetworks":
    """The edge models that come with kurain."""
    from kurain_core.retrieval.wet_dry.edge_network import EdgeNetworks
    from kurain_core.retrieval.wet_dry.methods import cached_model

    return cached_model(SHIPPED_WEIGHTS.read_bytes(), EdgeNetworks).network
