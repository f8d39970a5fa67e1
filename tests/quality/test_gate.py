import json
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pytest

from kurain_core.errors import KurainError
from kurain_core.quality.gate import judge, read_suite


def suite_of(folder, kind="expect_column_values_to_be_between", **kwargs):
    expectation = {"type": kind, "kwargs": {"column": "x", "max_value": 5, **kwargs}, "description": "too big"}
    (folder / "signals.json").write_text(json.dumps({"name": "signals", "expectations": [expectation]}))
    return read_suite("signals", folder)


def test_the_shipped_suite_refuses_a_row_and_only_warns_of_another():
    summary = pa.table(
        {
            "rain_mm": [3.0, 5000, 4, None],
            "max_rain_mm_h": [9.0] * 4,
            "saturated_share": [0.0] * 4,
            "wet_share": [0.1, 0.1, 1, 0],
        }
    )
    verdicts = judge(summary, read_suite("rain", None))
    assert verdicts["accepted"].to_pylist() == [True, False, True, True]
    assert verdicts["reason"][1].as_py() == "the day's total is beyond belief (rain_mm is 5000)"
    assert [bool(text) for text in verdicts["warnings"].to_pylist()] == [False, False, True, False]


@pytest.mark.parametrize("kind", ["expect_column_values_to_be_between", "expect_column_mean_to_be_between"])
def test_days_judged_at_once_get_the_verdicts_they_would_get_alone(tmp_path, kind):
    suite = suite_of(tmp_path, kind)
    with ThreadPoolExecutor(10) as pool:
        verdicts = list(pool.map(lambda x: judge(pa.table({"x": [x] * (x + 1)}), suite), range(10)))
    assert [each["accepted"].to_pylist() for each in verdicts] == [[x <= 5] * (x + 1) for x in range(10)]


def test_a_broken_suite_is_named(tmp_path):
    with pytest.raises(KurainError, match=r"signals.json.*on y cannot be evaluated; the columns are x"):
        judge(pa.table({"x": [1]}), suite_of(tmp_path, column="y"))
    with pytest.raises(KurainError, match=r"signals.json.*not a valid suite"):
        judge(pa.table({"x": [1]}), suite_of(tmp_path, "expect_nothing"))
