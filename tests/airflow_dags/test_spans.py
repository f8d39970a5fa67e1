from datetime import UTC, date, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kurain_airflow.spans import cut_into_blocks, overdue, span_of_block, span_of_run
from kurain_core.days import Span
from kurain_core.errors import KurainError

FIRED = datetime(2025, 6, 10, 2, 30, tzinfo=UTC)
JUNE = [None, *(date(2025, 6, n) for n in range(1, 31))]
UNSET = {"day": None, "first_day": None, "last_day": None}


@pytest.mark.parametrize(
    ("params", "run_type", "logical_date", "expected"),
    [
        ({}, "scheduled", FIRED, Span()),
        ({}, "manual", FIRED, Span()),
        ({}, "manual", None, Span()),
        ({}, "backfill", FIRED, Span(JUNE[10], JUNE[10])),
        ({"day": "2025-06-03"}, "manual", FIRED, Span(JUNE[3], JUNE[3])),
        ({"day": "2025-06-03"}, "backfill", FIRED, Span(JUNE[3], JUNE[3])),
        ({"first_day": "2025-06-03", "last_day": "2025-06-05"}, "manual", None, Span(JUNE[3], JUNE[5])),
        ({"first_day": "2025-06-03"}, "manual", FIRED, Span(JUNE[3], None)),
        ({"last_day": "2025-06-03"}, "manual", FIRED, Span(None, JUNE[3])),
    ],
)
def test_the_days_of_each_kind_of_run(params, run_type, logical_date, expected):
    assert span_of_run(UNSET | params, run_type, logical_date) == expected


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"day": "yesterday"}, "not a day"),
        ({"day": "2025-06-03", "last_day": "2025-06-04"}, "both a day and a range"),
        ({"first_day": "2025-06-05", "last_day": "2025-06-04"}, "comes after"),
    ],
)
def test_bad_parameters_are_refused(params, cause):
    with pytest.raises(KurainError, match=cause):
        span_of_run(UNSET | params, "manual", None)


def test_a_scheduled_run_says_when_yesterday_has_not_arrived():
    assert overdue("scheduled", FIRED, JUNE[1:9]) == ["No data for yesterday, 2025-06-09. That is unknown, not dry."]
    assert overdue("scheduled", FIRED, JUNE[1:10]) == []
    assert overdue("manual", FIRED, JUNE[1:9]) == []


@given(st.sets(st.sampled_from(JUNE[1:])), st.sampled_from(JUNE[:16]), st.sampled_from([None, *JUNE[15:]]), st.data())
def test_each_day_that_a_stage_reaches_falls_in_exactly_one_block(days, first, last, data):
    span, reach, most = Span(first, last), data.draw(st.integers(0, 20)), data.draw(st.integers(1, 8))
    blocks = cut_into_blocks(span, days, most)
    assert 1 <= len(blocks) <= most
    taken = [span_of_block(span, block, reach).widened(reach) for block in blocks]
    for day in (JUNE[1] + timedelta(days=n) for n in range(-30, 60)):
        assert sum(day in block for block in taken) == (day in span.widened(reach))


def test_blocks_share_the_days_with_data_evenly():
    days = [JUNE[n] for n in (1, 2, 3, 4, 29, 30)]
    assert cut_into_blocks(Span(), days, 3) == [
        [None, "2025-06-03"],
        ["2025-06-03", "2025-06-29"],
        ["2025-06-29", None],
    ]


@pytest.mark.parametrize(("days", "cores", "expected"), [(0, 4, 1), (27, 4, 1), (28, 4, 2), (365, 4, 4), (365, 64, 8)])
def test_by_default_each_core_gets_a_block_of_at_least_two_weeks(monkeypatch, days, cores, expected):
    monkeypatch.setattr("kurain_airflow.spans.cores", lambda: cores)
    assert len(cut_into_blocks(Span(), [JUNE[1] + timedelta(days=n) for n in range(days)], None)) == expected
