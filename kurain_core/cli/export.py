"""`kurain export`."""

from pathlib import Path
from typing import Annotated

import typer

from kurain_core.cli.options import CampaignArg, FromOption, StoreOption, ToOption, span_of


def export(
    campaign: CampaignArg,
    out: Annotated[Path, typer.Option(help="The file to write: .csv, .csv.gz, .parquet or .nc.")],
    store: StoreOption = None,
    step: Annotated[
        str | None, typer.Option(help="Average over steps such as 10min, 1h or 1d.", show_default="every sample")
    ] = None,
    method: Annotated[
        str | None, typer.Option(help="dual, floor, standard or snr.", show_default="each channel's best")
    ] = None,
    first: FromOption = None,
    last: ToOption = None,
) -> None:
    """Write the rain to a CSV, Parquet or NetCDF file."""
    from kurain_core.cli.progress import bars
    from kurain_core.days import describe_days
    from kurain_core.pipeline.export import export as export_rain
    from kurain_core.pipeline.workspace import Workspace

    work = Workspace(campaign, store, read_only=True, progress=bars)
    result = export_rain(work, out, span_of(first, last), step, method)
    typer.echo(f"Wrote {result.rows:,} rows for {describe_days(result.days)} to {out}.")
    for note in result.notes:
        typer.echo(note)
