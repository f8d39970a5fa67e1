import numpy as np
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from pycomlink.processing.wet_dry.nearby_wetdry import calc_distance_between_cml_endpoints, nearby_wetdry

from kurain_core.retrieval.terrestrial.nearby import nearby_score

ENDS = np.array([60, 10, 60.01, 10])


def judged(quarters_db, ends=ENDS, length_km=1.0, link_of=None):
    count = len(quarters_db)
    grid = np.full((count, quarters_db.shape[1] * 15), np.nan, np.float32)
    grid[:, ::15] = quarters_db
    link_of = np.arange(count) if link_of is None else np.array(link_of)
    return nearby_score(grid, np.broadcast_to(ends, (count, 4)), np.broadcast_to(length_km, count), link_of)[:, ::15]


def shower(*fades_db):
    quarters_db = np.full((len(fades_db), 100), -50.0)
    quarters_db[:, 50] -= fades_db
    return quarters_db


def test_a_shared_fade_is_wet_and_a_deep_one_reaches_further():
    score = judged(shower(1.5, 3, 0))
    assert [np.flatnonzero(row == 1).tolist() for row in score] == [[50], [48, 49, 50, 51], [50]]
    assert np.isnan(score[:, :23]).all() and np.isfinite(score[:, 23:]).all()


def test_a_lone_fade_or_one_too_slight_for_the_length_is_dry():
    assert (judged(shower(9, 0, 0))[:, 50] == 0).all()
    assert (judged(shower(3, 3, 3), length_km=5.0)[:, 50] == 0).all()


def test_sublinks_do_not_make_up_the_three_links():
    assert np.isnan(judged(shower(3, 3, 3, 3), link_of=[7, 7, 2, 2])).all()
    assert (judged(shower(3, 3, 3, 3), link_of=[7, 7, 2, 4])[:, 50] == 1).all()


def test_both_ends_must_be_near():
    # At 60 degrees north, 0.26 degrees of longitude are 14.5 km and 0.28 are 15.6 km.
    near, far = (np.array([ENDS, ENDS, [60, 10, 60, 10 + east]]) for east in (0.26, 0.28))
    assert (judged(shower(3, 3, 3), near)[:, 50] == 1).all()
    assert np.isnan(judged(shower(3, 3, 3), far)).all()


def test_a_link_that_strays_is_discarded():
    quarters_db = shower(0, 0, 0)
    quarters_db[0, 50:] -= 10
    # 10 dB/km for 13 quarters of an hour is 32.5 dB h/km.
    assert np.flatnonzero(np.isfinite(judged(quarters_db)[0]))[-1] == 61


def network(seed):
    rng = np.random.default_rng(seed)
    quarters_db = rng.normal(-50, 0.2, (6, 150)) - (rng.random(150) < 0.15) * rng.uniform(0, 4, (6, 150))
    return quarters_db.astype(np.float32), ENDS + rng.uniform(0, 0.05, (6, 4)), rng.uniform(1, 4, 6)


def test_it_agrees_with_pycomlink():
    quarters_db, ends, length_km = network(1)
    ids = np.arange(6)
    coords = {"cml_id": ids, "time": np.arange(150), "length": ("cml_id", length_km)}
    distances = calc_distance_between_cml_endpoints(ids, *ends.T)
    expected = nearby_wetdry(xr.DataArray(quarters_db, coords, ("cml_id", "time")), distances)[0].to_numpy()
    assert 0.1 < np.nanmean(expected) < 0.5
    # pycomlink takes what lies beyond the record's end for a deep fade.
    np.testing.assert_array_equal(judged(quarters_db, ends, length_km)[:, :-2], expected[:, :-2])


@given(st.permutations(range(6)))
def test_the_order_of_links_does_not_matter(order):
    parts = network(2)
    np.testing.assert_array_equal(judged(*(part[order] for part in parts)), judged(*parts)[order])
