import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kurain_core.evaluate.intervals import Held, held_ms

RATES = st.lists(st.one_of(st.just(np.nan), st.just(0.0), st.floats(0.01, 200)), min_size=2, max_size=30)


def test_a_sample_stands_through_drift_but_not_through_a_gap():
    assert held_ms(np.array([0, 30, 61, 91, 121, 900]) * 1000).tolist() == [30_000, 31_000, *[30_000] * 4]


def test_two_samples_hours_apart_do_not_cover_the_hours():
    assert held_ms(np.array([0, 36_000_000])).tolist() == [900_000, 900_000]


@given(RATES, st.integers(1, 20), st.integers(1, 50), st.integers(0, 50))
def test_intervals_agree_with_counting_second_by_second(rates, step_s, length_s, offset_s):
    rates, lead = np.array(rates), 100
    seconds = np.concatenate([np.full(lead, np.nan), np.repeat(rates, step_s), np.full(200, np.nan)])
    ends = np.arange(length_s + offset_s, len(seconds), length_s)
    mean, coverage = Held.of((lead + np.arange(len(rates)) * step_s) * 1000, rates).over(ends * 1000, length_s * 1000)
    windows = np.ma.masked_invalid([seconds[end - length_s : end] for end in ends])
    np.testing.assert_allclose(coverage, windows.count(axis=1) / length_s)
    np.testing.assert_allclose(mean, windows.mean(axis=1).filled(np.nan), atol=1e-8)
