"""Mail and webhook, through Airflow's notifiers.

Each is called by `notify`, since calling the notifier itself would render users' text as Jinja.
"""

import html
import re
from collections.abc import Callable
from email.header import Header
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from airflow.sdk import Connection
from airflow.sdk.exceptions import AirflowFailException, AirflowNotFoundException
from airflow.sdk.log import mask_secret

from kurain_airflow.alerts.ledger import Letter, Outbox
from kurain_core.errors import KurainError

TIMEOUT_S = 30
SHORTEST_TOKEN = 12
# Chat services cut a longer message, and may leave its code block open.
LONGEST_CHAT_TEXT = 3000


def _body(letter: Letter) -> str:
    """An alert's message, as plain text."""
    return f"{letter.alert.advice}\nNoticed at {letter.raised:%Y-%m-%d %H:%M} UTC."


def _subject_header(subject: str) -> str:
    """A subject that a mail reader shows as it is written, even if a name in it looks like an encoded word."""
    return Header(subject, "utf-8").encode(linesep="") if "=?" in subject else subject


def _chat_text(letter: Letter) -> str:
    """An alert for chat services, which read markup. In a code block, a name can neither link nor call on anyone."""
    text = _body(letter)
    if len(text) > LONGEST_CHAT_TEXT:
        whole_lines = text[:LONGEST_CHAT_TEXT].rsplit("\n", 1)[0]
        text = f"{whole_lines}\n(The rest is in the mail and in Airflow.)"
    quoted = html.escape(text, quote=False).replace("`", "'")
    return f"{letter.alert.title}\n```\n{quoted}\n```"


def _mail(connection: Connection, letter: Letter) -> None:
    """Send an alert by SMTP."""
    from airflow.providers.smtp.notifications.smtp import SmtpNotifier

    extra = connection.extra_dejson
    if not (extra.get("to") and extra.get("from_email")):
        raise KurainError(connection.conn_id, "it lacks an address", 'Give "to" and "from_email" in its extra.')
    SmtpNotifier(
        smtp_conn_id=connection.conn_id,
        auth_type=extra.get("auth_type", "basic"),
        to=extra["to"],
        from_email=extra["from_email"],
        subject=_subject_header(letter.alert.subject),
        html_content=f'<pre style="white-space: pre-wrap">{html.escape(_body(letter))}</pre>',
    ).notify({})


def _check_status(response: Any) -> None:
    """Raise unless the webhook accepted the alert, without quoting its answer."""
    if not response.ok:
        raise KurainError("kurain_webhook", f"it answered {response.status_code}", "See that its address still holds.")


def _webhook(connection: Connection, letter: Letter) -> None:
    """Post an alert as JSON that chat services can show."""
    from airflow.providers.http.notifications.http import HttpNotifier

    address = connection.host or ""
    if not address.startswith(("http://", "https://")):
        raise KurainError(connection.conn_id, "its host is not a whole address", "Put all of https://... in host.")
    # The address is the secret, and libraries quote parts of it in their debug logs.
    parts = urlsplit(address)
    tokens = [part for part in re.split(r"[/?&=]", f"{parts.path}?{parts.query}") if len(part) >= SHORTEST_TOKEN]
    for secret in filter(None, (address, parts.path.strip("/"), parts.query, parts.password, *tokens)):
        mask_secret(secret)
    alert = letter.alert
    notifier = HttpNotifier(
        http_conn_id=connection.conn_id,
        json={
            "text": _chat_text(letter),
            "campaign": alert.campaign,
            "kind": alert.kind,
            "subject": alert.subject,
            "message": _body(letter),
            "id": letter.id,
            **({"warnings": alert.warnings} if alert.warnings else {}),
        },
        extra_options={"timeout": connection.extra_dejson.get("timeout", TIMEOUT_S)},
    )
    # The hook's own check logs a refusal's page, which often quotes the address.
    notifier.hook.check_response = _check_status  # type: ignore[method-assign]
    notifier.notify({})


SENDERS = {"kurain_mail": _mail, "kurain_webhook": _webhook}


def configured() -> dict[str, Callable[[Letter], None]]:
    """A sender for each of the connections that exists."""
    channels: dict[str, Callable[[Letter], None]] = {}
    for name, send in SENDERS.items():
        try:
            channels[name] = partial(send, Connection.get(name))
        except AirflowNotFoundException:
            continue
    return channels


def deliver(ledger: Outbox, save: Callable[[], None]) -> None:
    """Send the outbox to every channel, saving after each letter. Fail the task if any channel failed."""
    senders = configured()
    troubles = {}
    for letter in ledger.outbox:
        for name, send in senders.items():
            if name in letter.delivered or (name in troubles and ledger.waits_its_turn(letter)):
                continue
            try:
                send(letter)
            except Exception as error:
                # A library's message may quote the address or the password.
                troubles[name] = str(error) if isinstance(error, KurainError) else f"{name}: {type(error).__name__}."
            else:
                letter.delivered.append(name)
                save()
    ledger.outbox = [letter for letter in ledger.outbox if senders.keys() - letter.delivered]
    save()
    if troubles:
        raise AirflowFailException(
            f"Some alerts could not be delivered. {' '.join(troubles.values())} "
            "Check the connection and its server: the next run sends them again."
        )
