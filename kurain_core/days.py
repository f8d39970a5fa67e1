"""UTC days, and the one-minute grid laid over them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

from kurain_core.errors import KurainError

MINUTE_MS = 60_000
HOUR_MS = 3_600_000
DAY_S = 86_400
DAY_MS = 86_400_000
DAY_MINUTES = 1440
HOUR_MARKS = 25
"""The full hours of a day, with both of its midnights."""
QUARTERS = 96
YOUNG_DAY_MS = 6 * HOUR_MS
"""A record that ends earlier in its day is too short to be judged alone."""
QUARTER_MS = 900_000
EPOCH = date(1970, 1, 1)
ONE_DAY = timedelta(days=1)
MARGIN_MINUTES = 720
"""How much of the day before, and of the day after, is read together with a day."""
OWN_DAY = slice(MARGIN_MINUTES, MARGIN_MINUTES + DAY_MINUTES)
"""A day's own minutes in a grid with margins."""


def start_ms(day: date) -> int:
    """Midnight at the start of a day, in Unix milliseconds."""
    return (day - EPOCH).days * DAY_MS


def around(day: date) -> tuple[date, date, date]:
    """The day before, the day itself and the day after."""
    return day - ONE_DAY, day, day + ONE_DAY


@dataclass(frozen=True)
class Span:
    """Days from `first` to `last`, both included; None leaves that side open."""

    first: date | None = None
    last: date | None = None

    def __contains__(self, day: date) -> bool:
        return (self.first or date.min) <= day <= (self.last or date.max)

    def widened(self, days: int) -> "Span":
        """The span with more days on each side that is not open."""

        def shifted(day: date | None, by: int) -> date | None:
            return day and date.fromordinal(min(max(day.toordinal() + by, 1), date.max.toordinal()))

        return Span(shifted(self.first, -days), shifted(self.last, days))


def day_of(name: str, text: str | None) -> date | None:
    """The day that a user's text gives. `name` is what an error calls it."""
    try:
        return None if text is None else date.fromisoformat(text)
    except ValueError:
        raise KurainError(name, f"{text!r} is not a day", "Write it as 2024-05-31.") from None


def span_of(first: str | None, last: str | None, names: tuple[str, str] = ("--from", "--to")) -> Span:
    """The span that a user's two texts give. `names` are what an error calls them."""
    span = Span(*map(day_of, names, (first, last)))
    if span.first and span.last and span.first > span.last:
        raise KurainError(names[0], f"{span.first} comes after {span.last}", f"Swap {' and '.join(names)}.")
    return span


def periods(days: Iterable[date], most: int) -> list[str]:
    """Each run of days as text, such as `2024-05-01 to 2024-05-03`. Beyond `most`, runs are only counted."""
    runs: list[list[date]] = []
    for day in sorted(days):
        if runs and runs[-1][1] + ONE_DAY == day:
            runs[-1][1] = day
        else:
            runs.append([day, day])
    texts = [str(first) if first == last else f"{first} to {last}" for first, last in runs[:most]]
    if len(runs) > most:
        texts[-1] += f" and {len(runs) - most} more periods"
    return texts


def describe_days(days: Iterable[date], most: int = 4) -> str:
    """Days as runs: `2024-05-01 to 2024-05-03, 2024-05-07`."""
    return ", ".join(periods(days, most))
