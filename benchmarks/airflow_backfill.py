"""A campaign's backfill DAG, timed in the Airflow that `make up` serves."""

import time
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import httpx

from kurain_airflow.discovery import find_campaigns
from kurain_airflow.local.home import Home
from kurain_airflow.local.server import admin_password, check_running, serving
from tests.support.processes import free_port

POLL_S = 3


class PausedHome(Home):
    """The daily DAG would otherwise start at once, and do the backfill's work."""

    def environment(self) -> dict[str, str]:
        return super().environment() | {"AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "True"}


def backfill_s(campaign: Path, folder: Path) -> tuple[float, int]:
    """From the trigger to the end of the run, with default parameters and an empty store; and how many tasks ran."""
    home = PausedHome(folder, str(campaign), str(folder / "stores"), free_port())
    dag = f"/api/v2/dags/{find_campaigns(str(campaign))[0].name}_backfill"
    with serving(home) as processes, httpx.Client(base_url=home.address, trust_env=False, timeout=60) as api:
        login = {"username": "admin", "password": admin_password(home)}
        api.headers["Authorization"] = f"Bearer {api.post('/auth/token', json=login).json()['access_token']}"
        while not api.patch(dag, json={"is_paused": False}).is_success:
            check_running(home, processes)
            time.sleep(POLL_S)
        run = api.post(f"{dag}/dagRuns", json={"logical_date": None}).raise_for_status().json()
        address = f"{dag}/dagRuns/{run['dag_run_id']}"
        while run["state"] not in ("success", "failed"):
            check_running(home, processes)
            time.sleep(POLL_S)
            # The server closes connections that it finds idle.
            with suppress(httpx.TransportError):
                run = api.get(address).raise_for_status().json()
        if run["state"] == "failed":
            raise RuntimeError(f"The backfill failed. Its logs are in {folder}.")
        tasks = api.get(f"{address}/taskInstances").json()["total_entries"]
    return (datetime.fromisoformat(run["end_date"]) - datetime.fromisoformat(run["queued_at"])).total_seconds(), tasks
