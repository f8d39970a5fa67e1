import numpy as np
import pytest

from kurain_core.quality.flags import Flag, has
from kurain_core.quality.jumps import find_jumps
from kurain_core.quality.samples import Limits, flag_samples
from kurain_core.retrieval.series import Series
from tests.support.campaigns import fade_db

MINUTES = np.arange(1440)
LIMITS = Limits((-99, 20), (-9.9, 40), 60, 3)


def clear(level_db=-40.0, noise_db=0.03):
    return level_db + 0.3 * np.sin(MINUTES / 230) + np.random.default_rng(1).normal(0, noise_db, 1440)


def flags_of(level_db, snr=False):
    """Flagged between an empty series and another one, which must stay clean."""
    series = Series.of([[], MINUTES * 60_000, MINUTES * 60_000], [[], level_db, clear(-60)])
    flags = flag_samples(series, np.array([False, snr, False]), {}, LIMITS)
    assert not flags[1440:].any()
    return flags[:1440]


def where(flags, flag):
    return np.flatnonzero(has(flags, flag)).tolist()


def test_fill_values_are_out_of_range_and_blanks_are_outages():
    level_db = clear()
    level_db[[5, 6, 7, 9]] = -99.9, 255, np.inf, np.nan
    flags = flags_of(level_db)
    assert (where(flags, Flag.OUT_OF_RANGE), where(flags, Flag.OUTAGE)) == ([5, 6, 7], [9])


def test_lost_lock_is_told_from_a_fill_value():
    level_db = clear(10)
    level_db[[5, 9]] = -10, -9999
    flags = flags_of(level_db, snr=True)
    assert (where(flags, Flag.LOST_LOCK), where(flags, Flag.OUT_OF_RANGE)) == ([5], [9])


def test_a_fine_receiver_that_freezes_is_stuck():
    level_db = clear().round(2)
    level_db[300:420] = -39.17
    assert where(flags_of(level_db), Flag.STUCK) == list(range(300, 420))
    assert len(where(flags_of(np.full(1440, -39.17)), Flag.STUCK)) == 1440


@pytest.mark.parametrize(("step_db", "noise_db"), [(1, 0.03), (0.5, 0.03), (0.5, 0.1), (0.25, 0.02), (0.1, 0.005)])
def test_a_coarse_receiver_repeating_itself_is_not_stuck(step_db, noise_db):
    level_db = (clear(noise_db=noise_db) / step_db).round() * step_db
    assert not flags_of(level_db).any()


def test_a_dropout_is_an_outage_but_a_sharp_storm_is_not():
    level_db = clear() - fade_db(MINUTES, [(700, 15, 2)])
    level_db[100] -= 20
    level_db[200:208] -= 8
    assert where(flags_of(level_db), Flag.OUTAGE) == [100, *range(200, 208)]


def test_the_floor_reached_through_rain_is_saturated_and_reached_at_once_is_an_outage():
    rain = np.maximum(clear(10) - fade_db(MINUTES, [(700, 20, 20)]), 1.2)
    assert where(flags_of(rain, snr=True), Flag.SATURATED) == np.flatnonzero(rain == 1.2).tolist()
    cut = clear(10)
    cut[600:640] = 1.2
    assert where(flags_of(cut, snr=True), Flag.OUTAGE) == list(range(600, 640))


def jumps_of(level_db):
    return find_jumps(np.array([clear(-60), level_db], np.float32), {}, 1.5, 3)


@pytest.mark.parametrize("every", [1, 5])
def test_a_lasting_step_is_measured(every):
    level_db = clear()
    level_db[600:] -= 2
    level_db[MINUTES % every > 0] = np.nan
    jumps = jumps_of(level_db)
    assert np.count_nonzero(jumps.step_db) == 1
    assert jumps.step_db[1, 595:606].sum() == pytest.approx(-2, abs=0.1)
    assert has(jumps.flags[1, 600], Flag.LEVEL_JUMP)
    assert not has(jumps.flags, Flag.OUTAGE).any()


def test_a_signal_that_vanishes_is_out_until_it_returns():
    level_db = clear()
    level_db[600:700] -= 9
    flags = jumps_of(level_db).flags[1]
    assert flags[600:700].all()
    assert not flags[:597].any() and not flags[703:].any()


@pytest.mark.parametrize("width", [3, 8, 30])
def test_a_violent_storm_running_into_the_noise_is_no_jump(width):
    through = 10 ** (-fade_db(MINUTES, [(700, 80, width)]) / 10)
    assert not jumps_of(clear() + 10 * np.log10(0.75 * through + 0.25)).flags.any()
