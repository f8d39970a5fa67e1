import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from kurain_core.retrieval.terrestrial.deviation import graf_score, rolling_score

SCORES = pytest.mark.parametrize("score", [rolling_score, graf_score])


def stormy_day():
    level_db = np.random.default_rng(0).normal(-50, 0.2, 1440)
    level_db[600:720] -= 12 * np.hanning(120)
    return level_db.astype(np.float32)[None]


def test_the_thresholds_are_the_papers():
    deviation_db = pd.Series(stormy_day()[0]).rolling(60, center=True, min_periods=1).std(ddof=0)
    assert np.array_equal(rolling_score(stormy_day())[0] >= 0.5, deviation_db > 0.7)
    threshold_db = 1.12 * deviation_db.quantile(0.8, "higher")
    assert np.array_equal(graf_score(stormy_day())[0] >= 0.5, deviation_db > threshold_db)


def test_a_deviation_of_twice_the_threshold_scores_four_fifths():
    assert rolling_score(np.tile(np.float32([-1.4, 1.4]), (1, 60)))[0, 60] == pytest.approx(0.8)


@SCORES
@pytest.mark.parametrize(("step", "quantum_db"), [(1, 0.3), (1, 1), (15, 0.3), (15, 1)])
def test_a_storm_is_found_at_any_step_and_resolution(score, step, quantum_db):
    level_db = np.full((1, 1440), np.nan, np.float32)
    level_db[:, ::step] = np.round(stormy_day()[:, ::step] / quantum_db) * quantum_db
    wet = score(level_db)[0] >= 0.5
    assert wet[615:705].all()
    # Graf's quantile lets a fifth of the record pass, and a receiver's flicker takes what the storm leaves of that.
    assert wet[:540].mean() <= (0.2 if score is graf_score else 0)


@SCORES
def test_a_level_that_never_moves_is_dry_and_an_outage_is_unknown(score):
    level_db = np.full((1, 600), -47.3, np.float32)
    level_db[0, 200:300] = level_db[0, 302:400] = np.nan
    found = score(level_db)[0]
    assert np.isnan(found[200:400]).all()
    assert (found[:200] == 0).all() and (found[400:] == 0).all()


def test_rain_for_half_the_record_does_not_become_the_usual_deviation():
    level_db = np.full((1, 1440), -50, np.float32)
    level_db[0, 720:] -= 5 + 4 * np.sin(np.arange(720) / 5)
    assert (graf_score(level_db)[0, 720:] >= 0.5).all()


@SCORES
@given(arrays(np.float32, (2, 70), elements=st.integers(-70, -40).map(float) | st.just(np.nan)))
def test_a_score_depends_on_neither_the_offset_nor_other_series(score, level_db):
    level_db.flags.writeable = False
    found = score(level_db)
    assert not ((found < 0) | (found > 1)).any()
    np.testing.assert_allclose(score(level_db[1:] + 16), found[1:], atol=1e-4)
