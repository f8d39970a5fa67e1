"""The layers of the edge models. Importing this module loads torch."""

import torch
from torch import nn

from kurain_core.retrieval.series import Floats
from kurain_core.retrieval.wet_dry.edge_features import LEVEL_FEATURES, PATH_FEATURES, SKY_FEATURES
from kurain_core.retrieval.wet_dry.lstm_network import one_thread

JUDGED_MINUTES = 45
"""After each patch, a model judges this many minutes up to that patch's end."""


class EdgeNetwork(nn.Module):
    """An LSTM that only reads forwards, so that every patch of an example is the end of a record to learn from."""

    def __init__(self, features: int, hidden: int) -> None:
        super().__init__()
        self.embed = nn.Linear(features, hidden)
        self.lstm = nn.LSTM(hidden, hidden)
        self.head = nn.Sequential(nn.Linear(2 * hidden, hidden), nn.ReLU(), nn.Linear(hidden, JUDGED_MINUTES))

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        """Logits [patch, series, JUDGED_MINUTES], from features [patch, series, feature]."""
        embedded = torch.relu(self.embed(features))
        states, _ = self.lstm(embedded)
        return self.head(torch.cat([states, embedded], dim=2))

    def probability(self, features: Floats) -> Floats:
        """The chance that each minute will be called wet once the record goes on, shaped like the logits."""
        with one_thread(), torch.inference_mode():
            return torch.sigmoid(self(torch.from_numpy(features))).numpy()


class EdgeNetworks(nn.Module):
    """One edge model for each kind of channel. The attributes' names are those of the tensors in the weights file."""

    def __init__(self) -> None:
        super().__init__()
        self.dish = EdgeNetwork(LEVEL_FEATURES + 1, hidden=64)
        self.two_channel = EdgeNetwork(LEVEL_FEATURES + SKY_FEATURES, hidden=32)
        self.link = EdgeNetwork(LEVEL_FEATURES + PATH_FEATURES, hidden=32)
