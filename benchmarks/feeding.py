"""What feeding costs: five new minutes against a whole day, and a year of small files against a week."""

import json
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from statistics import median
from unittest.mock import patch

from benchmarks.figures import Figure
from kurain_airflow.local.home import Home
from kurain_core.days import Span
from kurain_core.pipeline.monitor.file_findings import assumptions, file_problems
from kurain_core.pipeline.run import STAGES, pull
from kurain_core.pipeline.stage import stale_days
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.readers.unpack import gunzip
from kurain_core.simulate.network import Scenario
from kurain_core.simulate.writer import write_campaign
from kurain_core.store.folder import FolderObjects

SENSORS = 156
PIECES = 288
LAST_PIECES = 8
FIRST_DAY = date(2024, 1, 1)
WEEK_DAYS = 7
YEAR_DAYS = 365
AIRFLOW_DAYS = 30
ROUNDS = 5
KEYS_IN_A_LISTING = 1000
"""S3 answers with so many keys at a time."""


def _cpu_s(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _network(folder: Path, sensors: int) -> tuple[bytes, list[bytes]]:
    """Make a campaign with no dump, and return the header and the lines, in order of time, of a day's."""
    write_campaign(folder, Scenario(sensors=sensors, days=1, step_s=15, gauges=0, kinds=("dual",), truth=False))
    (dump,) = (folder / "signals").iterdir()
    header, *lines = gunzip(dump.name, dump.read_bytes()).splitlines(keepends=True)
    dump.unlink()
    return header, sorted(lines)


def _pull_and_read(folder: Path, store: Path) -> None:
    work = Workspace(folder, store)
    pull(work)
    work.signals.read_day(max(work.signals.days()))


def _five_minutes(scratch: Path) -> Iterator[Figure]:
    """The last pieces of a day, where they cost most."""
    folder = scratch / "network"
    header, lines = _network(folder, SENSORS)
    size = len(lines) // PIECES
    pieces = [b"".join(lines[start : start + size]) for start in range(0, len(lines), size)]
    dump = folder / "signals/today.csv"
    dump.write_bytes(header + b"".join(pieces))
    day_s = median(_cpu_s(partial(_pull_and_read, folder, scratch / f"whole {at}")) for at in range(3))
    for way, at_most in (("appended", 0.6), ("as a small file", 0.3)):
        dump.unlink()
        taken_s = []
        for number, piece in enumerate(pieces):
            path = dump if way == "appended" else dump.with_name(f"{number:03d}.csv")
            with path.open("ab") as file:
                file.write(piece if file.tell() else header + piece)
            if number >= len(pieces) - LAST_PIECES:
                taken_s.append(_cpu_s(partial(_pull_and_read, folder, scratch / way)))
        piece_s = median(taken_s[2:])
        name = f"Pulling five minutes {way}, and handing the day's rows to ingest"
        yield Figure(name, piece_s / day_s, at_most, "times a whole day's", f"({piece_s:.3f} s, {day_s:.3f} s of CPU)")


def _plan(folder: Path) -> None:
    """What every run does with the archive, whatever it then computes."""
    work = Workspace(folder)
    pull(work)
    stale_days(work, STAGES["ingest"], Span())
    list(file_problems(work))
    list(assumptions(work))


def _requests(work: Callable[[], object]) -> int:
    """How many requests a piece of work would make of S3."""
    counts = Counter[str]()

    def counting(name: str) -> Callable[..., object]:
        method = getattr(FolderObjects, name)

        def call(objects: FolderObjects, *arguments: object) -> object:
            counts[name] += objects.root.name == "store"
            answer = method(objects, *arguments)
            counts[name] += len(answer) // KEYS_IN_A_LISTING if name == "versions" else 0
            return answer

        return call

    with ExitStack() as stack:
        for name in ("versions", "get", "tail", "put", "delete"):
            stack.enter_context(patch.object(FolderObjects, name, counting(name)))
        work()
    return counts.total()


def _send_day(folder: Path, day: date, files: int, *, by_sensor: bool) -> list[Path]:
    """A day as a file for each few minutes, or for each sensor."""
    paths = []
    for number in range(files):
        second = number * 86400 // files
        clock = f"{second // 3600:02d}:{second // 60 % 60:02d}:{second % 60:02d}"
        name = f"S{number:05d}_{day}.csv" if by_sensor else f"{day}_{clock.replace(':', '')}.csv"
        paths.append(folder / "signals" / name)
        paths[-1].write_text(f"time,sensor_id,a\n{day}T{clock}Z,S{number if by_sensor else 0:05d},-45.2\n")
    return paths


def _many_days(folder: Path, days: int, files: int, *, by_sensor: bool) -> Iterator[Figure]:
    """Days of small files, from a sender that deletes what has been pulled. At the end it is given them all back."""
    _network(folder, 1)
    (folder / "pulled").mkdir()
    found = {}
    pulling_s = 0.0
    for number in range(1, days + 1):
        paths = _send_day(folder, FIRST_DAY + timedelta(number - 1), files, by_sensor=by_sensor)
        start_s = time.process_time()
        requests = _requests(lambda: _plan(folder))
        pulling_s += time.process_time() - start_s
        for path in paths:
            path.rename(folder / "pulled" / path.name)
        if number in (WEEK_DAYS, days):
            planning_s = min(_cpu_s(lambda: _plan(folder)) for _ in range(ROUNDS))
            found[number] = (planning_s, requests, _requests(lambda: _plan(folder)))
    title = f"After {days} days of {files:,} files"
    names = ("planning's CPU time", "requests of a day's pull", "requests of planning")
    for name, week, last in zip(names, found[WEEK_DAYS], found[days], strict=True):
        yield Figure(f"{title}, {name}", last / week, 2, "times the first week's", f"({last:.3g}, {week:.3g})")
    objects = FolderObjects(folder / "store").versions("raw/")
    detail = f"({len(objects):,} objects; {1000 * pulling_s / (days * files):.1f} ms of CPU to pull and pack a file)"
    yield Figure(
        f"{title}, objects under raw/", len(objects) / (2 * files + days), 1, "of two days' and one a day", detail
    )
    (folder / "pulled").replace(folder / "signals")
    _plan(folder)
    keeping_s = min(_cpu_s(partial(_plan, folder)) for _ in range(ROUNDS))
    listing_s = min(_cpu_s(FolderObjects(folder / "signals").versions) for _ in range(ROUNDS))
    name = f"{title}, what it adds to planning if the sender keeps them all"
    added_s = keeping_s - found[days][0]
    yield Figure(name, added_s / listing_s, 3, "times listing them", f"({added_s:.3f} s, {listing_s:.3f} s of CPU)")


def airflow_history(folder: Path, days: int) -> dict[str, dict[str, list[int]]]:
    """What `benchmarks.airflow_history` counts, in an Airflow of its own."""
    home = Home(folder, campaigns=str(folder))
    with home.claimed():
        command = [sys.executable, "-m", "benchmarks.airflow_history", str(days)]
        done = subprocess.run(command, env=home.environment(), stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def _airflow(scratch: Path) -> Figure:
    counts = airflow_history(scratch / "airflow", AIRFLOW_DAYS)
    before, after = (counts[when]["demo_now"] for when in ("before", "after"))
    name = f"After {AIRFLOW_DAYS} days of 288 runs, Airflow's runs, tasks, events and logs"
    return Figure(name, max(after) / PIECES, 8, "days' worth", f"({before} became {after})")


def measure(scratch: Path) -> Iterator[Figure]:
    """Five new minutes, a year of a file every five minutes, and Airflow's history."""
    yield from _five_minutes(scratch)
    yield from _many_days(scratch / "year", YEAR_DAYS, PIECES, by_sensor=False)
    yield _airflow(scratch)


def measure_national(scratch: Path) -> Iterator[Figure]:
    """A year of one dump for each of 10,000 sensors and each day. It takes hours."""
    yield from _many_days(scratch / "national", YEAR_DAYS, 10_000, by_sensor=True)
