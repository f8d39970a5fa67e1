"""What a stage is, and the one operation on it: recompute the days that are stale."""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import pyarrow as pa

from kurain_core.days import Span
from kurain_core.pipeline.workspace.memory import releasing
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.store.fingerprint import digest_of, digest_of_table
from kurain_core.store.results import Stamp, SupersededError

Inputs = Mapping[str, object]
"""All that a day's result depends on. `status` shows the names, so they are plain words."""

# A large network's days run two at a time, which bounds memory; a small one's share the quality gate's fixed cost.
CHANNELS_AT_ONCE = 200
LEAST_THREADS = 2
MOST_THREADS = 16


@dataclass(frozen=True)
class Output:
    """One table that a stage has computed for one day."""

    content: pa.Table | Iterable[pa.Table]
    """One table, or for a large result its blocks, which are then never all in memory."""
    facts: dict[str, Any] = field(default_factory=dict)
    """Small values that are stored beside the table, and can be read without it."""
    by_content: bool = True
    """Later stages rerun only if the values changed. Costs a pass over the table, so large ones say no."""


@dataclass(frozen=True)
class Stage:
    """A step of the pipeline, whose result for a day is a pure function of that day's planned inputs."""

    name: str
    """Also the name of its main table."""
    version: int
    """Raise it whenever a change to the code makes the same inputs give another result."""
    plan: Callable[[Workspace], Mapping[date, Inputs]]
    """The inputs of every day that can be computed now. Runs often: it must be quick and load nothing heavy."""
    compute: Callable[[Workspace, date], Mapping[str, Output]]
    """A day's tables by name, from its inputs alone. Days are computed side by side, in threads."""
    side_tables: tuple[str, ...] = ()
    """Tables written beside the main one."""
    needs: Mapping[str, int] = field(default_factory=dict)
    """The earlier stages that must be up to date for a day of this one, and for how many days to either side."""
    days: Callable[[Workspace], Iterable[date]] = Workspace.signal_days
    """The days that have data. A stored result for any other is removed."""
    reach_days: int = 0
    """How far beyond a requested span later stages need this one. `with_reach` works it out from their `needs`."""

    @property
    def tables(self) -> tuple[str, ...]:
        """All its tables, in the order of writing. The main one is last, so it stands for a finished day."""
        return (*self.side_tables, self.name)


def with_reach(stages: Sequence[Stage]) -> dict[str, Stage]:
    """The stages by name, in the same order, each with the `reach_days` that the later ones need of it."""
    names = [stage.name for stage in stages]
    reach_days = dict.fromkeys(names, 0)
    for position, stage in reversed(list(enumerate(stages))):
        for needed, days in stage.needs.items():
            if needed not in names[:position]:
                raise ValueError(f"The stage {stage.name} needs {needed}, which is not a stage listed before it")
            reach_days[needed] = max(reach_days[needed], reach_days[stage.name] + days)
    return {stage.name: replace(stage, reach_days=reach_days[stage.name]) for stage in stages}


@dataclass(frozen=True)
class StaleDay:
    """A day that has to be computed."""

    inputs: dict[str, str]
    """The digest of each of its present inputs."""
    changed: Sequence[str] = ()
    """The names of those that differ from the stored result's. Empty if a table is not stored at all."""

    @property
    def reason(self) -> str:
        """Why it is stale, in words."""
        return f"{', '.join(self.changed)} changed" if self.changed else "not computed yet"


def stale_days(work: Workspace, stage: Stage, span: Span) -> dict[date, StaleDay]:
    """The days whose stored result was not made from their present inputs, and why."""
    stale = {}
    have_data = set(stage.days(work))
    span = span.widened(stage.reach_days)
    plan = stage.plan(work)
    digests: dict[int, str] = {}

    def digest(value: object) -> str:
        # Days share their settings and suites. The plan keeps each value alive, so no id is used twice.
        if id(value) not in digests:
            digests[id(value)] = digest_of(value)
        return digests[id(value)]

    for day, values in sorted(plan.items()):
        if day not in span or day not in have_data:
            continue
        inputs = {name: digest(value) for name, value in {**values, "kurain's method": stage.version}.items()}
        for table in stage.tables:
            stamp = work.results.stamps(table).get(day)
            if stamp is None:
                stale[day] = StaleDay(inputs)
            elif stamp.inputs != inputs:
                changed = sorted(name for name in inputs | stamp.inputs if inputs.get(name) != stamp.inputs.get(name))
                stale[day] = StaleDay(inputs, changed)
    return stale


def _compute_and_store(work: Workspace, stage: Stage, day: date, inputs: dict[str, str]) -> None:
    outputs = stage.compute(work, day)
    for table in stage.tables:
        stored = work.results.stamps(table).get(day)
        if stored and stored.inputs == inputs:
            # An interrupted run wrote it. Writing it again could use up the little room that a full disk has.
            continue
        output = outputs[table]
        by_content = output.by_content and isinstance(output.content, pa.Table)
        digest = digest_of_table(output.content) if by_content else digest_of(inputs)
        work.results.write(table, day, output.content, Stamp(inputs, digest, output.facts))


def _remove_days_without_data(work: Workspace, stage: Stage, changed: set[date]) -> None:
    """Remove the stage's results for days that have no data, and add those days to `changed`."""
    have_data = set(stage.days(work))
    for table in reversed(stage.tables):
        for day in work.results.stamps(table).keys() - have_data:
            work.results.remove(table, day)
            changed.add(day)


def _days_at_once(work: Workspace) -> int:
    days = CHANNELS_AT_ONCE // len(work.campaign.channels)
    return min(max(days, LEAST_THREADS), MOST_THREADS)


def update(
    work: Workspace, stage: Stage, span: Span, changed: set[date] | None = None, may_leave: Container[date] = ()
) -> list[date]:
    """Bring one stage up to date, and return the days that changed. `changed` gets them even if a later one fails.

    Raises `SupersededError` if another run replaced an input of some day, once the other days are done. A day in
    `may_leave` is then just left stale.
    """
    changed = set() if changed is None else changed
    _remove_days_without_data(work, stage, changed)
    superseded: list[SupersededError] = []

    def update_day(day: date, stale: StaleDay) -> None:
        try:
            with releasing():
                _compute_and_store(work, stage, day, stale.inputs)
            changed.add(day)
        except SupersededError as error:
            if day not in may_leave:
                superseded.append(error)

    pool = ThreadPoolExecutor(_days_at_once(work))
    try:
        jobs = [pool.submit(update_day, day, stale) for day, stale in stale_days(work, stage, span).items()]
        for job in work.progress(stage.name, jobs):
            job.result()
    finally:
        pool.shutdown(cancel_futures=True)
    work.results.save_index()
    if superseded:
        raise superseded[0]
    return sorted(changed)
