"""From the start of a run of `<name>_now` to its rain on the Now page, in the Airflow that `make up` serves."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

import httpx

from benchmarks.figures import Figure
from kurain_airflow.local import slots
from kurain_airflow.local.home import Home
from kurain_airflow.local.server import Processes, admin_client, check_running, serving, unpause
from kurain_core.days import Span
from kurain_core.pipeline.run import run
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.simulate.feed import Feed
from kurain_core.simulate.network import Scenario
from kurain_core.simulate.writer import write_day
from tests.support.processes import free_port

SENSORS = 156
MOST_S = 30
NEW = timedelta(minutes=5)
ROUNDS = 3
# Days that wait for the backfill and the daily run. They last longer than the rounds do.
OLD_DAYS = 12
# An open page asks for news this often: POLL_MS in now.js.
PAGE_POLL_S = 2
POLL_S = 0.5
PATIENCE_S = 600
NAME = "simulated"
PAGE = f"/kurain/campaigns/{NAME}/now"


@dataclass(frozen=True)
class Bench:
    """A live campaign under a running Airflow."""

    feed: Feed
    home: Home
    processes: Processes
    api: httpx.Client

    def polling(self) -> Iterator[None]:
        """The turns of a loop that waits for Airflow."""
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            yield
            check_running(self.home, self.processes)
            time.sleep(POLL_S)
        raise TimeoutError(f"Airflow took over {PATIENCE_S} s. Its logs are in {self.home.folder}.")

    def trigger(self, kind: str, **conf: object) -> None:
        """Start a run of one of the campaign's DAGs."""
        self.api.post(f"/api/v2/dags/{NAME}_{kind}/dagRuns", json={"logical_date": None, "conf": conf})

    def await_no_update(self) -> None:
        """Wait until every live update has ended."""
        for _ in self.polling():
            states = {each["state"] for each in self.api.get(f"/api/v2/dags/{NAME}_now/dagRuns").json()["dag_runs"]}
            if "failed" in states:
                raise RuntimeError(f"An update failed. Its log is in {self.home.folder}.")
            if states == {"success"}:
                return

    def await_full_slots(self) -> None:
        """Wait until other tasks hold every ordinary slot, and more are waiting for one."""
        for _ in self.polling():
            pool = self.api.get(f"{slots.POOLS}/{slots.DEFAULT_POOL}").json()
            if not pool["open_slots"] and pool["scheduled_slots"]:
                return

    def latency_s(self) -> float:
        """Send five more minutes, and time them from the trigger until a page that has just asked would show them."""
        self.await_no_update()
        self.feed.send_until(self.feed.sent_until + NEW)
        # The last frame of the map ends where the new data do.
        frame = f'{self.feed.sent_until.timestamp() * 1000:.0f}"'
        started_s = time.monotonic()
        self.trigger("now")
        page = ""
        for _ in self.polling():
            version = page.partition('data-version="')[2].partition('"')[0]
            page = self.api.get(PAGE, headers={"Kurain-Shown": version}).text or page
            if frame in page.partition('data-frames="')[2].partition(">")[0]:
                break
        return time.monotonic() - started_s + PAGE_POLL_S


def _live_campaign(folder: Path) -> Feed:
    """A campaign in a storm, with rain stored from yesterday on, and the rounds' minutes still to come."""
    now = datetime.now(UTC)
    until = now.replace(minute=now.minute // 5 * 5, second=0, microsecond=0) - 2 * ROUNDS * NEW
    scenario = Scenario(
        start=until.date() - timedelta(1),
        sensors=SENSORS,
        kinds=("dual",),
        gauges=0,
        truth=False,
        measured_offsets=True,
        cloudbursts=(until + ROUNDS * NEW,),
    )
    feed = Feed(folder, scenario)
    with (folder / "campaign.toml").open("a") as settings:
        # The longest interval, so that few scheduled runs come between the timed ones.
        settings.write("\n[airflow]\nnow_minutes = 15\n")
        settings.write('\n[[warnings]]\nname = "Flash flood"\ndepth_mm = 15\nduration = "1h"\n')
    feed.send_until(until)
    run(Workspace(folder), Span())
    return feed


def _figure(name: str, rounds_s: list[float]) -> Figure:
    detail = f"the longest of {len(rounds_s)}; the median is {median(rounds_s):.1f} s; at {datetime.now(UTC):%H:%M} UTC"
    return Figure(name, max(rounds_s), MOST_S, "s", detail)


def measure(scratch: Path) -> Iterator[Figure]:
    feed = _live_campaign(scratch / NAME)
    home = Home(scratch / "airflow", str(feed.folder), port=free_port(), paused=True, sealed=True)
    with serving(home) as processes, admin_client(home) as api:
        bench = Bench(feed, home, processes, api)
        unpause(home, processes, api, f"{NAME}_now")
        bench.await_no_update()
        api.get(PAGE)
        yield _figure("From the trigger to the Now page", [bench.latency_s() for _ in range(ROUNDS)])

        for age in range(1, OLD_DAYS + 1):
            write_day(feed.folder, replace(feed.scenario, cloudbursts=()), feed.scenario.start - timedelta(age))
        for kind in ("backfill", "daily"):
            unpause(home, processes, api, f"{NAME}_{kind}")
        bench.trigger("backfill", blocks=2 * slots.ordinary())
        rounds_s = []
        for _ in range(ROUNDS):
            bench.await_no_update()
            bench.await_full_slots()
            rounds_s.append(bench.latency_s())
        yield _figure("The same while a backfill and the daily run hold every slot", rounds_s)
