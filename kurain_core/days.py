"""UTC days, and the one-minute grid laid over them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

MINUTE_MS = 60_000
HOUR_MS = 3_600_000
DAY_MS = 86_400_000
DAY_MINUTES = 1440
EPOCH = date(1970, 1, 1)
ONE_DAY = timedelta(days=1)


def start_ms(day: date) -> int:
    """Midnight at the start of a day, in Unix milliseconds."""
    return (day - EPOCH).days * DAY_MS


def around(day: date) -> tuple[date, date, date]:
    return day - ONE_DAY, day, day + ONE_DAY


@dataclass(frozen=True)
class Span:
    """Days from `first` to `last`, both included; None leaves that side open."""

    first: date | None = None
    last: date | None = None

    def __contains__(self, day: date) -> bool:
        return (self.first or date.min) <= day <= (self.last or date.max)

    def widened(self, days: int) -> "Span":
        def shifted(day: date | None, by: int) -> date | None:
            return day and date.fromordinal(min(max(day.toordinal() + by, 1), date.max.toordinal()))

        return Span(shifted(self.first, -days), shifted(self.last, days))


def describe_days(days: Iterable[date], most: int = 4) -> str:
    """Days as runs: `2024-05-01 to 2024-05-03, 2024-05-07`."""
    runs: list[list[date]] = []
    for day in sorted(days):
        if runs and runs[-1][1] + ONE_DAY == day:
            runs[-1][1] = day
        else:
            runs.append([day, day])
    words = [str(first) if first == last else f"{first} to {last}" for first, last in runs]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more periods" if len(words) > most else "")
