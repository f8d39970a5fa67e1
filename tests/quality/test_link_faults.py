"""Sudden rain on terrestrial links, against the faults that look like it."""

import numpy as np
import pytest

from kurain_core.quality.flags import UNUSABLE, Flag, has
from kurain_core.quality.jumps import find_jumps
from kurain_core.quality.rain_fades import fade_db
from kurain_core.quality.restless import restless_share
from kurain_core.quality.samples import Limits, flag_samples
from kurain_core.retrieval.series import Series
from kurain_core.retrieval.terrestrial.masts import Masts

MINUTES = np.arange(1440)
LIMITS = Limits((-99, 20), (-9.9, 40), 60, 3)


def level_with(depth_db, minutes, noise_db=0.03):
    fade = depth_db * np.isin(MINUTES, range(600, 600 + minutes))
    return -55 - fade + np.random.default_rng(1).normal(0, noise_db, 1440)


def judged(level_db, every=1, wall_db=25.0):
    """The minutes that either test refuses, and the steps taken out."""
    series = Series.of([MINUTES[::every] * 60_000], [level_db[::every]])
    flags = flag_samples(series, np.array([False]), {}, LIMITS, {0: wall_db})
    jumps = find_jumps(series.minute_means(~has(flags, UNUSABLE)), {}, 1.5, 3, {0: wall_db})
    jumps.flags[0, ::every] |= flags
    return has(jumps.flags[0], UNUSABLE), jumps.step_db[0]


@pytest.mark.parametrize("noise_db", [0, 0.03])
@pytest.mark.parametrize(("every", "minutes"), [(1, 5), (1, 15), (1, 90), (5, 10), (15, 15), (15, 180)])
def test_a_shower_with_straight_walls_is_kept(every, minutes, noise_db):
    refused, step_db = judged(level_with(9, minutes, noise_db), every)
    assert not refused.any() and not step_db.any()


def test_a_sudden_start_of_long_unsteady_rain_is_no_step():
    level_db = level_with(8, 600)
    level_db[615:1200] -= 4 * np.sin(np.arange(585) / 12) ** 2
    assert not judged(level_db)[0].any()


@pytest.mark.parametrize("every", [1, 15])
@pytest.mark.parametrize("depth_db", [-4, 2, 6])
def test_a_link_that_is_aimed_anew_takes_a_step(depth_db, every):
    assert judged(level_with(depth_db, 1440), every)[1].sum() == pytest.approx(-depth_db, abs=0.1)


@pytest.mark.parametrize(
    ("depth_db", "minutes", "wall_db"), [(9, 1, 25), (-9, 5, 25), (35, 10, 25), (35, 90, 25), (9, 30, 5), (4, 330, 25)]
)
def test_what_rain_cannot_do_is_still_refused(depth_db, minutes, wall_db):
    assert judged(level_with(depth_db, minutes), wall_db=wall_db)[0][600 : 600 + minutes].all()


@pytest.mark.parametrize(("fill_db", "noise_db", "every"), [(-75, 0, 1), (-75, 0, 15), (-63, 0.03, 1)])
def test_a_receiver_resting_on_a_fill_level_is_out(fill_db, noise_db, every):
    level_db = level_with(0, 0, noise_db)
    level_db[600:645] = fill_db
    assert judged(level_db, every)[0][600:645:every].all()


def test_a_dish_is_judged_as_strictly_beside_a_link():
    jumps = find_jumps(np.array([level_with(9, 90)] * 2, np.float32), {}, 1.5, 3, {0: 25})
    assert has(jumps.flags, Flag.OUTAGE).any(axis=1).tolist() == [False, True]


def masts(length_km):
    ends = np.array([[50, 8 + 0.01 * link, 50.01, 8 + 0.01 * link] for link in range(len(length_km))])
    return Masts(ends, np.array(length_km, float), np.full(len(ends), 20.0), np.arange(len(ends)))


def test_the_fade_follows_the_itu_table():
    """At 20 GHz, k is 0.092 to 0.096 and alpha 1.06 to 0.98."""
    assert fade_db(masts([10]), 10) == pytest.approx([2 + 10 * 0.094 * 10**1.02], rel=0.02)


def test_in_a_day_of_rain_a_short_link_that_swings_wildly_is_restless_and_a_long_one_is_not():
    swings_db = np.array([[2], [2], [2], [2], [9], [9]]) * np.sin(MINUTES / 5)
    assert restless_share(-50 + swings_db, masts([4, 4, 4, 4, 30, 0.5])).tolist() == [0, 0, 0, 0, 0, 1]
