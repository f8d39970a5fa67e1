import numpy as np
import pytest

from kurain_core.learn.mlp import centred, fit


def ring(rng, count):
    inputs = rng.normal(size=(count, 2))
    return inputs, np.hypot(*inputs.T) > 1.2


def test_it_learns_a_curved_boundary_and_a_seed_repeats_it():
    inputs, wet = ring(np.random.default_rng(0), 1000)
    network, again, other = (fit(inputs, wet, np.random.default_rng(seed)) for seed in (1, 1, 2))
    unseen, truth = ring(np.random.default_rng(3), 1000)
    assert np.mean((network.log_odds(network.hidden(unseen)) > 0) == truth) > 0.97
    assert all(map(np.array_equal, network, again))
    assert not np.array_equal(network.hidden_weights, other.hidden_weights)


def test_the_threshold_finds_rain_as_often_as_it_falls():
    rng = np.random.default_rng(0)
    inputs = rng.normal(size=(2000, 2))
    wet = inputs[:, 0] + 2 * rng.normal(size=2000) > 3
    network = centred(fit(inputs, wet, rng), inputs, wet)
    assert np.mean(network.log_odds(network.hidden(inputs)) > 0) == pytest.approx(wet.mean(), abs=0.001)
