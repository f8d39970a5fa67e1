"""Gridded radar, sampled at places and along tracks."""

import numpy as np
import pytest

from kurain_core.fields.radar_grid import RadarGrid
from kurain_core.fields.tracks import Track


def by_column(west: float = 10.0, height_deg: float = 0.01) -> RadarGrid:
    """Ten by ten cells, 0.01° wide, from 60° N. Each holds its column's number, and then twice that."""
    rows, columns = np.divmod(np.arange(100), 10)
    longitude = (west + 0.01 * (columns + 0.5) + 180) % 360 - 180
    return RadarGrid(60 + height_deg * (rows + 0.5), longitude, np.outer(columns, [1.0, 2.0]))


@pytest.mark.parametrize("height_deg", [0.005, 0.01, 0.03])
@pytest.mark.parametrize("west", [10.0, 179.95])
def test_every_place_in_the_grid_has_its_own_cell(west: float, height_deg: float) -> None:
    rows, columns = np.random.default_rng(0).uniform(0.02, 0.98, (2, 400)) + np.arange(400) % 10
    places = np.column_stack([60 + height_deg * rows, west + 0.01 * columns])
    assert by_column(west, height_deg).at(places)[:, 0].tolist() == np.floor(columns).tolist()


def test_a_place_outside_the_grid_is_unknown() -> None:
    assert np.isnan(by_column().at(np.array([[60.11, 10.05], [-60.0, 10.05]]))).all()


def test_a_track_has_the_mean_of_the_cells_that_it_crosses() -> None:
    tracks = [Track(60.055, 10.02, 60.055, 10.06), Track(60.055, 10.075, 60.055, 10.075)]
    assert by_column().along(tracks) == pytest.approx(np.array([[3.5, 7], [7, 14]]), abs=0.1)


def test_a_track_is_unknown_where_much_of_it_is_in_a_gap_or_outside() -> None:
    radar = by_column()
    radar.rain_mm_h[radar.rain_mm_h[:, 0] < 1, 0] = np.nan
    radar.rain_mm_h[radar.rain_mm_h[:, 1] < 10, 1] = np.nan
    inside, leaving = radar.along([Track(60.055, 10.0, 60.055, 10.1), Track(60.055, 10.07, 60.055, 10.2)])
    assert inside[0] == pytest.approx(5, abs=0.1)
    assert np.isnan([inside[1], *leaving]).all()


def test_a_grid_without_cells_knows_nothing() -> None:
    radar = RadarGrid(np.zeros(0), np.zeros(0), np.zeros((0, 3)))
    assert np.isnan(radar.at(np.array([[60.0, 10.0]]))).sum() == 3
    assert np.isnan(radar.along([Track(60, 10, 60.1, 10)])).sum() == 3
    assert by_column().along([]).shape == (0, 2)


def test_rounded_coordinates_leave_no_holes() -> None:
    rows, columns = np.divmod(np.arange(3600), 60)
    latitude = np.round(57 + 0.0086 * rows + 0.0005 * columns, 2)
    longitude = np.round(2 + 0.0135 * columns - 0.0008 * rows, 2)
    places = np.random.default_rng(0).uniform([57.1, 2.1], [57.4, 2.6], (5000, 2))
    assert np.isfinite(RadarGrid(latitude, longitude, np.ones((3600, 1))).at(places)).all()


def test_rounded_coordinates_leave_no_cracks_and_do_not_widen_the_grid():
    rows, columns = np.indices((40, 40)).reshape(2, -1)
    # A slightly turned grid, whose rows lie a little more than the rounding apart.
    latitude = (50 + 0.011 * rows + 0.0004 * columns).round(2)
    longitude = (8 + 0.014 * columns - 0.0006 * rows).round(2)
    grid = RadarGrid(latitude, longitude, np.zeros((len(rows), 1)))
    inside = np.random.default_rng(0).uniform((50.04, 8.02), (50.4, 8.5), (5000, 2))
    assert (grid.cells_at(inside) >= 0).all()
    assert (grid.cells_at(np.column_stack([np.full(50, 49.988), np.linspace(7.9, 8.7, 50)])) == -1).all()
