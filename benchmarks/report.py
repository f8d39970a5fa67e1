"""The report on 156 sensors and a year, and a whole first publication of it."""

import os
import subprocess
import sys
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from benchmarks.figures import Figure, seconds
from kurain_core.days import Span
from kurain_core.pipeline.run import run
from kurain_core.pipeline.status import summarise
from kurain_core.pipeline.workspace import Workspace
from kurain_core.simulate.network import Scenario
from kurain_core.simulate.writer import write_campaign
from kurain_core.store.results import day_key

SENSORS, GAUGES, DAYS, REAL_DAYS, START = 156, 5, 365, 5, date(2025, 1, 1)
SMALL = ("quality", "daily", "quarters", "calibrate", "plateaus", "floors", "storms", "gauge_quality")
TIMED = ("gauges", "compare", "freezing_level")
# Read only for the few events that are drawn, so links to the real days serve.
LARGE = ("ingest", "check", "segment", "baseline", "retrieve", "spells")


def fill_year(folder: Path) -> None:
    """The first days are really processed, and their results are repeated through the year."""
    scenario = Scenario(start=START, sensors=SENSORS, gauges=GAUGES, days=REAL_DAYS, kinds=("dual",), truth=False)
    write_campaign(folder, scenario)
    work = Workspace(folder)
    run(work, Span())
    for number in range(REAL_DAYS, DAYS):
        real, day = START + timedelta(number % REAL_DAYS), START + timedelta(number)
        for table in (*SMALL, *LARGE):
            if work.results.digest(table, real):
                copy = folder / "store" / day_key(table, day)
                copy.parent.mkdir()
                copy.hardlink_to(folder / "store" / day_key(table, real))
        for table in TIMED:
            rows = work.results.read(table, real)
            times = pc.add(rows["time"], pa.scalar(day - real, pa.duration("ms")))
            moved = rows.set_column(rows.column_names.index("time"), "time", times)
            work.results.write(table, day, [moved], replace(work.results.stamps(table)[real], digest=str(day)))
    # The caches that a daily run leaves.
    work = Workspace(folder)
    summarise(work, Span())
    for table in ("calibrate", "plateaus"):
        work.results.history(table)
    for table in (*SMALL, *TIMED, *LARGE):
        work.results.stamps(table)
    work.results.save_index()


def _report(*arguments: str | Path) -> tuple[float, float]:
    """Seconds and peak GB of the command, start-up included."""
    peaks_gb = []

    def command() -> None:
        process = subprocess.Popen([Path(sys.executable).with_name("kurain"), "report", *arguments])
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise AssertionError("kurain report failed")
        peaks_gb.append(usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024))

    return seconds(command), peaks_gb[0]


def _filled(scratch: Path) -> Path:
    # In a process of its own, since a child's peak memory starts from its parent's size.
    code = "import sys, pathlib, benchmarks.report as b; b.fill_year(pathlib.Path(sys.argv[1]))"
    subprocess.run([sys.executable, "-c", code, scratch / "campaign"], check=True)
    return scratch / "campaign"


def measure(scratch: Path) -> list[Figure]:
    time_s, peak_gb = _report(_filled(scratch), "--out", scratch / "year.html")
    return [
        Figure("A year's report", time_s, 60, "s"),
        Figure("Its peak memory", peak_gb, 2, "GB"),
        Figure("Its size", (scratch / "year.html").stat().st_size / 1e6, 10, "MB"),
    ]


def measure_publishing(scratch: Path) -> list[Figure]:
    """Against the hour that the report DAG gives its task."""
    folder = _filled(scratch)
    (first_s, peak_gb), (again_s, _) = _report(folder), _report(folder)
    return [
        Figure("A year's first publication", first_s, 3600, "s", f"with nothing changed, {again_s:.1f} s"),
        Figure("Its peak memory", peak_gb, 2, "GB"),
    ]
