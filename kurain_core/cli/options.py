"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

CampaignArg = Annotated[Path, typer.Argument(metavar="CAMPAIGN", help="The campaign's folder.", show_default=False)]
StoreOption = Annotated[
    str | None, typer.Option("--store", help="A folder or s3://bucket/prefix. By default CAMPAIGN/store.")
]
FromOption = Annotated[str | None, typer.Option("--from", metavar="DAY", help="First UTC day, as 2024-05-31.")]
ToOption = Annotated[str | None, typer.Option("--to", metavar="DAY", help="Last UTC day, included.")]
