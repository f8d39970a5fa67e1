import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kurain_core.physics.atmosphere import freezing_level_m

HEIGHT_M = np.array([100.0, 1000, 2000, 3000, 4000, 6000])


def level_m(celsius):
    return freezing_level_m(HEIGHT_M, np.array(celsius) + 273.15)


@given(st.floats(101, 5999), st.permutations(range(6)), st.integers(1, 4))
def test_a_steady_lapse_in_any_order_with_a_gap(true_m, order, gap):
    temperature_k = 273.15 + 0.0065 * (true_m - HEIGHT_M)
    temperature_k[gap] = np.nan
    assert freezing_level_m(HEIGHT_M[order], temperature_k[order]) == pytest.approx(true_m)


def test_an_inversion_gives_the_top_of_the_highest_warm_layer():
    assert level_m([[2, -1, 3, -1, -8, -20], [-4, -1, 1, -3, -8, -20]]) == pytest.approx([2750, 2250])


@given(st.lists(st.floats(-60, 0), min_size=6, max_size=6))
def test_a_frozen_column_is_never_above_sea_level(celsius):
    assert level_m(celsius) <= 0


def test_unknown_when_the_profile_does_not_tell():
    assert np.isnan(level_m([[9, 8, 7, 6, 5, 4], [np.nan] * 6, [np.nan] * 5 + [-20], [9, 5] + [np.nan] * 4])).all()
    assert np.isnan(freezing_level_m([100], [280]))


def test_against_a_models_own_freezing_level(shared):
    import eccodes

    fields = {}
    with (shared / "data/nwp/grib/nam.t00z.awp21100.tm00.grib2").open("rb") as file:
        while handle := eccodes.codes_grib_new_from_file(file):
            key = tuple(eccodes.codes_get(handle, name) for name in ("shortName", "typeOfLevel", "level"))
            fields[key] = eccodes.codes_get_values(handle)
            eccodes.codes_release(handle)
    levels = [level for name, kind, level in fields if (name, kind) == ("t", "isobaricInhPa")]
    profiles = (np.stack([fields[name, "isobaricInhPa", level] for level in levels], -1) for name in ("gh", "t"))
    error_m = np.abs(freezing_level_m(*profiles) - fields["gh", "isothermZero", 0])
    assert np.median(error_m) < 10
    assert np.percentile(error_m, 95) < 60
