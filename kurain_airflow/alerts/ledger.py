"""The alerts that have been raised, and those still to be delivered. This module knows nothing of Airflow."""

import hashlib
import re
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Any

from pydantic import BaseModel

from kurain_airflow.secrets import scrubbed
from kurain_core.errors import KurainError

LONGEST_TEXT = 1500


class Alert(BaseModel):
    """One problem of one campaign, with what to do about it."""

    campaign: str
    kind: str
    cause: str = ""
    """Tells causes of one kind apart."""
    headline: str
    advice: str
    about: str = ""
    """Users' own names, which end the subject. They are kept out of `headline`, which chat services read as markup."""
    warnings: list[dict[str, Any]] = []
    """The rain warnings that it tells of, for programs to read."""

    @property
    def key(self) -> str:
        """What makes two alerts the same problem."""
        return f"{self.campaign}/{self.kind}/{self.cause}"

    @property
    def title(self) -> str:
        """The subject, without users' own names."""
        return f"kurain, {self.campaign}: {self.headline}"

    @property
    def subject(self) -> str:
        return f"{self.title}: {self.about}" if self.about else self.title


def shortened(text: str) -> str:
    """The text without secrets, cut to about LONGEST_TEXT. Its end is kept, since the remedy stands there."""
    text = scrubbed(text)
    half = LONGEST_TEXT // 2
    return text if len(text) <= LONGEST_TEXT else f"{text[:half]} ... {text[-half:]}"


def failure_alert(campaign: str, headline: str, error: BaseException | str | None) -> Alert:
    """The alert for a failed task.

    Errors with one remedy count as one cause, since an outage meets each task and each day at another object.
    """
    if isinstance(error, KurainError):
        cause = re.sub(r"\d+", "", error.remedy)
        text = str(error)
    elif isinstance(error, BaseException):
        cause = type(error).__name__
        text = f"{cause}: {str(error).rstrip('.')}. Read the task's log in Airflow."
    else:
        cause = "stopped"
        text = "It was stopped from outside or ran out of time: look at the worker's memory and log."
    return Alert(
        campaign=campaign,
        kind="failed",
        cause=hashlib.sha256(scrubbed(cause).encode()).hexdigest()[:12],
        headline=headline,
        advice=f"{shortened(text)}\nFinished days are kept. Once the cause is mended, the next run does the rest.",
    )


class Letter(BaseModel):
    """An alert on its way out, with the channels that have taken it."""

    alert: Alert
    raised: datetime
    delivered: list[str] = []

    @property
    def id(self) -> str:
        """The same at every try, so that a program can drop a letter that it gets twice."""
        return hashlib.sha256(f"{self.alert.key}/{self.raised.isoformat()}".encode()).hexdigest()[:16]


class Outbox(BaseModel):
    """The part of a ledger that delivery needs."""

    outbox: list[Letter] = []
    """A letter stays until every channel has taken it, even if its cause has passed."""

    def waits_its_turn(self, letter: Letter) -> bool:
        """Whether a letter is held back from a channel that has just refused an earlier one."""
        return False


class Ledger(Outbox):
    """All that the alerts' DAG remembers from one run to the next."""

    lasting: dict[str, Alert] = {}
    failures_seen: dict[str, datetime] = {}
    watched_since: dict[str, datetime] = {}
    unreadable: list[str] = []
    """The campaigns that could not be read at the last look."""

    def update(self, found: Iterable[Alert], now: datetime, unknown: Callable[[Alert], bool]) -> list[Alert]:
        """Put the new alerts in the outbox, and return them.

        An alert that is no longer found is mended, unless `unknown` says that it could not be looked for.
        """
        current = {alert.key: alert for alert in reversed(list(found))}
        new = [alert for key, alert in sorted(current.items()) if key not in self.lasting]
        self.lasting = current | {key: old for key, old in self.lasting.items() if key in current or unknown(old)}
        self.outbox += [Letter(alert=alert, raised=now) for alert in new]
        return new
