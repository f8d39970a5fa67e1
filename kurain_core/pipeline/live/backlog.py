"""Leaving a sender's old dumps to the daily run, so that the newest rain need not wait for them."""

import re
from collections.abc import Collection, Iterable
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


def backlog(names: Iterable[str], archived: Collection[str], today: date) -> set[str]:
    """The files that can wait: never archived, and named for a day long before the newest of their series.

    The newest file of a series is never among them, since a logger may still append to it.
    """
    day_of = {name: day for name in names if (day := _named_day(name)) and day <= today}
    if day_of.keys() <= set(archived):
        return set()
    newest: dict[str, date] = {}
    for name, day in day_of.items():
        sender = _sender(name)
        newest[sender] = max(day, newest.get(sender, day))
    old = {name for name, day in day_of.items() if day <= newest[_sender(name)] - timedelta(RECENT_DAYS)}
    # A file of the last of these days may cover a month, and so hold yesterday.
    last_old = {_sender(name): day_of[name] for name in sorted(old, key=day_of.__getitem__)}
    return {name for name in old.difference(archived) if day_of[name] < last_old[_sender(name)]}
