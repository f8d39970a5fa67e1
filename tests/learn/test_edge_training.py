from functools import partial

import numpy as np
import pytest

from kurain_core.cli.train import train
from kurain_core.errors import KurainError
from kurain_core.learn import edge
from kurain_core.learn.records import Records
from kurain_core.retrieval.wet_dry.edge import SHIPPED_WEIGHTS
from kurain_core.retrieval.wet_dry.edge_network import EdgeNetworks
from kurain_core.retrieval.wet_dry.lstm import dump_model, load_model
from tests.learn.test_terrestrial import records as link_records


def test_training_lowers_each_loss_and_its_seed_decides_the_weights(tmp_path, monkeypatch):
    monkeypatch.setattr(edge, "DAYS_PER_SHUFFLE", 16)
    monkeypatch.setattr(edge, "STEPS", dict.fromkeys(edge.STEPS, 40))
    monkeypatch.setattr(edge, "PASSES", 20)
    for name in ("Examples", "TwoChannelExamples"):
        monkeypatch.setattr(edge, name, partial(getattr(edge, name), simulated_spans=4))
    dry_db = np.random.default_rng(0).normal(0, 0.03, 5000)
    records = Records(np.tile([0.0] * 90 + [2, 8, 3], 20), dry_db, dry_db, [])
    links = link_records(tmp_path)
    losses = []
    edge.train_edge_model(records, links, 3, losses.append)
    for own in np.reshape(losses, (-1, 40)):
        assert own[-5:].mean() < 0.85 * own[0]
    first, second = (dump_model(edge.train_edge_model(records, links, 3, share=0.1)) for _ in range(2))
    assert first == second


def test_the_shipped_weights_name_their_sources_and_steps():
    provenance = load_model(SHIPPED_WEIGHTS.read_bytes(), EdgeNetworks).provenance
    assert provenance["steps"] == sum(edge.STEPS.values())
    assert {source["file"].split("/")[1] for source in provenance["sources"]} == {"opensat4weather", "israel", "german"}


def test_two_kinds_of_model_at_once_are_refused(tmp_path):
    with pytest.raises(KurainError, match="Leave out"):
        train(tmp_path / "out.safetensors", data=tmp_path, terrestrial=True, edge=True)
