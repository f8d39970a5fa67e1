"""Training the edge models, which foresee what the shipped models will say once a record goes on."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from kurain_core.days import DAY_MINUTES, MARGIN_MINUTES, OWN_DAY
from kurain_core.learn.examples import Examples
from kurain_core.learn.link_records import LinkRecords, as_logged
from kurain_core.learn.records import Records
from kurain_core.learn.training import Batch, OnStep, fit
from kurain_core.learn.two_channel_examples import TwoChannelExamples
from kurain_core.retrieval.baseline.linear import linear_baseline
from kurain_core.retrieval.series import Floats, Mask
from kurain_core.retrieval.terrestrial import lstm as link_lstm
from kurain_core.retrieval.terrestrial.lstm_network import LinkNetwork
from kurain_core.retrieval.wet_dry import edge_features, lstm
from kurain_core.retrieval.wet_dry.deep_fades import borne_out_db, with_deep_fades
from kurain_core.retrieval.wet_dry.edge_features import PAST_MINUTES, PATCH_MINUTES
from kurain_core.retrieval.wet_dry.edge_network import JUDGED_MINUTES, EdgeNetworks
from kurain_core.retrieval.wet_dry.lstm_network import one_thread
from kurain_core.retrieval.wet_dry.methods import cached_model
from kurain_core.retrieval.wet_dry.whole_spells import whole_spells

STEPS = {"dish": 13_000, "two_channel": 4000, "link": 2500}
LEARNING_RATE = 6e-3
DAYS_PER_SHUFFLE = 512
# An example costs more to make than to learn from, so it is used this many times.
PASSES = 3
RUN_PATCHES = 72
RUNS_PER_STEP = 32
# The minutes of a span that the features of its own day need.
READ = slice(MARGIN_MINUTES - PAST_MINUTES, OWN_DAY.stop)
# The newest ten minutes count most.
AGE_WEIGHTS = np.where(np.arange(JUDGED_MINUTES) >= JUDGED_MINUTES - 10, 2.5, 0.5).astype(np.float32)
# A missed minute costs more with each dB of its fade, up to the second number.
WEIGHT_PER_DB = 0.5
DEEPEST_DB = 3.0
THRESHOLD = 0.5
ANCHOR_MINUTES = 10

Lesson = tuple[Floats, NDArray, NDArray]
"""Some days' features [patch, series, feature], and the final answer and the weight of each [series, minute]."""


def train_edge_model(
    records: Records, links: LinkRecords, seed: int, on_step: OnStep | None = None, share: float = 1
) -> lstm.WetDryModel:
    """The three edge models. The same seed and records give the same weights. A `share` under 1 shortens training."""
    with one_thread(), torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        networks = EdgeNetworks()
        for name, steps in STEPS.items():
            rng = np.random.default_rng(seed)
            batches = _batches(_lessons(name, records, links, rng), rng)
            fit(networks.get_submodule(name), batches, round(share * steps), on_step, LEARNING_RATE)
    provenance = {"seed": seed, "steps": round(share * sum(STEPS.values())), "sources": records.sources}
    return lstm.WetDryModel(networks.eval(), provenance)


def _lessons(name: str, records: Records, links: LinkRecords, rng: np.random.Generator) -> Callable[[], Lesson]:
    """What draws the lessons of the model with this name."""
    if name == "dish":
        return partial(_dish_lesson, Examples(records, rng))
    if name == "two_channel":
        return partial(_two_channel_lesson, TwoChannelExamples(records, rng))
    return partial(_link_lesson, links, rng)


def _dish_lesson(examples: Examples) -> Lesson:
    level_db, is_snr, _ = examples.draw(DAYS_PER_SHUFFLE)
    probability = lstm.wet_probability(level_db, is_snr, cached_model(lstm.SHIPPED_WEIGHTS.read_bytes()))
    wet = whole_spells(with_deep_fades(probability, level_db, OWN_DAY), THRESHOLD, is_snr, np.zeros_like(is_snr))
    return edge_features.dish_features(level_db[:, READ], is_snr), wet, _weights(level_db, wet)


def _two_channel_lesson(examples: TwoChannelExamples) -> Lesson:
    signal_db, sky_db, _ = examples.draw(DAYS_PER_SHUFFLE)
    is_snr = np.zeros(len(signal_db), bool)
    probability = lstm.wet_probability(signal_db, is_snr, cached_model(lstm.SHIPPED_WEIGHTS.read_bytes()), sky_db)
    probability = with_deep_fades(probability, borne_out_db(signal_db, sky_db), OWN_DAY)
    wet = whole_spells(probability, THRESHOLD, is_snr, ~is_snr)
    features = edge_features.two_channel_features(signal_db[:, READ], sky_db[:, READ])
    return features, wet, _weights(signal_db - sky_db, wet)


def _link_lesson(records: LinkRecords, rng: np.random.Generator) -> Lesson:
    """The answer is a link's own probability, since the links around are weighed in afterwards."""
    rows = rng.choice(records.labelled, DAYS_PER_SHUFFLE)
    starts = rng.choice(records.days, len(rows)) * DAY_MINUTES + rng.integers(-150, 150, len(rows))
    level_db, rain_mm_h = as_logged(*records.spans(rows, starts), rng, together=False)
    masts = records.masts.take(rows)
    teacher = cached_model(link_lstm.SHIPPED_WEIGHTS.read_bytes(), LinkNetwork).network
    probability = link_lstm.own_probability(level_db, masts, teacher)
    path = link_lstm.path_features(masts.length_km, masts.frequency_ghz)
    # The radar is withheld on the days that are kept for scoring.
    weight = np.isfinite(level_db + rain_mm_h)[:, OWN_DAY]
    return edge_features.link_features(level_db[:, READ], path), probability, weight


def _weights(level_db: Floats, wet: Mask) -> NDArray:
    """[series, 1440]: how much each minute counts. One with no sample does not."""
    own_db = level_db[:, OWN_DAY]
    fade_db = np.nan_to_num(linear_baseline(own_db, wet, ANCHOR_MINUTES) - own_db)
    return np.isfinite(own_db) * (1 + WEIGHT_PER_DB * fade_db.clip(0, DEEPEST_DB))


def _as_judged(each_minute: NDArray) -> NDArray:
    """A view of [series, 1440] as [patch, series, JUDGED_MINUTES], with 0 before the day."""
    padded = np.pad(each_minute.astype(np.float32), ((0, 0), (JUDGED_MINUTES - PATCH_MINUTES, 0)))
    return sliding_window_view(padded, JUDGED_MINUTES, axis=1)[:, ::PATCH_MINUTES].transpose(1, 0, 2)


def _batches(draw: Callable[[], Lesson], rng: np.random.Generator) -> Iterator[Batch]:
    """Endless batches of runs of patches, each from a random place in a day."""
    while True:
        features, answer, weight = draw()
        answers = _as_judged(answer)
        weights = _as_judged(weight)
        patches, days, _ = features.shape
        for _ in range(PASSES * days * patches // (RUN_PATCHES * RUNS_PER_STEP)):
            starts = rng.integers(patches - RUN_PATCHES + 1, size=RUNS_PER_STEP)
            runs = starts + np.arange(RUN_PATCHES)[:, None], rng.integers(days, size=RUNS_PER_STEP)
            yield (
                torch.from_numpy(features[runs]),
                torch.from_numpy(answers[runs]),
                torch.from_numpy(weights[runs] * AGE_WEIGHTS),
            )
