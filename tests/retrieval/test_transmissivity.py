import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kurain_core.retrieval.rain import rain_rate_mm_h, split_attenuation
from kurain_core.retrieval.transmissivity import Fade, dual, snr, standard


def db(power):
    return np.array([10 * np.log10(power)], np.float32)


def one(value):
    return np.array([value], np.float32)


@given(st.floats(0.02, 0.98), st.floats(300, 5000), st.floats(50, 200), st.floats(-3, 2))
def test_dual_inverts_the_papers_equations_where_standard_reads_low(through, carrier_k, receiver_k, offset_db):
    noise_k = receiver_k + 275 * (1 - through)
    levels = db(carrier_k * through + noise_k) + offset_db, db(carrier_k + receiver_k) + offset_db
    fade = Fade(*levels, db(noise_k), db(receiver_k), one(offset_db), one(0))
    assert dual(fade)[0] == pytest.approx(through, rel=1e-3)
    assert standard(fade)[0] > through


@given(st.floats(0.02, 1))
def test_snr_inverts_a_link_budget(through):
    """The temperatures of Giannetti et al. (2017), which give a sky noise share of 0.799."""

    def ratio(loss):
        return db(1 / loss / (2.78 / loss + 275 * (1 - 1 / loss) + 45 + 13.67))

    clear = 10**0.009
    fade = Fade(ratio(clear / through), ratio(clear), one(np.nan), one(np.nan), one(np.nan), one(0.799))
    assert snr(fade)[0] == pytest.approx(through, rel=3e-3)


def test_transmissivity_is_held_and_missing_stays_missing():
    result = split_attenuation(np.array([1.3, 0.99, 0.1, 0.001, -0.2, np.nan], np.float32), 0.005, 0.2)
    np.testing.assert_allclose(result.rain_db, [0, 0, 9.8, 22.81, 22.81, np.nan], atol=1e-3)
    np.testing.assert_allclose(result.wet_antenna_db, [0, 0.0436, 0.2, 0.2, 0.2, np.nan], atol=1e-3)
    assert result.saturated.tolist() == [False, False, False, True, True, False]


def test_rain_rate_inverts_the_itu_validation_row():
    assert rain_rate_mm_h(one(1.58130839 * 4), one(4), one(0.03975488), one(1.12418043))[0] == pytest.approx(
        26.48052, 1e-5
    )
