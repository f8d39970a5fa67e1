"""Links are scaled to the gauges near them, at the times when they differ."""

from dataclasses import replace

import numpy as np
import pytest

from tests.fields.test_kriging import lattice, observe, rain_at

WEST_KM = lattice(6, 3)
EAST_KM = WEST_KM + np.array([200, 0])
# Each lies on a link, and as far from the gauges as any does.
TARGETS_KM = [(3, 3), (203, 3)]


def two_towns(links_mm_h: np.ndarray, gauges_mm_h: np.ndarray):
    """Links with a gauge at every second site of every second row. The rain is [town, hour]."""
    sites_km = np.vstack([WEST_KM, EAST_KM])
    is_gauge = np.tile((WEST_KM % 6 == 0).all(axis=1), 2)
    rain_mm_h = np.where(is_gauge[:, None], *(each.repeat(36, axis=0) for each in (gauges_mm_h, links_mm_h)))
    return replace(observe(sites_km, rain_mm_h, length_km=0), is_gauge=is_gauge)


def test_opposite_biases_in_two_regions_are_both_mostly_removed():
    links_mm_h = np.repeat([[3.0], [6]], 24, axis=1)
    observations = two_towns(links_mm_h, np.full((2, 24), 4.5))
    np.testing.assert_allclose(rain_at(observations, TARGETS_KM)[:, 2:-2], 4.5, atol=0.6)


def test_opposite_biases_in_two_storms_are_both_mostly_removed_and_dry_hours_stay_dry():
    links_mm_h = np.zeros((2, 24))
    links_mm_h[:, 2:7] = 3
    links_mm_h[:, 15:20] = 6
    mapped_mm_h = rain_at(two_towns(links_mm_h, 4.5 * (links_mm_h > 0)), TARGETS_KM)
    np.testing.assert_allclose(mapped_mm_h[:, [4, 17]], 4.5, atol=0.6)
    assert not mapped_mm_h[links_mm_h == 0].any()


def test_a_gauge_without_a_reading_is_not_taken_as_dry():
    gauges_mm_h = np.full((2, 24), 4.0)
    gauges_mm_h[:, 6:] = np.nan
    assert rain_at(two_towns(np.full((2, 24), 4.0), gauges_mm_h), TARGETS_KM) == pytest.approx(4, rel=1e-4)
