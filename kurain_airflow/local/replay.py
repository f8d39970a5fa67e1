"""The replay: a simulated storm, fed to a live campaign under a local Airflow of its own.

The clock is the real one. The network starts some minutes behind it and catches up, so that much happens at once.
"""

import shutil
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx

from kurain_airflow.local import server
from kurain_airflow.local.home import Home
from kurain_core.days import ONE_DAY
from kurain_core.errors import KurainError
from kurain_core.pipeline.live.figures import moment_of
from kurain_core.pipeline.live.rain_warnings.records import read_warnings
from kurain_core.pipeline.live.rain_warnings.wording import sentence
from kurain_core.pipeline.live.snapshot import read_latest
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.simulate.catchments import add_catchments
from kurain_core.simulate.feed import Feed
from kurain_core.simulate.network import Scenario

NAME = "simulated-storm"
DAG_ID = f"{NAME}_now"
RUNS = f"/api/v2/dags/{DAG_ID}/dagRuns"
SETTINGS = f"""\
name = "{NAME}"

[freezing_level]
sources = ["file"]

[airflow]
now_minutes = 1

[[warnings]]
name = "Simulated flash flood"
depth_mm = 6
duration = "30min"
areas = "all"

[[warnings]]
name = "Simulated cloudburst"
depth_mm = 20
duration = "30min"
"""
FIRST_STORM_AFTER = timedelta(minutes=-1)
STORMS_APART = timedelta(hours=2)
STORMS = 12
CATCHING_UP = {0: timedelta(minutes=10), 60: timedelta(minutes=5), 80: timedelta()}
"""From this many seconds after the start, the network is this far behind the clock. There is time to log in first."""
POLL_S = 0.5
UPDATE_TIMEOUT_S = 300


def _say(text: str) -> None:
    print(text, flush=True)


def _whole_minute(moment: datetime) -> datetime:
    return moment.replace(second=0, microsecond=0)


def start_campaign(folder: Path, now: datetime) -> Feed:
    """A live campaign that a storm is about to cross. Its record starts yesterday, so that 24 hours are known."""
    first = _whole_minute(now) + FIRST_STORM_AFTER
    scenario = Scenario(
        start=now.date() - ONE_DAY,
        sensors=24,
        terrestrial=4,
        kinds=("dual",),
        measured_offsets=True,
        gauges=0,
        truth=False,
        weather_of=Scenario.start,
        cloudbursts=tuple(first + number * STORMS_APART for number in range(STORMS)),
    )
    feed = Feed(folder, scenario)
    (folder / "campaign.toml").write_text(SETTINGS)
    add_catchments(folder, scenario)
    return feed


class Replay:
    """A feed, the Airflow that processes it, and what the terminal has been told of the results."""

    def __init__(self, feed: Feed, home: Home, processes: server.Processes) -> None:
        self.feed = feed
        self.home = home
        self.processes = processes
        self.objects = Workspace(feed.folder).objects
        self.shown_until: datetime | None = None
        self.warned: set[object] = set()

    def look(self) -> None:
        """Wait a moment, then print what the DAG has stored since the last look."""
        time.sleep(POLL_S)
        server.check_running(self.home, self.processes)
        latest = read_latest(self.objects)
        if latest and latest.newest_ms and (newest := moment_of(latest.newest_ms)) != self.shown_until:
            self.shown_until = newest
            _say(f"The map shows simulated rain until {newest:%H:%M:%S} UTC.")
        warnings = read_warnings(self.objects)
        for warning in (*warnings.in_force, *warnings.changes):
            if (event := (warning.key, warning.since, warning.state)) not in self.warned:
                self.warned.add(event)
                _say(f"  {'WARNING' if warning.state == 'crossed' else 'Warning'}: {sentence(warning)}")

    def catch_up(self, api: httpx.Client, behind: timedelta) -> None:
        """Send the signals until so long ago, and have the DAG run on them without waiting for its schedule."""
        self.feed.send_until(_whole_minute(datetime.now(UTC)) - behind)
        wanted = self.feed.sent_until - timedelta(minutes=1)
        deadline = time.monotonic() + UPDATE_TIMEOUT_S
        while not self.shown_until or self.shown_until < wanted:
            states = {run["state"] for run in api.get(RUNS).json()["dag_runs"]}
            if "failed" in states or time.monotonic() > deadline:
                raise KurainError(self.home.folder / "logs", f"the DAG {DAG_ID} gave no rain", "Read its log here.")
            if states <= {"success"}:
                api.post(RUNS, json={"logical_date": None})
            self.look()

    def follow_the_clock(self) -> None:
        """Send each minute as it ends, for ever. The DAG's own schedule takes it from there."""
        while True:
            self.feed.send_until(_whole_minute(datetime.now(UTC)))
            self.look()


def _replay(folder: Path, port: int) -> None:
    """Replay the storm in this folder until interrupted."""
    started_s = time.monotonic()
    feed = start_campaign(folder / NAME, datetime.now(UTC))
    feed.send_until(_whole_minute(datetime.now(UTC)) - CATCHING_UP[0])
    home = Home(folder / "airflow", str(feed.folder), port=port, paused=True, sealed=True)
    _say(f"Starting Airflow, which takes about half a minute. The campaign and the logs are in {folder}")
    # Its database is thrown away, so Airflow needs no time to put it in order.
    with server.serving(home, stop_timeout_s=0) as processes:
        replay = Replay(feed, home, processes)
        with server.admin_client(home) as api:
            server.unpause(home, processes, api, DAG_ID)
            _say(f"\nThe Now page is at {home.address}/plugin/kurain\n{server.login_text(home)}")
            _say("A warning will follow within a minute. Ctrl-C stops the replay.\n")
            for after_s, behind in CATCHING_UP.items():
                while time.monotonic() < started_s + after_s:
                    replay.look()
                replay.catch_up(api, behind)
        _say("The network has caught up with the clock. From here on, the map moves once a minute.")
        replay.follow_the_clock()


def run_replay(port: int) -> None:
    """Run the replay in a temporary folder, which is removed after Ctrl-C and kept after an error."""
    _say("All rain in this replay is simulated. It uses none of your campaigns, and sends no mail or webhook.")
    folder = Path(tempfile.mkdtemp(prefix="kurain-replay-"))
    try:
        _replay(folder, port)
    except KeyboardInterrupt:
        shutil.rmtree(folder, ignore_errors=True)
        _say("The replay has stopped, and its files are removed.")
