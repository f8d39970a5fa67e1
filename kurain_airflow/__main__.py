"""`python -m kurain_airflow`: what `make demo`, `make up` and `make replay` run."""

import os
import sys
import time
from importlib import metadata
from pathlib import Path
from typing import Annotated

import typer

from kurain_airflow.discovery import STORE_ROOT_VARIABLE, Broken, find_campaigns
from kurain_airflow.local.home import Home
from kurain_core.errors import KurainError

app = typer.Typer(help="Airflow on this machine.", add_completion=False, pretty_exceptions_enable=False)


def _require_airflow() -> None:
    """Raise, with the way to install it, unless Airflow is installed."""
    # Not by importing it: that reads its settings too early, and a folder called airflow would pass.
    try:
        metadata.version("apache-airflow")
    except metadata.PackageNotFoundError:
        remedy = 'Add the airflow extra to kurain (in a clone: pip install ".[airflow]"), or use `kurain run`.'
        raise KurainError("Airflow", "it is not installed", remedy) from None


@app.command()
def demo() -> None:
    """Simulate a small network in ./demo, and run it through the DAGs."""
    _require_airflow()
    from kurain_airflow.local.demo import run_demo

    run_demo()


@app.command()
def up(
    campaigns: Annotated[str, typer.Option(help="As in KURAIN_CAMPAIGNS.", show_default="the demo")] = "",
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8080,
) -> None:
    """Serve Airflow on loopback until Ctrl-C, with its database and logs in ./.airflow."""
    _require_airflow()
    from kurain_airflow.local import demo as demonstration
    from kurain_airflow.local import server

    server.check_port(port)
    if not campaigns:
        demonstration.simulate_until_yesterday()
    places = campaigns or str(demonstration.CAMPAIGN)
    home = Home(Path(".airflow"), places, os.environ.get(STORE_ROOT_VARIABLE, ""), port)
    found = find_campaigns(home.campaigns, home.store_root)
    for campaign in found:
        if isinstance(campaign, Broken):
            typer.echo(campaign.problem, err=True)
        else:
            typer.echo(f"Campaign {campaign.name}, from {campaign.folder}")
    if all(isinstance(campaign, Broken) for campaign in found):
        raise typer.Exit(1)
    server.stop_on_signals()
    typer.echo(f"Starting Airflow, with its logs in {home.folder.absolute()}")
    try:
        with server.serving(home) as processes:
            typer.echo(f"\nAirflow is at {home.address}\n{server.login_text(home)}\nCtrl-C stops it.")
            while True:
                server.check_running(home, processes)
                time.sleep(1)
    except KeyboardInterrupt:
        typer.echo("Airflow has stopped.")


@app.command()
def replay(port: Annotated[int, typer.Option(min=1, max=65535)] = 8080) -> None:
    """Feed a simulated storm to a live campaign, and serve its Now page on loopback until Ctrl-C."""
    _require_airflow()
    from kurain_airflow.local import server
    from kurain_airflow.local.replay import run_replay

    server.check_port(port)
    server.stop_on_signals()
    run_replay(port)


if __name__ == "__main__":
    try:
        app()
    except KurainError as error:
        sys.exit(str(error))
