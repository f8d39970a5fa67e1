"""Counts, lists and times as short phrases."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from kurain_core.days import EPOCH, describe_days


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: Iterable[object], most: int = 5) -> str:
    words = [str(name) if len(str(name)) <= 80 else f"{str(name)[:79]}…" for name in names]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def moment(time_ms: int) -> str:
    return f"{datetime.fromtimestamp(time_ms / 1000, UTC):%Y-%m-%d %H:%M}"


def length(span_ms: int) -> str:
    """As gauges.csv has it: 30s, 5min, 1h."""
    for unit, size_ms in (("d", 86_400_000), ("h", 3_600_000), ("min", 60_000)):
        if span_ms % size_ms == 0:
            return f"{span_ms // size_ms}{unit}"
    return f"{span_ms / 1000:g}s"


def days_in_words(numbers: Iterable[int]) -> str:
    return describe_days(EPOCH + timedelta(number) for number in numbers)
