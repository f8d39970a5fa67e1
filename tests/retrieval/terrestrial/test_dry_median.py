import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from pycomlink.processing.nearby_rain_retrival import nearby_determine_reference_level

from kurain_core.retrieval.terrestrial.dry_median import dry_median_baseline, guarded_baseline


def record(minutes, *storms):
    """A dry level that equals its minute, so that a median can be worked by hand."""
    level_db, wet = np.arange(minutes, dtype=np.float32)[None], np.zeros((1, minutes), bool)
    for start, stop in storms:
        level_db[0, start:stop], wet[0, start:stop] = -99, True
    return level_db, wet


def test_the_median_of_the_day_before_is_held_through_more_than_a_day_of_rain():
    level_db, wet = record(4320, (2000, 4000))
    baseline = dry_median_baseline(level_db, wet, 5)
    assert (baseline[wet] == (560 + 1999) / 2).all()
    assert np.array_equal(baseline[~wet], level_db[~wet])


def test_a_cold_start_borrows_from_the_day_after():
    assert dry_median_baseline(*record(3000, (0, 100)), 5)[0, 0] == (100 + 1539) / 2


@pytest.mark.parametrize("step", [1, 15])
@pytest.mark.parametrize(("dry_minutes", "known"), [(135, False), (150, True)])
def test_it_takes_two_and_a_half_dry_hours_at_any_step(step, dry_minutes, known):
    level_db, wet = record(300, (dry_minutes, 300))
    level_db[0, np.arange(300) % step > 0] = np.nan
    assert np.isfinite(dry_median_baseline(level_db, wet, 5)[0, 285]) == known


def test_a_series_never_borrows_from_another():
    level_db, wet = map(np.vstack, zip(record(600, (500, 600)), record(600, (0, 600)), strict=True))
    baseline = dry_median_baseline(level_db, wet, 5)
    assert baseline[0, -1] == 249.5
    assert np.isnan(baseline[1]).all()


@given(st.integers(0, 1000))
def test_each_onset_agrees_with_pycomlink(seed):
    rng = np.random.default_rng(seed)
    level_db, wet = rng.normal(-50, 1, 288).astype(np.float32), rng.random(288) < 0.2
    level_db[(rng.random(288) < 0.1) & ~wet] = np.nan
    levels = xr.DataArray(level_db, dims="time")
    # pycomlink's window ends with the wet interval itself, so 97 of its intervals are the 24 hours before.
    expected = nearby_determine_reference_level(levels, levels, levels.copy(data=wet.astype(float)), 97).to_numpy()
    grid = np.full((1, 4320), np.nan, np.float32)
    grid[0, ::15] = level_db
    onset = wet & np.roll(~wet & np.isfinite(level_db), 1) & np.isfinite(expected)
    found = dry_median_baseline(grid, np.repeat(wet, 15)[None], 5)[0, ::15]
    assert onset.any()
    np.testing.assert_allclose(found[onset], expected[onset], rtol=1e-6)


def test_a_lull_called_dry_does_not_drag_the_guarded_line_down():
    level_db, wet = np.full((1, 2880), -40, np.float32), np.zeros((1, 2880), bool)
    level_db[:, 1500:2100], wet[:, 1500:2100] = -46, True
    level_db[:, 1790:1810], wet[:, 1790:1810] = -44, False
    baseline_db = guarded_baseline(level_db, wet, 10)
    assert baseline_db[wet].min() == -40.5
    assert baseline_db[0, 1500] > -40.1
    assert (baseline_db[~wet] == level_db[~wet]).all()
