"""Arguments that several commands share."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from kurain_core.days import Span
from kurain_core.errors import KurainError

CampaignArg = Annotated[Path, typer.Argument(metavar="CAMPAIGN", help="The campaign's folder.", show_default=False)]
StoreOption = Annotated[
    str | None, typer.Option("--store", help="A folder or s3://bucket/prefix. By default CAMPAIGN/store.")
]
FromOption = Annotated[str | None, typer.Option("--from", metavar="DAY", help="First UTC day, as 2024-05-31.")]
ToOption = Annotated[str | None, typer.Option("--to", metavar="DAY", help="Last UTC day, included.")]


def _day(option: str, text: str | None) -> date | None:
    try:
        return None if text is None else date.fromisoformat(text)
    except ValueError:
        raise KurainError(option, f"{text!r} is not a day", "Write it as 2024-05-31.") from None


def span_of(first: str | None, last: str | None) -> Span:
    span = Span(_day("--from", first), _day("--to", last))
    if span.first and span.last and span.first > span.last:
        raise KurainError("--from", f"{span.first} is after {span.last}", "Swap --from and --to.")
    return span
