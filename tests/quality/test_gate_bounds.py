import json

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kurain_core.errors import KurainError
from kurain_core.quality.gate import Suite, judge

VALUES = st.sampled_from([None, float("nan"), float("inf"), float("-inf"), 0.0, 0.1, 0.33, 0.8, 1.0])
# Not a pair of bounds, so Great Expectations is given the whole of a suite that has it. No summary fails it.
OTHER = {"type": "expect_table_row_count_to_be_between", "kwargs": {"min_value": 0}}


def bounds(**kwargs):
    return {"type": "expect_column_values_to_be_between", "kwargs": {"column": "x", **kwargs}}


def suite_of(*expectations):
    return Suite("signals.json", json.dumps({"name": "signals", "expectations": expectations}))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    values=st.lists(VALUES, min_size=1, max_size=3),
    kind=st.sampled_from([pa.float32(), pa.float64()]),
    limits=st.sampled_from([{"max_value": 0.33}, {"min_value": 0.8}, {"min_value": 0, "max_value": 1}]),
    more=st.sampled_from([{}, {"mostly": 0.5}, {"strict_min": True}, {"strict_max": True}]),
)
def test_plain_bounds_get_the_verdicts_of_a_whole_validation(values, kind, limits, more):
    summary = pa.table({"x": pa.array(values, kind)})
    expectation = bounds(**limits, **more)
    alone = judge(summary, suite_of(expectation))
    assert alone.drop(["x"]) == judge(summary, suite_of(expectation, OTHER)).drop(["x"])


def test_bounds_in_the_wrong_order_are_refused_even_on_an_empty_column():
    with pytest.raises(KurainError, match=r"signals\.json"):
        judge(pa.table({"x": pa.nulls(1, pa.float64())}), suite_of(bounds(min_value=2, max_value=1)))
