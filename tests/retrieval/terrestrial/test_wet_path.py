import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kurain_core.retrieval.terrestrial.wet_path import crossings, wet_path

# Unit pixels, with centres at 0.5, 1.5 ...
NORTH, EAST = np.mgrid[:12, :12] + 0.5


def shares(ends, north=NORTH, east=EAST):
    cut = crossings(np.array([ends], float), north, east)
    return {divmod(pixel, 12): share for pixel, share in zip(cut.pixel.tolist(), cut.share, strict=True)}


def test_shares_worked_by_hand():
    assert shares((0.5, 0.5, 1.5, 2.5)) == pytest.approx({(0, 0): 0.25, (0, 1): 0.25, (1, 1): 0.25, (1, 2): 0.25})
    assert shares((0.5, 11, 0.5, 15)) == pytest.approx({(0, 11): 0.25})
    assert shares((3.3, 3.3, 3.3, 3.3)) == pytest.approx({(3, 3): 1})


def test_a_link_along_an_edge_counts_once():
    assert sum(shares((2, 1, 2, 5)).values()) == pytest.approx(1)


def test_across_the_date_line():
    assert shares((0.5, 179.5, 0.5, -178.5), east=(EAST + 355) % 360 - 180) == pytest.approx(
        {(0, 4): 0.25, (0, 5): 0.5, (0, 6): 0.25}
    )


@given(st.lists(st.floats(1, 11), min_size=4, max_size=4), st.floats(-1, 1), st.floats(-0.4, 0.4))
def test_skewed_pixels_against_dense_sampling(places, shear, turn):
    def mapped(row, column):
        return 50 + 0.05 * (row + turn * column), 0.04 * (column + shear * row)

    start, end = np.array(places[:2]) + 0.0137, np.array(places[2:]) + 0.0291
    points = start + (end - start) * (np.arange(20_000)[:, None] + 0.5) / 20_000
    sampled = np.histogram2d(*points.T, bins=[np.arange(13)] * 2)[0] / 20_000
    exact = np.zeros((12, 12))
    for pixel, share in shares((*mapped(*start), *mapped(*end)), *mapped(NORTH, EAST)).items():
        exact[pixel] = share
    assert exact == pytest.approx(sampled, abs=2e-4)


def along_a_row(values, length_km=10.0):
    """A link over as many whole pixels as there are values."""
    difference = np.zeros((12, 12))
    difference[0, : len(values)] = values
    cut = crossings(np.array([[0.5, 0, 0.5, len(values)]]), NORTH, EAST)
    return [each[0] for each in wet_path(cut, np.array([length_km]), difference, difference > 0.21, 0.15)]


@pytest.mark.parametrize(
    ("values", "length_km", "expected"),
    [
        ([0.3] + [0] * 9, 10, [0, 10, 1]),
        ([0.3] * 2 + [0] * 8, 10, [1, 2, 0.2]),
        ([0.3] * 2 + [0] * 8, 20, [1, 4, 1]),
        ([0.3], 2, [1, 2, 1]),
        ([0.3, 0.32, 0.35, 0], 12, [1, 9, 1]),
        ([0.25, 0.5, 0.6, 0.25, 0], 10, [1, 4, 1]),
        ([0.25] * 9 + [0.6], 10, [1, 10, 1]),
        ([0, 0, np.nan], 10, [np.nan, 10, 1]),
        ([0.5, 0.5, np.nan], 10, [np.nan, 10, 1]),
    ],
    ids=["a tenth", "short", "long", "short link", "even", "core", "tiny core", "dry with a gap", "wet with a gap"],
)
def test_the_papers_rules(values, length_km, expected):
    assert along_a_row(values, length_km) == pytest.approx(expected, nan_ok=True)


def test_exactly_15_percent_is_dry():
    difference = np.where(EAST < 3, 0.5, 0)
    cut = crossings(np.array([[0.5, 1.5, 0.5, 11.5], [0.5, 1.49, 0.5, 11.49], [40, 40, 41, 41]]), NORTH, EAST)
    np.testing.assert_equal(wet_path(cut, np.full(3, 10.0), difference, difference > 0, 0.15)[0], [0, 1, np.nan])


@given(st.lists(st.floats(-0.2, 0.9), min_size=1, max_size=12), st.floats(0.1, 50))
def test_the_wet_path_is_a_real_part_of_the_link_from_either_end(values, length_km):
    values = np.round(np.array(values) * 64) / 64
    wet, path_km, factor = along_a_row(values, length_km)
    assert wet == (np.mean(values > 0.21) > 0.15)
    assert 0.15 * length_km < path_km <= length_km
    assert 0.15 < factor <= 1
    assert along_a_row(values[::-1], length_km)[:2] == pytest.approx([wet, path_km])
