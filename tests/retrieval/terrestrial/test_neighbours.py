import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from kurain_core.retrieval.terrestrial.neighbours import CONTEXT, Surroundings, weights_around
from tests.support.link_campaigns import masts_at


def context(probabilities, masts, known=True):
    probability = np.repeat(np.float32(probabilities)[:, None], 90, axis=1)
    return Surroundings(probability, np.broadcast_to(known, probability.shape), masts).context(slice(None))


def test_weight_falls_with_distance_and_a_link_has_one_say_among_its_sublinks():
    masts = masts_at([0, 0, 3, 3, 20, 60], [0, 0, 1, 1, 2, 3])
    sublinks, near, far = (each.toarray()[0] for each in weights_around(masts))
    assert_array_equal(sublinks, [0, 1, 0, 0, 0, 0])
    assert_allclose(near, [0, 0, np.exp(-1) / 2, np.exp(-1) / 2, 0, 0], 1e-3)
    assert_allclose(far, [0, 0, np.exp(-0.3) / 2, np.exp(-0.3) / 2, np.exp(-2), 0], 1e-3)


def test_a_distant_or_silent_link_leaves_a_link_as_if_alone():
    (alone,) = context([0.7], masts_at([0]))
    assert alone.shape == (90, CONTEXT)
    assert np.isfinite(alone).all()
    assert_array_equal(context([0.7, 1], masts_at([0, 200]))[0], alone)
    assert_array_equal(context([0.7, 0], masts_at([0, 1]), [[True], [False]])[0], alone)
    assert not np.allclose(context([0.7, 0], masts_at([0, 1]))[0], alone)


def test_a_slow_link_has_its_say_between_its_samples():
    masts = masts_at([0, 1])
    known = np.arange(90) % [[1], [15]] == 0
    assert_array_equal(context([0.2, 0.9], masts, known)[0], context([0.2, 0.9], masts)[0])
