"""The demo: a simulated network, taken through the DAGs."""

import json
import os
import shutil
from pathlib import Path
from typing import Any

from kurain_airflow.discovery import Broken, find_campaigns
from kurain_airflow.local.home import Home
from kurain_airflow.local.once import output_to, run_dag
from kurain_core.errors import KurainError

FOLDER = Path("demo")
CAMPAIGN = FOLDER / "simulated"
MAP_SETTINGS = '\n[maps]\nenabled = true\nmerge = ["gauges"]\n'
# Two catchments, with their corners in hundredths of a degree east and north of the network's centre.
CATCHMENTS = {
    "Upper river": [(-6, 1), (-1, -1), (3, 1), (4, 5), (0, 7), (-5, 5)],
    "Lower river": [(-1, -1), (-2, -5), (2, -7), (7, -4), (6, 0), (3, 1)],
}


def _ask_for_maps(folder: Path, latitude: float, longitude: float) -> None:
    """Give a campaign stored maps, and catchments around a place."""
    features = []
    for name, corners in CATCHMENTS.items():
        ring = [[round(longitude + east / 100, 4), round(latitude + north / 100, 4)] for east, north in corners]
        geometry = {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}
        features.append({"type": "Feature", "properties": {"name": name}, "geometry": geometry})
    (folder / "areas.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with (folder / "campaign.toml").open("a") as settings:
        settings.write(MAP_SETTINGS)


def simulate_once() -> None:
    """Write the demo's campaign, unless it is there."""
    if CAMPAIGN.exists():
        return
    from kurain_core.simulate.network import Scenario
    from kurain_core.simulate.weather import CLIMATES
    from kurain_core.simulate.writer import write_campaign

    scenario = Scenario(terrestrial=3)
    network = f"{scenario.sensors} dishes and {scenario.terrestrial} terrestrial links"
    print(f"Simulating {network} for {scenario.days} days in {CAMPAIGN}", flush=True)
    # Made aside, so that an interrupted simulation is never taken for a whole one.
    unfinished = FOLDER / ".unfinished"
    shutil.rmtree(unfinished, ignore_errors=True)
    write_campaign(unfinished, scenario)
    climate = CLIMATES[scenario.climate]
    _ask_for_maps(unfinished, climate.latitude, climate.longitude)
    unfinished.rename(CAMPAIGN)


def run_demo() -> None:
    """Run the demo's daily and report DAGs, and say where the report is."""
    simulate_once()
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
    print("`make up` (or `python -m kurain_airflow up`) shows these DAGs in Airflow's UI.")
