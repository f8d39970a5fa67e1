"""Series that share their stamps take short cuts, which must give what counting sample by sample gives."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kurain_core.retrieval.series import Series

STAMPS_S = st.sampled_from([(), (0,), (0, 20, 40, 60, 86_399), (0, 20, 41, 61, 86_340)])
SERIES = st.lists(STAMPS_S, max_size=5).map(
    lambda rows: Series.of(
        [np.array(row, int) * 1000 for row in rows], [np.arange(len(row)) ** 2 + n for n, row in enumerate(rows)]
    )
)


def cells(series):
    return [(row, int(ms) // 60_000) for row, part in enumerate(series.slices) for ms in series.time_ms[part]]


@given(SERIES)
def test_each_sample_finds_its_minute(series):
    expected = [row * 1440 + minute for row, minute in cells(series)]
    assert series.at_samples(np.arange(len(series) * 1440).reshape(-1, 1440)).tolist() == expected
    assert series.cell_of(np.arange(len(expected))).tolist() == expected


@given(SERIES, st.sets(st.integers(0, 24), max_size=3))
def test_minute_means_are_those_of_the_usable_samples(series, unusable):
    usable, found = ~np.isin(np.arange(len(series.level_db)), list(unusable)), {}
    for cell, level_db, good in zip(cells(series), series.level_db, usable, strict=True):
        if good:
            found.setdefault(cell, []).append(level_db)
    expected = np.full((len(series), 1440), np.nan)
    for cell, levels_db in found.items():
        expected[cell] = np.mean(levels_db)
    np.testing.assert_allclose(series.minute_means(usable), expected, rtol=1e-6)


def test_a_level_is_read_at_its_stamp_between_two_or_not_at_all():
    series = Series.of([np.array([0, 10, 20, 30, 200]) * 1000], [np.array([1, 2, 7, 4, 5])])

    def at(seconds, usable=(1, 1, 1, 1, 1)):
        return series.level_at(np.zeros(len(seconds), int), np.array(seconds) * 1000, np.array(usable, bool))

    np.testing.assert_array_equal(at([10, 20]), [2, 7])
    np.testing.assert_array_equal(at([10, 20], usable=(1, 1, 0, 1, 1)), [2, 3])
    np.testing.assert_array_equal(at([5, 100]), [1.5, np.nan])
