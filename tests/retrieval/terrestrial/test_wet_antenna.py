import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pycomlink.processing import wet_antenna as peer

from kurain_core.retrieval.terrestrial.wet_antenna import leijnse_db, pastorek_db, schleiss_db

NAN = np.nan


@pytest.mark.parametrize(
    ("fade_db", "first_wet", "expected_db"),
    [
        ([9, 9, 9], 0, [0.46, 0.828, 1.1224]),
        ([0, 9, NAN, 9], 1, [0, 0.46, NAN, 1.1224]),
        ([-1, 9, -1, 9], 1, [0, 0.46, 0, 0.46]),
        ([0, *[NAN] * 14, 9], 15, [0, *[NAN] * 14, 2.2191]),
        ([0, *[NAN] * 60, 9], 1, [0, *[NAN] * 60, 0.46]),
    ],
    ids=["from dry", "a missing sample", "a rise", "quarter-hour samples", "an outage"],
)
def test_schleiss_by_hand(fade_db, first_wet, expected_db):
    wet = np.arange(len(fade_db)) >= first_wet
    np.testing.assert_allclose(schleiss_db(np.float32([fade_db] * 2), np.array([wet] * 2)), [expected_db] * 2, 1e-4)


def test_schleiss_agrees_with_pycomlink():
    rng = np.random.default_rng(0)
    fade_db, wet = rng.uniform(0, 12, (3, 2000)).astype(np.float32), rng.random((3, 2000)) < 0.9
    fade_db[:, 0] = 0
    expected_db = [peer.waa_schleiss_2013(fade, 0 * fade, w, 2.2, 1, 15) for fade, w in zip(fade_db, wet, strict=True)]
    np.testing.assert_allclose(schleiss_db(fade_db, wet, 2.2), expected_db, atol=1e-5)


@given(
    arrays(np.float32, (2, 20), elements=st.floats(-5, 50, width=32) | st.just(NAN)),
    arrays(bool, (2, 20)),
    st.sampled_from([0, 0.5, 2.25]),
)
def test_schleiss_stays_within_the_fade_and_its_ceiling(fade_db, wet, max_db):
    fade_db.flags.writeable = False
    loss_db = schleiss_db(fade_db, wet, max_db)
    assert np.array_equal((loss_db >= 0) & (loss_db <= fade_db.clip(0, max_db)), np.isfinite(fade_db))


def test_the_rain_dependent_models_agree_with_pycomlink():
    rain_mm_h = np.array([0, 0.1, 1, 10, 150, NAN])
    assert pastorek_db(1.0) == pytest.approx(1.33228, abs=1e-5)
    np.testing.assert_allclose(pastorek_db(rain_mm_h, 6, 0.15, 0.7), peer.waa_pastorek_2021(rain_mm_h, 6, 0.7, 0.15))
    for frequency_ghz in (7, 15, 23, 38):
        # The two take slightly different permittivities of water.
        expected_db = peer.waa_leijnse_2008(rain_mm_h, frequency_ghz * 1e9)
        np.testing.assert_allclose(leijnse_db(rain_mm_h, frequency_ghz), expected_db, rtol=0.01)
