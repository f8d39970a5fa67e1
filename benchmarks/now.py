"""Live updates of a 156-sensor network: the cost of five new minutes, and a day fed in pieces with runs killed."""

import gzip
import random
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path
from statistics import median

import pyarrow.compute as pc
import pyarrow.csv as pacsv
import pyarrow.parquet as pq

from benchmarks.figures import Figure, seconds
from kurain_core.days import ONE_DAY, Span
from kurain_core.pipeline.live.rain_warnings.update import update_warnings
from kurain_core.pipeline.live.update import update_now
from kurain_core.pipeline.run import run
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.simulate.network import Scenario
from kurain_core.simulate.writer import write_campaign

SENSORS = 156
MOST_FLOORS = 6
MOST_ROOM = 2
PIECES = 288
PIECE = timedelta(minutes=5)
HISTORY_DAYS = 3
# The pieces after which updates are timed. At 02:40, the day before is still redone, and the new day is at its longest.
TIMED_FROM = (0, 32, 72, 144, 216, 284)
TIMED_UPDATES = 3
KILLED_SHARE = 0.1


class Sender:
    """A campaign with some days of history, whose next day comes in pieces: appended to one file, or as small files."""

    def __init__(self, whole: Path, folder: Path, day: date, *, appends: bool) -> None:
        self.folder = folder
        self.midnight = datetime(day.year, day.month, day.day, tzinfo=UTC)
        self.appends = appends
        self.sent = 0
        shutil.copytree(whole, folder, ignore=shutil.ignore_patterns("store"))
        self.dump = folder / "signals" / f"{day}.csv"
        self.header, *lines = self.dump.read_bytes().splitlines(keepends=True)
        column = self.header.decode().strip().split(",").index("time")
        self.pieces: list[list[bytes]] = [[] for _ in range(PIECES)]
        for line in lines:
            stamp = line.split(b",", column + 1)[column]
            self.pieces[int(stamp[11:13]) * 12 + int(stamp[14:16]) // 5].append(line)
        for dump in self.dump.parent.iterdir():
            if dump.name >= self.dump.name:
                dump.unlink()

    def send(self) -> datetime:
        """Send the next piece, and return the time at which it ends."""
        path = self.dump if self.appends else self.dump.with_stem(f"{self.dump.stem}_{self.sent:03}")
        with path.open("ab") as file:
            file.write(b"".join([b"" if file.tell() else self.header, *self.pieces[self.sent]]))
        self.sent += 1
        return self.midnight + self.sent * PIECE


def simulated(folder: Path, sensors: int, history_days: int) -> date:
    """Write a campaign with one more day after the day to be fed, and return the day to be fed."""
    scenario = Scenario(sensors=sensors, days=history_days + 2, step_s=15, gauges=0, kinds=("dual",), truth=False)
    write_campaign(folder, scenario)
    for packed in (folder / "signals").glob("*.gz"):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
        packed.unlink()
    return scenario.dates[-2]


def _update(folder: Path, now: datetime) -> None:
    """All that the command computes, once Python and its libraries have loaded."""
    work = Workspace(folder)
    update_warnings(work, update_now(work, now))


def _cost_figures(sender: Sender, dump: Path, scratch: Path) -> Iterator[Figure]:
    run(Workspace(sender.folder), Span())
    for first in TIMED_FROM:
        now = sender.midnight
        while sender.sent < first:
            now = sender.send()
        _update(sender.folder, now)
        floors_s = []
        updates_s = []
        for _ in range(TIMED_UPDATES):
            now = sender.send()
            floors_s.append(seconds(lambda: pq.write_table(pacsv.read_csv(dump), scratch / "floor.parquet")))
            updates_s.append(seconds(partial(_update, sender.folder, now)))
        name = f"One update at {now:%H:%M}, {'appended' if sender.appends else 'in small files'}"
        detail = f"median of {TIMED_UPDATES}; {median(updates_s):.2f} s against {median(floors_s):.2f} s"
        yield Figure(name, median(updates_s) / median(floors_s), MOST_FLOORS, "times the floor", detail)


def measure(scratch: Path) -> Iterator[Figure]:
    day = simulated(whole := scratch / "whole", SENSORS, HISTORY_DAYS)
    for appends in (True, False):
        sender = Sender(whole, scratch / f"fed-{appends}", day, appends=appends)
        yield from _cost_figures(sender, whole / "signals" / sender.dump.name, scratch)


class Updater:
    """A process that makes an update for each time that it is given. It can be killed in the middle of one."""

    def __init__(self, folder: Path) -> None:
        command = [sys.executable, "-m", "benchmarks.now", str(folder)]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def update(self, now: datetime, kill_after_s: float | None = None) -> None:
        assert self.process.stdin
        assert self.process.stdout
        print(now.isoformat(), file=self.process.stdin, flush=True)
        if kill_after_s is not None:
            time.sleep(kill_after_s)
            self.kill()
        elif not self.process.stdout.readline():
            raise RuntimeError(f"The update at {now} failed")

    def kill(self) -> None:
        self.process.kill()
        self.process.communicate()


def _feed_with_kills(sender: Sender, seed: int) -> int:
    """Feed the whole day with an update after each piece. Returns how many were killed."""
    chance = random.Random(seed)
    killed = 0
    updater = Updater(sender.folder)
    # The first update of a process also loads the libraries, so it is neither timed nor killed.
    taken_s: list[float] = []
    try:
        while sender.sent < PIECES:
            now = sender.send()
            if taken_s[1:] and chance.random() < KILLED_SHARE:
                updater.update(now, kill_after_s=chance.uniform(0, taken_s[-1]))
                killed += 1
                updater = Updater(sender.folder)
                taken_s = []
            else:
                taken_s.append(seconds(partial(updater.update, now)))
    finally:
        updater.kill()
    return killed


def _store_bytes(folder: Path) -> int:
    """The room that a store takes on the disk, with all that killed runs have left."""
    return sum(path.stat().st_blocks * 512 for path in (folder / "store").rglob("*"))


def _rain_differs(first: Path, second: Path, day: date) -> bool:
    tables = [Workspace(folder, read_only=True).results.read("retrieve", day) for folder in (first, second)]
    assert pc.sum(tables[0]["rain_mm_h"]).as_py() > 0, "A dry day would prove little"
    return not tables[0].equals(tables[1])


def measure_pieces(scratch: Path, sensors: int = SENSORS) -> Iterator[Figure]:
    """The store holds the fed day and the five minutes that close it, so that no other day hides its size."""
    day = simulated(whole := scratch / "whole", sensors, 0)
    closing = whole / "signals" / f"{day + ONE_DAY}.csv"
    header, *lines = closing.read_bytes().splitlines(keepends=True)
    closing.write_bytes(b"".join([header, *(line for line in lines if re.search(rb"T00:0[0-4]", line))]))
    run(Workspace(whole), Span())
    for seed, appends in enumerate((True, False)):
        sender = Sender(whole, scratch / f"fed-{appends}", day, appends=appends)
        killed = _feed_with_kills(sender, seed)
        shutil.copy(closing, sender.folder / "signals")
        _update(sender.folder, sender.midnight + ONE_DAY + PIECE)
        run(Workspace(sender.folder), Span())
        name = f"A day in {PIECES} {'appended pieces' if appends else 'small files'}"
        differs = _rain_differs(whole, sender.folder, day)
        yield Figure(f"{name}, rain", differs, 0, "days differ", f"{killed} updates were killed")
        yield Figure(f"{name}, room", _store_bytes(sender.folder) / _store_bytes(whole), MOST_ROOM, "times one file's")


if __name__ == "__main__":
    for text in sys.stdin:
        _update(Path(sys.argv[1]), datetime.fromisoformat(text.strip()))
        print("done", flush=True)
