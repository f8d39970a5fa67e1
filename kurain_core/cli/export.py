"""`kurain export`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from kurain_core.cli.options import CampaignArg, FromOption, StoreOption, ToOption
from kurain_core.cli.terminal import say
from kurain_core.days import describe_days, span_of
from kurain_core.errors import KurainError


def export(
    campaign: CampaignArg,
    out: Annotated[Path, typer.Option(help="The file to write: .csv, .csv.gz, .parquet or .nc.")],
    store: StoreOption = None,
    step: Annotated[
        str | None, typer.Option(help="Average over steps such as 10min, 1h or 1d.", show_default="every sample")
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(help="dual, floor, standard, snr; path, min_max or msg.", show_default="each channel's best"),
    ] = None,
    layout: Annotated[
        Literal["rain", "cf", "opensense", "opensense-gauges"],
        typer.Option("--format", help="cf: the rain as CF time series. Or the signals or gauges as OpenSense NetCDF."),
    ] = "rain",
    areas: Annotated[
        bool, typer.Option("--areas", help="Write the mean rain over each polygon of areas.geojson instead.")
    ] = False,
    first: FromOption = None,
    last: ToOption = None,
) -> None:
    """Write the rain to a CSV, Parquet or NetCDF file."""
    from kurain_core.cli.progress import bars
    from kurain_core.pipeline.publish.export import export as export_rain
    from kurain_core.pipeline.publish.export_areas import export_areas
    from kurain_core.pipeline.publish.export_opensense import export_opensense
    from kurain_core.pipeline.workspace.workspace import Workspace

    is_rain = layout in ("rain", "cf")
    if not is_rain and (step or method):
        raise KurainError(f"--format {layout}", "it writes readings as they are", "Leave out --step and --method.")
    if areas and (method or layout != "rain"):
        raise KurainError(
            "--areas", "it writes one table, from each link's best method", "Leave out --method and --format."
        )
    work = Workspace(campaign, store, read_only=True, progress=bars)
    span = span_of(first, last)
    if areas:
        result = export_areas(work, out, span, step)
    elif is_rain:
        result = export_rain(work, out, span, step, method, cf=layout == "cf")
    else:
        result = export_opensense(work, out, span, gauges=layout == "opensense-gauges")
    say(f"Wrote {result.rows:,} rows for {describe_days(result.days)} to {out}.")
    for note in result.notes:
        say(note)
    if areas and work.campaign.area_file.problems:
        *problems, last_problem = work.campaign.area_file.problems
        say("These areas are left out:")
        for problem in problems:
            say(str(problem))
        raise last_problem
