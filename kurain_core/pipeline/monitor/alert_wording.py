"""The headline and advice for each kind of finding that raises an alert. Any of them can be reworded."""

from collections.abc import Callable
from datetime import date, datetime
from typing import NamedTuple

from kurain_core.days import describe_days
from kurain_core.findings import Finding, Kind
from kurain_core.phrases import printable, some
from kurain_core.readers.freezing_level.arpege.credentials import VARIABLES

MOST_SENSORS = 10


class AlertText(NamedTuple):
    """What is wrong, in a few words for a subject line, and what to do about it."""

    headline: str
    advice: str


def _late(day: date, advice: str) -> AlertText:
    return AlertText(f"the rain of {day} is late", f"{advice} Until then that day is unknown, not dry.")


def _dumps_missing(day: date, newest_day: date | None) -> AlertText:
    newest = f"the newest data are of {newest_day}" if newest_day else "none has come"
    return _late(
        day,
        f"No dump that was pulled covers even half of that day ({newest}). "
        "If the daily DAG ran and is green, check the receivers and whatever copies their files. "
        "If it did not run, see that it is not paused and that a worker is free. Then trigger it.",
    )


def _run_unfinished(day: date) -> AlertText:
    return _late(
        day, "The dumps came, but the run has not finished. Look in the daily DAG for a failed or waiting task."
    )


def _too_few_rates(day: date) -> AlertText:
    return _late(day, "The dumps came, but gave a rain rate for under half of the day. `kurain status` says why.")


def _network_rejected(
    day: date, rejected: int, channels: int, sensor_ids: list[str], cause: str, has_dishes: bool
) -> AlertText:
    outage = "a satellite that is off" if has_dishes else "a mast that is down"
    return AlertText(
        f"the quality gates rejected {rejected} of {channels} channels on {day}",
        f"Sensors: {some(sensor_ids, MOST_SENSORS)}. The commonest reason: {cause}. Their rain is unknown, not dry. "
        f"Look for what they share: a power cut, a change of units or columns in the dumps, {outage}, "
        "or an edit to sensors.csv or the expectations. `kurain status --all` gives every reason.",
    )


def _arpege_unused(days: list[date], source: str | None) -> AlertText:
    return AlertText(
        f"ARPEGE has given no freezing level for {len(days)} days",
        f"On {describe_days(days)} it came mostly from {source or 'no source'}, and rain rates depend on it. "
        f"Read the log of the campaign's arpege DAG, and check {VARIABLES[0]} on the workers. "
        "The portal keeps four days: those that are fetched in time are redone by the next run.",
    )


def _since(moment: datetime | None) -> str:
    return f"since {moment:%Y-%m-%d %H:%M} UTC" if moment else "for over a day"


def _feed_silent(newest: datetime | None) -> AlertText:
    return AlertText(
        "the feed is silent",
        f"No sensor has sent data {_since(newest)}. The rain is unknown, not dry, and no rain warning can come. "
        "Check whatever copies the sensors' files. If files do arrive, `kurain now` says why they are not read.",
    )


def _sensors_silent(sensor_ids: list[str], sensors: int) -> AlertText:
    return AlertText(
        f"{len(sensor_ids):,} of {sensors:,} sensors are silent",
        f"Sensors: {some(sensor_ids, MOST_SENSORS)}. Their rain is unknown, not dry, and they cannot warn. "
        "Look for what they share, such as power or a network. `kurain now` gives the age of each one's data.",
    )


def _updates_stopped(since: datetime) -> AlertText:
    return AlertText(
        "the rain now is silent: its DAG has stopped",
        f"The campaign's now DAG has finished no update {_since(since)}. No rain warning can come, "
        "and those in force are unknown. "
        "See that this DAG is not paused, that its task does not fail, and that a worker is free.",
    )


def _cannot_warn(problems: list[str]) -> AlertText:
    return AlertText("a rain warning can never come", " ".join(problems))


# Each function takes a finding's fields by name.
ALERTS: dict[Kind, Callable[..., AlertText]] = {
    Kind.DUMPS_MISSING: _dumps_missing,
    Kind.RUN_UNFINISHED: _run_unfinished,
    Kind.TOO_FEW_RATES: _too_few_rates,
    Kind.NETWORK_REJECTED: _network_rejected,
    Kind.ARPEGE_UNUSED: _arpege_unused,
    Kind.FEED_SILENT: _feed_silent,
    Kind.SENSORS_SILENT: _sensors_silent,
    Kind.UPDATES_STOPPED: _updates_stopped,
    Kind.CANNOT_WARN: _cannot_warn,
}


def alert_text(finding: Finding) -> AlertText:
    """A finding as the text of an alert."""
    return AlertText(*map(printable, ALERTS[finding.kind](**finding.fields)))
