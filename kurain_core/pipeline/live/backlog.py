"""Leaving a sender's old dumps to the daily run, so that the newest rain need not wait for them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta

DATE_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_./]?)(\d\d)\2(\d\d)")
# Files of this many days are pulled whatever their age.
RECENT_DAYS = 7


def _named_day(name: str) -> date | None:
    """The latest day that a file's path names, with the year first."""
    days = []
    for year, _, month, day in DATE_IN_NAME.findall(name):
        with suppress(ValueError):
            days.append(date(int(year), int(month), int(day)))
    return max(days, default=None)


def _sender(name: str) -> str:
    """What a series of files have in common: the path without its date, and without the digits after it."""
    found = DATE_IN_NAME.search(name)
    return name[: found.start()] + re.sub(r"\d", "", name[found.end() :]) if found else name


def _named_days(names: Iterable[str], today: date) -> dict[str, date]:
    return {name: day for name in names if (day := _named_day(name)) and day <= today}


def _last_days(day_of: dict[str, date]) -> dict[str, date]:
    """The last day of each series."""
    return {_sender(name): day_of[name] for name in sorted(day_of, key=day_of.__getitem__)}


def backlog(waiting: Iterable[str], recent: Iterable[str], today: date) -> set[str]:
    """The waiting files that are named for a day long before the newest of their series.

    `recent` are the archived files of the newest days. The newest file of a series is never left, since a logger may
    still append to it.
    """
    day_of = _named_days(waiting, today)
    archived_day_of = _named_days(recent, today)
    newest = _last_days(archived_day_of | day_of)
    old = {name: day for name, day in day_of.items() if day <= newest[_sender(name)] - timedelta(RECENT_DAYS)}
    # When a series is first pulled, its last old file may cover a month, and so hold yesterday.
    last_old = _last_days(old)
    begun = set(map(_sender, archived_day_of))
    return {name for name, day in old.items() if _sender(name) in begun or day < last_old[_sender(name)]}
