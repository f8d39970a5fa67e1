"""Wet or dry, minute by minute, from an LSTM over six-hour windows. torch loads only when a model does."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from kurain_core.days import DAY_MINUTES, MARGIN_MINUTES
from kurain_core.errors import KurainError
from kurain_core.retrieval.series import Floats, Index
from kurain_core.retrieval.wet_dry import two_channel_features
from kurain_core.retrieval.wet_dry.lstm_features import KEPT_MINUTES, SPAN_MINUTES, WINDOWS, join_windows, windows

if TYPE_CHECKING:
    from kurain_core.retrieval.wet_dry.lstm_network import LstmNetwork

SHIPPED_WEIGHTS = Path(__file__).parents[1] / "weights" / "wet_dry.safetensors"
# Covers the features as well as the layers: weights mean nothing with other features.
# Format 1 holds one model. Format 2 adds one for dishes with a radiometer, whose tensors' names have a prefix.
FORMAT_VERSION = 2
TWO_CHANNEL_PREFIX = "two_channel."
# Every batch has this many series, so the same arithmetic runs whatever a series is batched with.
BATCH = 16
# A radiometer's gap of up to this long is bridged. In a longer one the signal channel is judged alone.
SKY_REACH_MINUTES = 15

_WHERE = "wet/dry weights"
_RETRAIN = "Use the shipped weights, or make new ones with `kurain train`."


@dataclass(frozen=True)
class WetDryModel:
    """The content of a weights file, ready to run."""

    network: Any
    """An `LstmNetwork` for dishes, or a `LinkNetwork` for terrestrial links."""
    provenance: dict[str, Any]
    """The seed, steps and sources of its training."""
    two_channel: "LstmNetwork | None" = None
    """For dishes with a radiometer. Without it, `network` judges them by their signal channel."""


def dump_model(model: WetDryModel) -> bytes:
    """The bytes of a safetensors file that holds the model."""
    from safetensors.torch import save

    # One key, since safetensors writes several in no fixed order, and equal models must be equal bytes.
    about = json.dumps({**model.provenance, "format_version": 2 if model.two_channel else 1}, sort_keys=True)
    tensors = model.network.state_dict()
    if model.two_channel:
        tensors |= model.two_channel.state_dict(prefix=TWO_CHANNEL_PREFIX)
    return save(tensors, {"kurain": about})


def load_model(weights: bytes, layers: Callable[[], Any] | None = None) -> WetDryModel:
    """The model in the bytes of a safetensors file. `layers` makes its layers, if they are not a dish's."""
    from safetensors import SafetensorError
    from safetensors.torch import load

    from kurain_core.retrieval.wet_dry.lstm_network import LstmNetwork, two_channel_network

    try:
        tensors = load(weights)
        # The file starts with the length of its JSON header, in eight bytes.
        header_bytes = int.from_bytes(weights[:8], "little")
        header = json.loads(weights[8 : 8 + header_bytes])
        provenance = json.loads(header["__metadata__"]["kurain"])
        version = int(provenance["format_version"])
    except (SafetensorError, KeyError, TypeError, ValueError) as error:
        raise KurainError(_WHERE, "this is not a safetensors file written by kurain", _RETRAIN) from error
    if not 1 <= version <= FORMAT_VERSION:
        remedy = "Upgrade kurain." if version > FORMAT_VERSION else _RETRAIN
        raise KurainError(_WHERE, f"they have format {version}, and this kurain reads up to {FORMAT_VERSION}", remedy)
    network = (layers or LstmNetwork)()
    two_channel = two_channel_network().eval() if version >= 2 else None
    prefixed = {name for name in tensors if two_channel and name.startswith(TWO_CHANNEL_PREFIX)}
    try:
        network.load_state_dict({name: tensors[name] for name in tensors.keys() - prefixed})
        if two_channel:
            two_channel.load_state_dict({name.removeprefix(TWO_CHANNEL_PREFIX): tensors[name] for name in prefixed})
    except RuntimeError as error:
        raise KurainError(_WHERE, "their layers do not fit the network", _RETRAIN) from error
    if not all(tensor.isfinite().all() for tensor in tensors.values()):
        raise KurainError(_WHERE, "some of them are not finite", _RETRAIN)
    return WetDryModel(network.eval(), provenance, two_channel)


def wet_probability(
    level_db: Floats,
    is_snr: NDArray[np.bool_],
    model: WetDryModel,
    sky_db: Floats | None = None,
    stop: Index | None = None,
) -> Floats:
    """The chance of rain on the path in each minute of a day, shaped [series, 1440].

    `level_db` is [series, MARGIN_MINUTES + 1440 + MARGIN_MINUTES]: each minute's mean level, NaN where there is none.
    Minutes without samples get a probability too; far from any sample it is only a prior.
    `sky_db` holds each series' radiometer in the same way, and is NaN throughout for a series that has none.
    `stop` is where each record really ends, if `level_db` goes on with imagined levels.
    """
    series = len(level_db)
    if level_db.shape != (series, SPAN_MINUTES) or np.shape(is_snr) != (series,):
        raise ValueError(f"expected shapes (n, {SPAN_MINUTES}) and (n,), got {level_db.shape} and {np.shape(is_snr)}")
    stop = record_stops(level_db) if stop is None else stop
    if sky_db is None or model.two_channel is None:
        return in_batches(model.network, windows, level_db, is_snr, stop=stop)
    paired = paired_minutes(level_db, sky_db)
    probability = np.empty((series, DAY_MINUTES), np.float32)
    ever_paired = paired.any(axis=1)
    features = two_channel_features.two_channel_windows
    probability[ever_paired] = in_batches(model.two_channel, features, level_db[ever_paired], sky_db[ever_paired])
    ever_alone = ~paired.all(axis=1)
    alone = in_batches(model.network, windows, level_db[ever_alone], is_snr[ever_alone], stop=stop[ever_alone])
    probability[ever_alone] = np.where(paired[ever_alone], probability[ever_alone], alone)
    return probability


def paired_minutes(level_db: Floats, sky_db: Floats) -> NDArray[np.bool_]:
    """[series, 1440]: the minutes to judge by both channels, which are all but those of a radiometer's own gaps."""
    from scipy.ndimage import maximum_filter1d

    both = np.isfinite(level_db - sky_db)
    paired = np.repeat(both.any(axis=1, keepdims=True), SPAN_MINUTES, axis=1)
    alone = np.isfinite(level_db) & ~both
    for row in np.flatnonzero(paired[:, 0] & alone.any(axis=1)):
        in_gap = alone[row] & ~maximum_filter1d(both[row], SKY_REACH_MINUTES)
        paired[row] = ~maximum_filter1d(in_gap, SKY_REACH_MINUTES)
    return paired[:, MARGIN_MINUTES:-MARGIN_MINUTES]


def record_stops(level_db: Floats) -> Index:
    """For each series, the minute after its last level; 0 if it has none."""
    known = np.isfinite(level_db)
    return np.where(known.any(axis=1), known.shape[1] - known[:, ::-1].argmax(axis=1), 0)


def in_batches(
    network: "LstmNetwork", features: Callable[..., Floats], *per_series: NDArray[Any], stop: Index | None = None
) -> Floats:
    """[series, 1440]: a model's probabilities, with `features` called on each batch's rows of `per_series`.

    The first of `per_series` holds the levels. Windows after a record's end are not read: the last value holds there.
    """
    own_minutes = (record_stops(per_series[0]) if stop is None else stop) - MARGIN_MINUTES
    read_minutes = np.ceil(own_minutes / KEPT_MINUTES).clip(1, WINDOWS).astype(int) * KEPT_MINUTES
    probability = np.empty((len(read_minutes), DAY_MINUTES), np.float32)
    for minutes in np.unique(read_minutes):
        shortened = [each[:, : minutes + 2 * MARGIN_MINUTES] if each.ndim == 2 else each for each in per_series]
        for rows in full_batches(np.flatnonzero(read_minutes == minutes), BATCH):
            batch = join_windows(network.probability(features(*(each[rows] for each in shortened))), BATCH)
            probability[rows, :minutes] = batch
            probability[rows, minutes:] = batch[:, -1:]
    return probability


def full_batches(rows: Index, size: int) -> Index:
    """[batch, size]: the rows in order. The last batch is filled up with copies of the last row."""
    return np.append(rows, rows[-1:].repeat(-len(rows) % size)).reshape(-1, size)
