"""`kurain train`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from kurain_core.errors import KurainError


def train(
    data: Annotated[Path, typer.Option(help="The folder of public records that docs/wet-dry.md lists.")],
    out: Annotated[Path, typer.Option(help="Where to write the weights (.safetensors).")],
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1, help="0 gives the shipped weights.")] = 0,
) -> None:
    """Train the wet/dry LSTM on simulation and public records. Takes a few minutes on one core."""
    # Found out now, and not after the training.
    if out.is_dir() or not out.parent.is_dir() or not os.access(out.parent, os.W_OK):
        raise KurainError(out, "the weights cannot be written there", "Name a file in a writable folder that exists.")

    from rich.console import Console
    from rich.progress import Progress

    from kurain_core.learn.records import read_records
    from kurain_core.learn.training import STEPS, train_model
    from kurain_core.retrieval.lstm import dump_model

    records = read_records(data)
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("Training", total=STEPS)
        model = train_model(records, seed, STEPS, lambda _: progress.advance(task))
    partial = out.with_name(f".{out.name}.partial")
    try:
        partial.write_bytes(dump_model(model))
        partial.replace(out)
    except OSError as error:
        raise KurainError(out, f"cannot write ({error.strerror})", "Name a writable folder with room.") from error
    typer.echo(f"Wrote the weights to {out}.")
