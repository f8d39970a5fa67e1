import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from kurain_core.retrieval.wet_dry import edge, edge_features
from kurain_core.retrieval.wet_dry.lstm import SHIPPED_WEIGHTS, wet_probability
from kurain_core.retrieval.wet_dry.methods import cached_model
from kurain_core.retrieval.wet_dry.shared_path import trusted_pairs

MINUTE = np.arange(-720, 2160)


def levels_db(stop, seed=0, depth_db=2.0):
    """[1, 2880]: a shower at 10:00 on a drifting level, which ends at minute `stop` of the day."""
    level_db = -30 + 0.3 * np.sin(MINUTE * 2 * np.pi / 1440) + np.random.default_rng(seed).normal(0, 0.03, MINUTE.size)
    level_db -= depth_db * np.exp(-0.5 * ((MINUTE - 600) / 10) ** 2)
    return np.where(stop > MINUTE, level_db, np.nan).astype(np.float32)[None]


def usual(level_db, is_snr=False):
    return wet_probability(level_db, np.full(len(level_db), is_snr), cached_model(SHIPPED_WEIGHTS.read_bytes()))


def judged(level_db, is_snr=False):
    model = cached_model(SHIPPED_WEIGHTS.read_bytes())
    return edge.dish_probability(level_db, np.full(len(level_db), is_snr), level_db * np.nan, model)


@pytest.mark.parametrize("stop", [-720, 0, 1440 + edge.EDGE_MINUTES, 2160])
def test_a_day_with_no_end_near_it_is_left_alone(stop):
    assert_array_equal(judged(levels_db(stop)), usual(levels_db(stop)))


def test_only_the_last_hours_of_an_snr_change():
    older = np.s_[:, : 602 - edge.ALONE_MINUTES]
    assert_array_equal(judged(levels_db(602), is_snr=True)[older], usual(levels_db(602), is_snr=True)[older])


def test_the_imagined_level_returns_to_the_dry_one_and_the_record_is_kept():
    level_db = np.select([MINUTE < 580, MINUTE < 600], [-30, -33], np.nan).astype(np.float32)[None]
    (imagined_db,) = edge.Ends.of(level_db).with_return(level_db)
    assert np.isnan(level_db[0, MINUTE >= 600]).all()
    assert_array_equal(imagined_db[MINUTE < 600], level_db[0, MINUTE < 600])
    assert_allclose(imagined_db[np.isin(MINUTE, [600, 720])], [-33, -30], atol=0.01)


@pytest.mark.parametrize("is_snr", [False, True])
def test_a_shower_at_the_end_is_wet(is_snr):
    (probability,) = judged(levels_db(602, depth_db=4.0 if is_snr else 2.0), is_snr)
    assert probability[:540].max() < 0.5
    assert probability[592:602].min() > 0.85


def test_dry_records_stay_dry_wherever_they_end():
    level_db = np.vstack([levels_db(stop, stop, depth_db=0) for stop in range(1, 1441, 13)])
    assert judged(level_db).max() < 0.5


def test_a_series_gets_the_same_answer_whatever_it_is_judged_with():
    level_db = np.vstack([levels_db(stop, stop) for stop in range(560, 640, 2)])
    assert_array_equal(judged(level_db)[35], judged(level_db[35:36])[0])


@pytest.mark.parametrize(("share", "has_vote"), [(0, False), (0.25, False), (0.45, True)])
def test_a_neighbour_that_shows_too_little_of_the_first_shower_has_no_vote_at_the_end(share, has_vote):
    level_db = np.vstack([levels_db(610), levels_db(610, seed=1, depth_db=2 * share)])
    trusted, roughly_trusted, _ = trusted_pairs(level_db, np.array([[0, 1]]))
    assert (len(trusted), len(roughly_trusted)) == (0, has_vote)


@settings(max_examples=20)
@given(st.integers(0, 1000), st.integers(1, 59), st.floats(0, 1))
def test_features_are_finite_and_never_read_ahead(seed, patches, missing_share):
    rng = np.random.default_rng(seed)
    level_db = np.where(rng.random((2, 900)) < missing_share, np.nan, rng.normal(-30, 2, (2, 900))).astype(np.float32)
    cut_db = level_db.copy()
    cut_db[:, edge_features.PAST_MINUTES + patches * edge_features.PATCH_MINUTES :] = np.nan
    whole, cut = (edge_features.dish_features(each, np.array([True, False])) for each in (level_db, cut_db))
    assert np.isfinite(whole).all()
    assert_array_equal(whole[:patches], cut[:patches])


@pytest.mark.parametrize("stop", [1, 288, 610, 1100])
def test_leaving_out_the_windows_after_a_records_end_changes_no_minute_before_it(stop, monkeypatch):
    arguments = levels_db(stop), np.array([False]), cached_model(SHIPPED_WEIGHTS.read_bytes())
    shortened = wet_probability(*arguments)
    monkeypatch.setattr("kurain_core.retrieval.wet_dry.lstm.record_stops", lambda _: np.array([2880]))
    assert_allclose(shortened[:, :stop], wet_probability(*arguments)[:, :stop], atol=1e-5)
