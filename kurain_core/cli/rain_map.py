"""`kurain map`."""

from pathlib import Path
from typing import Annotated

import typer

from kurain_core.cli.options import CampaignArg, FromOption, StoreOption, ToOption
from kurain_core.cli.terminal import say
from kurain_core.days import describe_days, span_of
from kurain_core.phrases import counted


def rain_map(
    campaign: CampaignArg,
    out: Annotated[Path, typer.Option(help="The NetCDF file to write: .nc.")],
    store: StoreOption = None,
    step: Annotated[str, typer.Option(help="Average over steps such as 15min, 1h or 1d.")] = "1h",
    merge: Annotated[
        list[str] | None, typer.Option("--with", help="Merge gauges or radar with the links. Give it twice for both.")
    ] = None,
    method: Annotated[
        str | None, typer.Option(help="kriging or inverse_distance.", show_default="as in the settings")
    ] = None,
    first: FromOption = None,
    last: ToOption = None,
) -> None:
    """Write the whole network's rain on a grid, as CF NetCDF."""
    from kurain_core.cli.progress import bars
    from kurain_core.pipeline.monitor.wording import sentences
    from kurain_core.pipeline.publish.rain_map import write_map
    from kurain_core.pipeline.workspace.workspace import Workspace

    work = Workspace(campaign, store, read_only=True, progress=bars)
    result = write_map(work, out, span_of(first, last), step, method, merge or ())
    rows, columns = result.shape
    say(f"Wrote {result.steps:,} × {rows} × {columns} cells for {describe_days(result.days)} to {out}.")
    choice = result.choice
    gauges = counted(len(result.gauge_ids), "gauge")
    sources = ["links", *(gauges if name == "gauges" else name for name in choice.merge)]
    say(f"Made from {' + '.join(sources)} by {choice.method}, out to {choice.reach_km:g} km.")
    for line in sentences(result.findings):
        say(line)
