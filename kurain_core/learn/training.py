"""Fitting the wet/dry network."""

from collections.abc import Callable, Iterator

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from kurain_core.learn.examples import Examples
from kurain_core.learn.records import Records
from kurain_core.retrieval.lstm import BATCH, Model
from kurain_core.retrieval.lstm_features import cut_like_windows, windows
from kurain_core.retrieval.lstm_network import Network, one_thread

STEPS = 10_000
WINDOWS_PER_STEP = 32
LEARNING_RATE = 5e-3
DAYS_PER_SHUFFLE = 320
# Examples are wet more often than the sky is: at full weight, drizzle would teach that every cloud is rain.
# Missing real rain costs more than missing drizzle, so a wet minute's weight rises with its rate.
WEIGHT_RATES_MM_H, WET_WEIGHTS = (0.2, 3.0), (0.25, 1.2)
WET_MM_H = 0.2

Batch = tuple[torch.Tensor, torch.Tensor, torch.Tensor]  # features, which minutes are wet, and each minute's weight
OnStep = Callable[[float], object]


def train_model(records: Records, seed: int, steps: int = STEPS, on_step: OnStep | None = None) -> Model:
    """Train from nothing. The same seed and records give the same weights; `on_step` hears each step's loss."""
    with one_thread(), torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        network = Network()
        fit(network, _batches(Examples(records, np.random.default_rng(seed))), steps, on_step)
    return Model(network.eval(), {"seed": seed, "steps": steps, "sources": records.sources})


def fit(
    network: torch.nn.Module, batches: Iterator[Batch], steps: int, on_step: OnStep | None, rate: float = LEARNING_RATE
) -> None:
    """Improve a new or trained network in place."""
    optimiser = torch.optim.AdamW(network.parameters(), rate, weight_decay=0.02, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, total_steps=steps, pct_start=0.08)
    for _, (features, wet, weight) in zip(range(steps), batches, strict=False):
        loss = binary_cross_entropy_with_logits(network(features), wet, weight)
        optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 0.5)
        optimiser.step()
        schedule.step()
        if on_step:
            on_step(loss.item())


def _batches(examples: Examples) -> Iterator[Batch]:
    while True:
        drawn = [examples.draw(BATCH) for _ in range(DAYS_PER_SHUFFLE // BATCH)]
        features = np.concatenate([windows(level_db, is_snr) for level_db, is_snr, _ in drawn])
        rain_mm_h = np.concatenate([cut_like_windows(rain) for _, _, rain in drawn])
        wet = rain_mm_h > WET_MM_H
        weight = np.where(wet, np.interp(rain_mm_h, WEIGHT_RATES_MM_H, WET_WEIGHTS), 1)
        inputs, labels, weights = (torch.from_numpy(values).float() for values in (features, wet, weight))
        for chosen in examples.rng.permutation(len(wet)).reshape(-1, WINDOWS_PER_STEP):
            yield inputs[chosen], labels[chosen], weights[chosen]
