"""`kurain now`."""

from pathlib import Path
from typing import Annotated

import typer

from kurain_core.cli.options import CampaignArg, StoreOption
from kurain_core.cli.terminal import say
from kurain_core.errors import KurainError

MOST_WARNINGS = 20
OutOption = Annotated[Path | None, typer.Option("--out", metavar="FILE", help="A .csv, .json or .geojson file.")]


def now(campaign: CampaignArg, store: StoreOption = None, out: OutOption = None) -> None:
    """Pull what is new, and print each sensor's rain over the last 10 minutes, hour, 3 hours and 24 hours."""
    from kurain_core.campaign.warning_checks import threshold_problems
    from kurain_core.pipeline.live.formats import ENCODERS
    from kurain_core.pipeline.live.rain_warnings.update import update_warnings
    from kurain_core.pipeline.live.rain_warnings.wording import sentence
    from kurain_core.pipeline.live.screen import figure_lines
    from kurain_core.pipeline.live.update import update_now
    from kurain_core.pipeline.workspace.workspace import Workspace
    from kurain_core.writers.atomic_file import replacing

    if out and out.suffix.lower() not in ENCODERS:
        raise KurainError(out, "its ending names no format", "End the name with .csv, .json or .geojson.")
    work = Workspace(campaign, store)
    update = update_now(work)
    in_force = update_warnings(work, update).in_force
    say(*figure_lines(update.latest), *update.notes, *work.campaign.area_file.problems)
    say(*threshold_problems(work.campaign))
    say(*(f"WARNING {sentence(warning)}" for warning in in_force[:MOST_WARNINGS]))
    if len(in_force) > MOST_WARNINGS:
        say(f"In all, {len(in_force):,} warnings are in force.")
    if out:
        with replacing(out) as scratch:
            scratch.write_bytes(ENCODERS[out.suffix.lower()](update.latest))
        say(f"Wrote {out}")
