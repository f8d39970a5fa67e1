"""The charts' paths, read back as points."""

import re

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from kurain_core.report.charts import Axis, Chart, root_axis

UNITS = Axis("", 0, 1000, [])


def drawn(draw, *values):
    chart = Chart(UNITS, UNITS)
    draw(chart, *values, "black")
    return "".join(mark.path for mark in chart.marks)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2)), min_size=2, max_size=30))
def test_thinning_a_line_keeps_its_ends_and_its_length(points):
    corners = np.array(re.findall(r"(\d+),(\d+)", drawn(Chart.line, *np.transpose(points))), int)
    corners[:, 1] = 1000 - corners[:, 1]
    np.testing.assert_array_equal(corners[[0, -1]], [points[0], points[-1]])
    lengths = [np.hypot(*np.diff(line, axis=0).T).sum() for line in (corners, points)]
    np.testing.assert_allclose(*lengths)


def test_an_unknown_value_breaks_a_line_and_gets_no_bar():
    assert drawn(Chart.line, range(5), [0, 1, np.nan, 3, 4]) == "M0,1000 1,999M3,997 4,996"
    assert drawn(Chart.bars, [0, 10], [10, 20], [np.nan, 500]) == "M10.0,1000V500H20.0V1000z"


def test_a_root_axis_puts_a_quarter_halfway():
    axis = root_axis("", 80)
    assert axis.share(axis.high / 4) == 0.5
