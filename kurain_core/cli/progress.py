"""Progress bars on a terminal, and nothing in a log."""

from collections.abc import Iterator, Sequence
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn


def bars(name: str, items: Sequence[Any]) -> Iterator[Any]:
    console = Console(stderr=True)
    if not items or not console.is_terminal:
        yield from items
        return
    columns = TextColumn("{task.description:<15}"), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    with Progress(*columns, console=console, transient=True) as progress:
        task = progress.add_task(name, total=len(items))
        for item in items:
            yield item
            progress.advance(task)
