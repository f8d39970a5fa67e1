"""One more day of a 156-sensor network, against only reading its CSV and writing it as Parquet."""

from pathlib import Path
from statistics import median

import pyarrow.csv as pacsv
import pyarrow.parquet as pq

from benchmarks.figures import Figure, peak_memory_gb, seconds
from kurain_core.days import Span
from kurain_core.pipeline.run import run
from kurain_core.pipeline.status import summarise
from kurain_core.pipeline.workspace import Workspace
from kurain_core.simulate.network import Scenario
from kurain_core.simulate.writer import write_campaign

DAYS_BEFORE, DAYS_TIMED = 5, 5


def kurain_run(folder: Path) -> None:
    """All that the command does, once Python and its libraries have loaded."""
    work = Workspace(folder)
    run(work, Span())
    summarise(work, Span())


def _floor_s(dump: Path, scratch: Path) -> float:
    return seconds(lambda: pq.write_table(pacsv.read_csv(dump), scratch / "floor.parquet"))


def measure(scratch: Path) -> list[Figure]:
    folder, later = scratch / "campaign", scratch / "later"
    days = DAYS_BEFORE + DAYS_TIMED
    write_campaign(folder, Scenario(sensors=156, days=days, step_s=15, gauges=5, kinds=("dual",), truth=False))
    later.mkdir()
    dumps = [path.rename(later / path.name) for path in sorted((folder / "signals").iterdir())[DAYS_BEFORE:]]
    kurain_run(folder)

    floors_s, runs_s = [], []
    for dump in dumps:
        floors_s.append(min(_floor_s(dump, scratch) for _ in range(3)))
        dump.rename(folder / "signals" / dump.name)
        runs_s.append(seconds(lambda: kurain_run(folder)))
    daily = Workspace(folder).results.history("daily")
    dual_share = daily["method"].to_pylist().count("dual") / (312 * days)
    ratios = [run_s / floor_s for run_s, floor_s in zip(runs_s, floors_s, strict=True)]
    detail = (
        f"median of {DAYS_TIMED}, worst {max(ratios):.1f}; {median(runs_s):.2f} s against {median(floors_s):.2f} s; "
        f"{dual_share:.0%} of channels ran both methods"
    )
    return [
        Figure("One more day", median(ratios), 15, "times the floor", detail),
        Figure("Peak memory", peak_memory_gb(), 2, "GB"),
    ]
