"""A campaign's backfill DAG, timed in the Airflow that `make up` serves."""

import time
from datetime import datetime
from pathlib import Path

from kurain_airflow.discovery import find_campaigns
from kurain_airflow.local.home import Home
from kurain_airflow.local.server import admin_client, check_running, serving, unpause
from tests.support.processes import free_port

POLL_S = 3


def backfill_s(campaign: Path, folder: Path) -> tuple[float, int]:
    """From the trigger to the end of the run, with default parameters and an empty store; and how many tasks ran."""
    # The daily DAG would otherwise start at once, and do the backfill's work.
    home = Home(folder, str(campaign), str(folder / "stores"), free_port(), paused=True)
    dag_id = f"{find_campaigns(str(campaign))[0].name}_backfill"
    dag = f"/api/v2/dags/{dag_id}"
    with serving(home) as processes, admin_client(home) as api:
        unpause(home, processes, api, dag_id)
        run = api.post(f"{dag}/dagRuns", json={"logical_date": None}).json()
        address = f"{dag}/dagRuns/{run['dag_run_id']}"
        while run["state"] not in ("success", "failed"):
            check_running(home, processes)
            time.sleep(POLL_S)
            run = api.get(address).json()
        if run["state"] == "failed":
            raise RuntimeError(f"The backfill failed. Its logs are in {folder}.")
        tasks = api.get(f"{address}/taskInstances").json()["total_entries"]
    return (datetime.fromisoformat(run["end_date"]) - datetime.fromisoformat(run["queued_at"])).total_seconds(), tasks
