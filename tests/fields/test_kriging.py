"""The default map: small and awkward networks, faults, lower bounds and motion."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kurain_core.fields.kriging import fitted, krige, krige_left_out
from kurain_core.fields.motion import velocities_km_h
from kurain_core.fields.observations import Observations
from kurain_core.fields.segments import Segments, positions_km
from kurain_core.fields.tracks import KM_PER_DEGREE, Track

REACH_KM = 30
# Ten sites, in km east and north. The first lies among the others.
TEN = np.array([(0, 0), (5, 1), (-4, 3), (1, -5), (-5, -3), (2, 6), (8, -5), (-9, 1), (9, 6), (-3, 9)], float)


def places(east_north_km, longitude: float = 10) -> np.ndarray:
    """On the equator, where a degree is as long in both directions."""
    east_deg, north_deg = np.array(east_north_km, float).T / KM_PER_DEGREE
    return np.column_stack([north_deg, (longitude + east_deg + 180) % 360 - 180])


def observe(sites_km, rain_mm_h, step_minutes: float = 60, length_km: float = 2, longitude: float = 10) -> Observations:
    """Links that run east and west through the sites."""
    half_deg = length_km / 2 / KM_PER_DEGREE
    tracks = [Track(north, east - half_deg, north, east + half_deg) for north, east in places(sites_km, longitude)]
    rain_mm_h = np.array(rain_mm_h, float).reshape(len(tracks), -1)
    nowhere = np.zeros(rain_mm_h.shape, bool)
    return Observations(tracks, rain_mm_h, rain_mm_h * np.nan, nowhere, nowhere[:, 0].copy(), step_minutes)


def rain_at(observations: Observations, east_north_km) -> np.ndarray:
    return krige(observations, places(east_north_km), REACH_KM).rain_mm_h


def lattice(count: int, spacing_km: float) -> np.ndarray:
    return np.indices((count, count)).reshape(2, -1).T * spacing_km


@pytest.mark.parametrize("count", [1, 2, 3, 10])
@pytest.mark.parametrize("step_minutes", [1, 60, 1440])
def test_even_rain_is_kept_within_reach_and_dry_is_dry(count, step_minutes):
    observations = observe(TEN[:count], [[4, 0, np.nan]] * count, step_minutes)
    field = krige(observations, places([(0, 0), (0, -25), (0, -45)]), REACH_KM)
    np.testing.assert_allclose(field.rain_mm_h, [[4, 0, np.nan], [4, 0, np.nan], [np.nan] * 3], rtol=1e-5)
    assert field.rain_low_mm_h[1, 0] <= field.rain_low_mm_h[0, 0] < 4
    assert field.rain_high_mm_h[1, 0] > field.rain_high_mm_h[0, 0] > 4


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(1, 40), st.sampled_from([0, 0.01, 5, 200]), st.sampled_from([0, 3]), st.integers(0, 999))
def test_any_network_gives_ordered_ranges_within_the_readings(count, spread_km, length_km, seed):
    random = np.random.default_rng(seed)
    rain_mm_h = random.choice([0, 0, 0.2, 3, 80, np.nan], (count, 6))
    observations = observe(random.normal(0, spread_km, (count, 2)), rain_mm_h, 15, length_km)
    observations = replace(observations, lower_bound=random.random((count, 6)) < 0.1)
    targets = places(random.normal(0, spread_km + 10, (20, 2)))
    whole = krige(observations, targets, REACH_KM)
    for field in (whole, krige_left_out(observations, REACH_KM)):
        known = np.isfinite(field.rain_mm_h)
        ordered = np.array([field.rain_low_mm_h, field.rain_mm_h, field.rain_high_mm_h])
        assert (np.isfinite(ordered) == known).all()
        assert (np.diff(ordered[:, known], axis=0, prepend=0) >= 0).all()
        assert (field.rain_mm_h[known] <= 80.001).all()
    np.testing.assert_allclose(krige(observations, targets[3:5], REACH_KM).rain_mm_h, whole.rain_mm_h[3:5], atol=1e-3)


def test_the_date_line_changes_nothing():
    targets = [(-3, 1), (4, 2), (20, 0)]
    across = krige(observe(TEN, np.arange(10), longitude=180), places(targets, 180), REACH_KM)
    np.testing.assert_allclose(across.rain_mm_h, rain_at(observe(TEN, np.arange(10)), targets), rtol=1e-3)


def test_a_link_counts_along_its_whole_line():
    observations = observe([(0, 0), (12, 8)], [6, 2])
    long = replace(observations, tracks=[observe([(0, 0)], [6], length_km=28).tracks[0], observations.tracks[1]])
    assert rain_at(observations, [(12, 0)]) < 4 < rain_at(long, [(12, 0)])


def test_copies_of_a_path_do_not_outweigh_another_path():
    observations = observe([(-5, 0)] * 4 + [(5, 0)], [2, 2, 2, 2, 4])
    assert rain_at(observations, [(0, 0)]) == pytest.approx(3, abs=0.1)


def test_an_uncertain_link_counts_for_less():
    observations = replace(observe([(0, 1), (0, -1)], [2, 4]), error_mm_h=np.array([[0.5], [8]]))
    assert rain_at(observations, [(0, 0)]) < 2.4


@pytest.mark.parametrize(("usual_mm_h", "wild_mm_h"), [(0, 40), (2, 40), (5, 40), (10, 100), (2, 0), (10, 0)])
def test_one_wild_link_among_ten_barely_moves_the_map(usual_mm_h, wild_mm_h):
    observations = observe(TEN, [wild_mm_h] + [usual_mm_h] * 9)
    np.testing.assert_allclose(rain_at(observations, lattice(9, 3) - 12), usual_mm_h, rtol=0.05)


def test_a_link_that_is_wild_for_hours_is_dropped_in_a_sparse_network():
    rain_mm_h = np.zeros((10, 24))
    rain_mm_h[0, 5:15] = 25
    assert rain_at(observe(3 * TEN, rain_mm_h), [(0, 0)]).max() == 0


@pytest.mark.parametrize("count", [2, 3])
def test_stuck_neighbours_do_not_vouch_for_each_other_all_day(count):
    rain_mm_h = np.zeros((10, 24))
    rain_mm_h[:count] = 40
    assert rain_at(observe(TEN, rain_mm_h), TEN).max() == 0


@pytest.mark.parametrize(("extra_km", "wet"), [((1, 1), [0, 10]), ((35, 0), [10]), ((300, 0), [10])])
def test_a_downpour_at_two_neighbours_or_at_a_lone_dish_stays(extra_km, wet):
    rain_mm_h = np.zeros((11, 24))
    rain_mm_h[wet, 12:15] = 40
    assert rain_at(observe([*TEN, extra_km], rain_mm_h), [extra_km])[0, 12:15].min() > 30


def test_a_saturated_link_raises_the_map_and_never_lowers_it():
    def at_link(bound_mm_h: float) -> float:
        observations = observe(TEN, [bound_mm_h] + [20] * 9)
        observations.lower_bound[0] = True
        return rain_at(observations, [(0, 0)]).item()

    assert at_link(10) == pytest.approx(20, rel=1e-4)
    assert at_link(35) > 32


def test_a_dry_region_stays_dry_beside_a_wet_one():
    sites_km = lattice(8, 6)
    observations = observe(sites_km, np.where(sites_km[:, 0] < 15, 8, 0))
    assert rain_at(observations, sites_km[sites_km[:, 0] > 20] + 3).max() == 0


def test_an_outage_of_a_region_leaves_it_to_the_links_within_reach():
    rain_mm_h = np.full((37, 2), 3.0)
    rain_mm_h[:36, 1] = np.nan
    mapped_mm_h = rain_at(observe([*lattice(6, 1), (25, 0)], rain_mm_h), [(0, 0), (-15, 0)])
    np.testing.assert_allclose(mapped_mm_h, [[3, 3], [3, np.nan]], rtol=1e-5)


def test_the_map_follows_a_gauge_that_has_no_quarter_hours():
    is_gauge = np.arange(10) == 0
    quarters = replace(observe(TEN, [[np.nan] * 4] + [[0, 8, 0, 0]] * 9, 15, 0), is_gauge=is_gauge)
    hours = replace(observe(TEN, [6] + [2] * 9, 60, 0), is_gauge=is_gauge, quarters=quarters)
    np.testing.assert_allclose(rain_at(hours, TEN[[0, 8]]), [[6], [2]], rtol=0.06)


def test_many_gauges_take_away_most_of_the_links_bias():
    is_gauge = np.arange(64) % 2 == 0
    observations = replace(observe(lattice(8, 2), np.where(is_gauge, 6, 4), 1440, 0), is_gauge=is_gauge)
    assert 5.5 < rain_at(observations, lattice(8, 2)).min() <= 6


def test_a_track_is_left_out_of_its_own_estimate():
    left_out = krige_left_out(observe([*TEN, (200, 0)], [5] + [3] * 10), REACH_KM).rain_mm_h
    assert left_out[0] == pytest.approx(3, rel=1e-4)
    assert np.isnan(left_out[10])


def shower_mm_h(sites_km: np.ndarray) -> np.ndarray:
    """Showers that move east at 30 km/h and north at 10 km/h, in quarter hours."""
    starts_km = np.random.default_rng(0).uniform((-190, -70), (60, 60), (60, 1, 1, 2))
    centres_km = starts_km + np.arange(24)[:, None] / 4 * np.array([30, 10])
    return 10 * np.exp(-((sites_km[:, None] - centres_km) ** 2).sum(axis=3) / 50).sum(axis=0).round(2)


def test_moving_showers_are_followed_between_the_links():
    sites_km = np.random.default_rng(1).uniform(0, 60, (40, 2))
    observations = observe(sites_km, shower_mm_h(sites_km), 15, 0)
    velocity_km_h = velocities_km_h(Segments.of(observations.tracks), observations.rain_mm_h, 15).mean(axis=0)
    east, north = positions_km(places([(31, 30), (30, 31)])) - positions_km(places([(30, 30)]))
    # The fit errs on the slow side.
    assert 15 < velocity_km_h @ east < 33
    assert velocity_km_h @ north / (velocity_km_h @ east) == pytest.approx(1 / 3, abs=0.2)

    targets_km = lattice(10, 5) + 7
    step_by_step = np.hstack([rain_at(observe(sites_km, each, 15, 0), targets_km) for each in observations.rain_mm_h.T])
    truth_mm_h = shower_mm_h(targets_km)
    assert np.std(rain_at(observations, targets_km) - truth_mm_h) < 0.85 * np.std(step_by_step - truth_mm_h)


def test_the_range_of_the_correlation_follows_the_size_of_the_showers():
    sites_km = np.random.default_rng(1).uniform(0, 60, (40, 2))
    small = fitted(observe(sites_km, shower_mm_h(sites_km), 15)).readings.range_km
    large = fitted(observe(sites_km, shower_mm_h(sites_km / 3), 15)).readings.range_km
    assert large > 1.5 * small
