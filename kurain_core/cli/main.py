"""The `kurain` command. Each subcommand imports what it needs when it runs, so that `--help` is quick."""

import atexit
import gc
import sys
import time
from collections.abc import Callable
from typing import Annotated

import typer

from kurain_core import __version__
from kurain_core.cli.check import check
from kurain_core.cli.dsd import dsd
from kurain_core.cli.export import export
from kurain_core.cli.fit_law import fit_law, spectra
from kurain_core.cli.init import init
from kurain_core.cli.now import now
from kurain_core.cli.rain_map import rain_map
from kurain_core.cli.report import report
from kurain_core.cli.run import forget, run, status
from kurain_core.cli.simulate import simulate
from kurain_core.cli.sql import sql
from kurain_core.cli.terminal import Commands, say, warnings_said_once
from kurain_core.cli.train import train
from kurain_core.errors import KurainError

OBJECTS_BETWEEN_COLLECTIONS = 50_000
ARROW_GRACE_S = 0.03

app = typer.Typer(cls=Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
# In the order of `kurain --help`.
COMMANDS: dict[str, Callable[..., None]] = {
    "init": init,
    "check": check,
    "run": run,
    "now": now,
    "status": status,
    "export": export,
    "report": report,
    "sql": sql,
    "forget": forget,
    "simulate": simulate,
    "train": train,
    "dsd": dsd,
    "map": rain_map,
    "spectra": spectra,
    "fit-law": fit_law,
}
for name, command in COMMANDS.items():
    app.command(name)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"kurain {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Measure rain with satellite-TV dishes and terrestrial microwave links."""


def _let_arrow_finish() -> None:
    """Pause at exit, so that Arrow's threads can free what they last read.

    They need Python's lock for that. One that asks for it after Python has begun to shut down aborts the process.
    """
    if "pyarrow" in sys.modules:
        time.sleep(ARROW_GRACE_S)


def main() -> None:
    """Run the command. An error that the user can mend is one line and exit code 1, with no traceback."""
    # Libraries make many objects and little garbage as they load. Searching those, and again at exit, is time lost.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    atexit.register(_let_arrow_finish)
    try:
        with warnings_said_once():
            app()
    except KurainError as error:
        say(f"Error: {error}", err=True)
        sys.exit(1)
