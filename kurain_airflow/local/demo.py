"""The demo: a simulated network, taken through the DAGs."""

import os
import shutil
import tempfile
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from kurain_airflow.discovery import Broken, find_campaigns
from kurain_airflow.local.home import Home
from kurain_airflow.local.once import output_to, run_dag
from kurain_core.days import ONE_DAY, describe_days
from kurain_core.errors import KurainError
from kurain_core.simulate.catchments import add_catchments
from kurain_core.simulate.network import Scenario
from kurain_core.simulate.writer import write_campaign, write_day

FOLDER = Path("demo")
CAMPAIGN = FOLDER / "simulated"
EARLIER = FOLDER / "earlier"
DAYS = 21
DAY_PATTERN = "????-??-??".replace("?", "[0-9]")
# The day before a storm, which gives the fault away.
TURNED_DISH = "dish004"
TURNED_AFTER = timedelta(days=17, hours=14)
MAP_SETTINGS = '\n[maps]\nenabled = true\nmerge = ["gauges"]\n'


def _scenario(start: date) -> Scenario:
    """The demo from a first day. Its weather, and so its results and its fault, are the same whatever that day is."""
    turned_at = datetime.combine(start, time(), UTC) + TURNED_AFTER
    return Scenario(
        start=start, days=DAYS, terrestrial=3, weather_of=Scenario.start, turned=((TURNED_DISH, turned_at),)
    )


def _simulated_days() -> list[date]:
    """The days that the demo's campaign holds, in order. A day's gauge file is written after its signals."""
    return sorted(date.fromisoformat(path.stem) for path in CAMPAIGN.glob(f"gauges/{DAY_PATTERN}.csv"))


def _simulate_afresh(yesterday: date) -> None:
    """Write the demo's campaign, where there is none."""
    scenario = _scenario(yesterday - timedelta(DAYS - 1))
    network = f"{scenario.sensors} dishes and {scenario.terrestrial} terrestrial links"
    print(f"Simulating {network} for {DAYS} days in {CAMPAIGN}", flush=True)
    # Made aside, so that an interrupted simulation is never taken for a whole one.
    unfinished = FOLDER / ".unfinished"
    shutil.rmtree(unfinished, ignore_errors=True)
    write_campaign(unfinished, scenario)
    add_catchments(unfinished, scenario)
    with (unfinished / "campaign.toml").open("a") as settings:
        settings.write(MAP_SETTINGS)
    unfinished.rename(CAMPAIGN)


def _put_away(last: date) -> None:
    """Move an old demo out of the way. It is not deleted, since it may hold the user's edits."""
    EARLIER.mkdir(exist_ok=True)
    kept = Path(tempfile.mkdtemp(prefix=f"{last}-", dir=EARLIER))
    CAMPAIGN.rename(kept)
    print(f"The last demo ended on {last}. It is now in {kept}, which you may delete.", flush=True)


def simulate_until(yesterday: date) -> None:
    """Make the demo's record end on this day. A recent demo gets the days that it lacks, and an old one is replaced."""
    days = _simulated_days()
    if days and not 0 <= (yesterday - days[-1]).days <= DAYS:
        _put_away(days[-1])
    if not CAMPAIGN.exists():
        _simulate_afresh(yesterday)
    elif days and days[-1] < yesterday:
        missing = [days[-1] + timedelta(n + 1) for n in range((yesterday - days[-1]).days)]
        print(f"Simulating {describe_days(missing)} in {CAMPAIGN}", flush=True)
        for day in missing:
            write_day(CAMPAIGN, _scenario(days[0]), day)


def simulate_until_yesterday() -> None:
    """Bring the demo's record up to the last whole UTC day."""
    simulate_until(datetime.now(UTC).date() - ONE_DAY)


def run_demo() -> None:
    """Run the demo's daily and report DAGs, and say where the report is."""
    simulate_until_yesterday()
    [campaign] = find_campaigns(str(CAMPAIGN))
    if isinstance(campaign, Broken):
        raise KurainError(CAMPAIGN, f"it cannot be run. {campaign.problem}", "Or delete the folder, to start afresh.")
    home = Home(FOLDER / "airflow", str(CAMPAIGN))
    print(f"Starting Airflow, with its log in {home.log('demo')}", flush=True)
    with home.claimed(), output_to(home.log("demo")) as terminal:
        os.environ.update(home.environment())
        results: dict[str, list[Any]] = {}
        for dag_id in (f"{campaign.name}_daily", f"{campaign.name}_report"):
            print(f"Running the DAG {dag_id}", file=terminal)
            results |= run_dag(dag_id, on_task=lambda task_id: print(f"  {task_id}: done", file=terminal))
    print("", *results["summary"][0], "", sep="\n")
    print(f"The report is at {results['publish'][0]}")
    print("One of the sensors is faulty on purpose. The report and the network page say which, and what to do.")
    print("`make up` (or `python -m kurain_airflow up`) shows these DAGs in Airflow's UI.")
