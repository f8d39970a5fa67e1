"""The Great Expectations gate: a suite judges a table with one row for each channel or gauge."""

import gc
import json
import logging
import os
import threading
import warnings
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from kurain_core.errors import KurainError
from kurain_core.resources import shipped_folder

# A context keeps the batch under validation as its own state.
_LOCK = threading.Lock()
# The kinds of expectation that look at one row at a time.
ROW_BY_ROW = {f"expect_column_values_to_{test}" for test in ("be_between", "be_in_set", "not_be_in_set", "not_be_null")}
BETWEEN = "expect_column_values_to_be_between"
_REMEDY = "Mend the suite, or remove it to use the one that ships with kurain."


@dataclass(frozen=True)
class Suite:
    """A file of expectations, and its JSON text."""

    path: Path
    text: str


def read_suite(name: str, own_folder: Path | None) -> Suite:
    """The suite of this name: the campaign's own file if `own_folder` has one, else the shipped one."""
    if own_folder and not own_folder.is_dir():
        raise KurainError(own_folder, "there is no such folder", "Correct quality.expectations in campaign.toml.")
    path = (own_folder or shipped_folder("expectations")) / f"{name}.json"
    if not path.exists():
        path = shipped_folder("expectations") / path.name
    try:
        return Suite(path, path.read_text(encoding="utf-8-sig"))
    except (OSError, UnicodeDecodeError) as error:
        raise KurainError(path, f"cannot be read ({error})", _REMEDY) from None


@lru_cache(maxsize=1)
def _batches() -> Any:
    """The definition through which a data frame reaches Great Expectations. The first call imports it."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    showwarning = warnings.showwarning
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    # Its import sends all the process's warnings to a log, where a notebook's user would never see them.
    if warnings.showwarning is not showwarning:
        logging.captureWarnings(False)
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    # The libraries' objects live as long as the process. Each full collection would spend 0.4 s in looking at them.
    gc.freeze()
    return (
        context.data_sources.add_pandas("kurain").add_dataframe_asset("day").add_batch_definition_whole_dataframe("all")
    )


def load_gate() -> None:
    """Load Great Expectations, which takes seconds. Nothing else may be the first to import it."""
    _batches()


@lru_cache(maxsize=8)
def _expectations(suite: Suite) -> Any:
    """A suite's text, parsed and checked."""
    load_gate()
    from great_expectations import ExpectationSuite

    try:
        content = json.loads(suite.text)
        expectations = ExpectationSuite(**content)
    except Exception as error:  # Great Expectations has no one base class for a bad suite.
        raise KurainError(suite.path, f"it is not a valid suite ({str(error)[:200]})", _REMEDY) from None
    # It drops an expectation that it cannot build, and a check that is silently gone passes everything.
    if len(expectations.expectations) < len(content.get("expectations", ())):
        cause = "it is not a valid suite (an expectation is repeated, or has an unknown type or argument)"
        raise KurainError(suite.path, cause, _REMEDY)
    return expectations


def _sets_plain_bounds(expectation: Any, summary: pa.Table) -> bool:
    """Whether an expectation only asks that the values of a column of numbers lie between plain numbers."""
    if expectation.expectation_type != BETWEEN or expectation.row_condition:
        return False
    if expectation.column not in summary.column_names or expectation.strict_min or expectation.strict_max:
        return False
    kind = summary[expectation.column].type
    bounds = [bound for bound in (expectation.min_value, expectation.max_value) if bound is not None]
    is_numbers = pa.types.is_integer(kind) or pa.types.is_floating(kind)
    return is_numbers and bool(bounds) and all(type(bound) in (int, float) for bound in bounds)


def _may_fail(expectation: Any, summary: pa.Table) -> bool:
    """Whether any value lies outside an expectation's plain bounds. An empty cell never does."""
    low = -np.inf if expectation.min_value is None else expectation.min_value
    high = np.inf if expectation.max_value is None else expectation.max_value
    values = summary[expectation.column].to_numpy().astype(float)
    return not low <= high or bool(((values < low) | (values > high)).any())


def _failures(summary: pa.Table, expectations: Any) -> list[Any]:
    """The full result of each expectation that the summary fails.

    Each costs milliseconds to validate, and twice that with the rows named, so the suspects are found first.
    """

    @cache
    def batch() -> Any:
        return _batches().get_batch({"dataframe": summary.to_pandas()})

    if all(_sets_plain_bounds(each, summary) for each in expectations.expectations):
        suspects = [each for each in expectations.expectations if _may_fail(each, summary)]
    else:
        verdicts = batch().validate(expectations, result_format="BOOLEAN_ONLY").results
        suspects = [each.expectation_config.to_domain_obj() for each in verdicts if not each.success]
    results = [batch().validate(expectation, result_format="COMPLETE") for expectation in suspects]
    return [result for result in results if not result.success]


def _validate(summary: pa.Table, suite: Suite) -> pa.Table:
    """The summary with the columns `accepted`, `reason` and `warnings`, from one validation."""
    reasons: list[list[str]] = [[] for _ in range(len(summary))]
    doubts: list[list[str]] = [[] for _ in range(len(summary))]
    results = _failures(summary, _expectations(suite)) if len(summary) else []
    for result in results:
        config = result.expectation_config
        column = config.kwargs.get("column")
        if not result.result:
            cause = f"{config.type} on {column} cannot be evaluated; the columns are {', '.join(summary.column_names)}"
            raise KurainError(suite.path, cause, _REMEDY)
        values = summary[column].to_pylist() if column in summary.column_names else [None] * len(summary)
        notes = reasons if config.severity == "critical" else doubts
        # An expectation about the table as a whole has no rows to point at, so it concerns them all.
        for row in result.result.get("unexpected_index_list", range(len(summary))):
            value = values[row]
            figure = f" ({column} is {value:.4g})" if isinstance(value, int | float) else ""
            notes[row].append(f"{config.description or config.type}{figure}")
    return (
        summary.append_column("accepted", pa.array([not row for row in reasons], pa.bool_()))
        .append_column("reason", pa.array(["; ".join(sorted(row)) for row in reasons], pa.string()))
        .append_column("warnings", pa.array(["; ".join(sorted(row)) for row in doubts], pa.string()))
    )


def _judges_rows_alone(expectation: Any) -> bool:
    """Whether a row's verdict is the same whatever other rows stand beside it."""
    return expectation.expectation_type in ROW_BY_ROW and expectation.mostly == 1


@dataclass(eq=False)
class _Request:
    """A summary that waits for the gate. Whichever thread validates it fills in `verdicts`."""

    summary: pa.Table
    suite: Suite
    verdicts: pa.Table | None = None


_WAITING: list[_Request] = []


def _answer(request: _Request) -> pa.Table:
    """The request's verdicts. Others that wait with the same suite get theirs too, if the suite allows it."""
    suite = request.suite
    group = [request]
    if all(map(_judges_rows_alone, _expectations(suite).expectations)):
        group = [other for other in list(_WAITING) if other.suite == suite and other.verdicts is None]
    verdicts = _validate(pa.concat_tables(member.summary for member in group), suite)
    first = 0
    for member in group:
        member.verdicts = verdicts.slice(first, len(member.summary)).combine_chunks()
        first += len(member.summary)
    return request.verdicts


def judge(summary: pa.Table, suite: Suite) -> pa.Table:
    """The summary with each row's verdict: `accepted`, the `reason` if it is not, and lesser `warnings`.

    A validation costs as much however few its rows, so days that are waiting at once share one.
    """
    request = _Request(summary, suite)
    _WAITING.append(request)
    try:
        with _LOCK:
            return _answer(request) if request.verdicts is None else request.verdicts
    finally:
        _WAITING.remove(request)
