"""Radar adjusted to links and gauges, on showers whose true rain is known, with the radar or the links broken."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kurain_core.fields.methods import METHODS, leave_one_out
from kurain_core.fields.observations import Field, Observations
from kurain_core.fields.radar_clutter import without_clutter
from kurain_core.fields.radar_grid import RadarGrid
from kurain_core.fields.tracks import KM_PER_DEGREE, Track

REACH_KM = 30
SIDE = 40
CELLS_KM = 1.5 * np.column_stack(np.divmod(np.arange(SIDE**2), SIDE))
PLACES = CELLS_KM / KM_PER_DEGREE
WEST = CELLS_KM[:, 1] < 30
DRY_HOURS = 4


def true_mm_h(at_km: np.ndarray) -> np.ndarray:
    """Six new showers in each hour, after some dry hours."""
    centres_km = np.random.default_rng(1).uniform(0, 60, (24, 6, 2))
    apart_km = np.linalg.norm(at_km[:, None, None] - centres_km, axis=3)
    return np.maximum(10 * np.exp(-((apart_km / 7) ** 2)).sum(axis=2) - 0.5, 0) * (np.arange(24) >= DRY_HOURS)


TRUTH = true_mm_h(CELLS_KM)


def links(count: int = 30) -> Observations:
    random = np.random.default_rng(2)
    starts_km = random.uniform(5, 55, (count, 2))
    spans_km = random.uniform(-3, 3, (count, 2))
    rain_mm_h = np.mean([true_mm_h(starts_km + share * spans_km) for share in np.arange(0.05, 1, 0.1)], axis=0)
    rain_mm_h *= random.lognormal(0, 0.15, rain_mm_h.shape)
    tracks = [Track(*ends) for ends in np.hstack([starts_km, starts_km + spans_km]) / KM_PER_DEGREE]
    return Observations(tracks, rain_mm_h, rain_mm_h * np.nan, rain_mm_h < 0, np.zeros(count, bool), 60)


LINKS = links()


def grid(rain_mm_h: np.ndarray) -> RadarGrid:
    return RadarGrid(PLACES[:, 0], PLACES[:, 1], rain_mm_h)


def mapped(radar_mm_h: np.ndarray | None, observations: Observations = LINKS, places: np.ndarray = PLACES) -> Field:
    return METHODS["kriging"](observations, places, REACH_KM, None if radar_mm_h is None else grid(radar_mm_h))


def rmse(field: Field) -> float:
    return float(np.sqrt(np.mean((field.rain_mm_h - TRUTH) ** 2)))


def used(field: Field) -> np.ndarray:
    assert field.from_radar is not None
    return field.from_radar


def with_clutter(hours: np.ndarray) -> np.ndarray:
    patch = (abs(CELLS_KM - 21) < 2).all(axis=1)
    return TRUTH + 60 * np.outer(patch, hours)


@pytest.mark.parametrize(
    "radar_mm_h",
    [
        pytest.param(3 * TRUTH, id="three times too high"),
        pytest.param(TRUTH / 3, id="three times too low"),
        pytest.param(true_mm_h(CELLS_KM + np.array([3, 1])), id="displaced"),
        pytest.param(np.pad(TRUTH, ((0, 0), (1, 0)))[:, :-1], id="an hour late"),
        pytest.param(with_clutter(np.ones(24)), id="lasting clutter"),
        pytest.param(with_clutter(np.arange(24) % 3 == 0), id="returning clutter"),
    ],
)
def test_a_flawed_radar_still_improves_the_map(radar_mm_h: np.ndarray) -> None:
    field = mapped(radar_mm_h)
    assert rmse(field) < 0.7 * rmse(mapped(None))
    assert field.rain_mm_h.sum() == pytest.approx(TRUTH.sum(), rel=0.15)
    assert not field.rain_mm_h[:, 1 : DRY_HOURS - 1].any()


@pytest.mark.parametrize("radar_mm_h", [0 * TRUTH, np.nan * TRUTH, TRUTH - 9999, np.roll(TRUTH, 6, axis=1)])
def test_a_radar_that_explains_nothing_leaves_the_map_of_links_and_says_so(radar_mm_h: np.ndarray) -> None:
    field = mapped(radar_mm_h)
    assert np.array_equal(field.rain_mm_h, mapped(None).rain_mm_h)
    assert not used(field).any()


def test_a_gap_falls_back_cell_by_cell_and_step_by_step() -> None:
    gap = WEST[:, None] | (np.arange(24) == 12)
    field = mapped(np.where(gap, np.nan, TRUTH))
    assert not used(field)[gap].any()
    assert used(field)[~gap].mean() > 0.95
    assert np.array_equal(field.rain_mm_h[gap], mapped(None).rain_mm_h[gap])
    assert np.array_equal(field.rain_high_mm_h[gap], mapped(None).rain_high_mm_h[gap])


def test_hours_in_which_the_radar_sends_zeros_keep_the_rain_of_the_links() -> None:
    field = mapped(TRUTH * (np.arange(24) < 18))
    assert np.array_equal(field.rain_mm_h[:, 19:], mapped(None).rain_mm_h[:, 19:])
    assert not used(field)[:, 19:][field.rain_mm_h[:, 19:] > 0].any()


def test_scaled_radar_stands_in_while_the_links_are_silent_but_only_within_reach() -> None:
    silent = replace(LINKS, rain_mm_h=np.where(np.arange(24) == 12, np.nan, LINKS.rain_mm_h))
    assert mapped(3 * TRUTH, silent).rain_mm_h[:, 12].sum() == pytest.approx(TRUTH[:, 12].sum(), rel=0.15)
    near = METHODS["kriging"](LINKS, PLACES[:1], 2, grid(TRUTH))
    assert np.isnan(near.rain_mm_h).all()
    assert not used(near).any()


def test_one_stuck_link_barely_moves_the_map() -> None:
    stuck = replace(LINKS, rain_mm_h=np.where(np.arange(30)[:, None] == 7, 40, LINKS.rain_mm_h))
    assert rmse(mapped(TRUTH, stuck)) < 1.15 * rmse(mapped(TRUTH))


def test_dead_links_under_radar_rain_are_not_confidently_dry() -> None:
    field = mapped(TRUTH, replace(LINKS, rain_mm_h=0 * LINKS.rain_mm_h))
    assert not used(field).any()
    assert (field.rain_high_mm_h >= 0.99 * TRUTH).all()


def test_radar_raises_the_rain_at_a_saturated_link() -> None:
    saturated = LINKS.rain_mm_h > 4
    capped = replace(LINKS, rain_mm_h=LINKS.rain_mm_h.clip(max=4), lower_bound=saturated)
    middles = np.array([track.middle for track in LINKS.tracks])
    rain_mm_h = mapped(TRUTH, capped, middles).rain_mm_h
    assert rain_mm_h[saturated].mean() == pytest.approx(LINKS.rain_mm_h[saturated].mean(), rel=0.2)


def test_a_place_does_not_depend_on_the_others_that_are_asked_for() -> None:
    assert mapped(TRUTH, places=PLACES[700:703]).rain_mm_h == pytest.approx(mapped(TRUTH).rain_mm_h[700:703], abs=1e-4)


def test_withheld_links_are_predicted_better_with_radar() -> None:
    errors = [
        np.mean((leave_one_out("kriging", LINKS, REACH_KM, radar).rain_mm_h - LINKS.rain_mm_h) ** 2)
        for radar in (grid(2 * TRUTH), None)
    ]
    assert errors[0] < 0.5 * errors[1]


@pytest.mark.parametrize("hours", [np.arange(24) // 8 == 1, np.arange(24) == 5])
def test_a_small_storm_that_stands_still_is_not_clutter(hours: np.ndarray) -> None:
    storm_mm_h = np.outer(80 * np.exp(-np.sum((CELLS_KM - 30) ** 2, axis=1) / 9), hours)
    assert without_clutter(grid(storm_mm_h), 60).rain_mm_h == pytest.approx(storm_mm_h, abs=1e-4)


def test_a_lone_speck_becomes_a_gap() -> None:
    rain_mm_h = 0 * TRUTH
    rain_mm_h[820, 3] = 50
    assert np.argwhere(np.isnan(without_clutter(grid(rain_mm_h), 60).rain_mm_h)).tolist() == [[820, 3]]


SPOILERS: list[Callable[[np.ndarray], np.ndarray]] = [np.copy, np.zeros_like, np.flipud, lambda rain: 50 * rain]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    count=st.integers(1, 5),
    step_count=st.sampled_from([1, 2, 24]),
    gap_share=st.sampled_from([0, 0.5, 1]),
    spoil=st.sampled_from(SPOILERS),
)
def test_rain_lies_in_its_range_and_is_known_wherever_the_links_know_it(
    count: int, step_count: int, gap_share: float, spoil: Callable[[np.ndarray], np.ndarray]
) -> None:
    def in_steps(hourly_mm_h: np.ndarray, share: float) -> np.ndarray:
        means_mm_h = hourly_mm_h.reshape(len(hourly_mm_h), step_count, -1).mean(axis=2)
        return np.where(np.random.default_rng(count).random(means_mm_h.shape) < share, np.nan, means_mm_h)

    few = links(count)
    rain_mm_h = in_steps(few.rain_mm_h, 0.3)
    few = Observations(few.tracks, rain_mm_h, rain_mm_h / 3, rain_mm_h > 6, few.is_gauge, 1440 / step_count)
    field = mapped(in_steps(spoil(TRUTH), gap_share), few, PLACES[::9])
    known = np.isfinite(field.rain_mm_h)
    assert known[np.isfinite(mapped(None, few, PLACES[::9]).rain_mm_h)].all()
    assert known[used(field)].all()
    assert np.isnan(field.rain_high_mm_h[~known]).all()
    assert (
        np.diff([0 * field.rain_mm_h, field.rain_low_mm_h, field.rain_mm_h, field.rain_high_mm_h], axis=0)[:, known]
        >= 0
    ).all()
