"""The task of the alerts' DAG: look at every campaign, and say once what is wrong."""

import logging
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

from airflow.sdk import get_current_context

from kurain_airflow.alerts import channels, memory
from kurain_airflow.alerts.ledger import Alert, Ledger, Letter, failure_alert, shortened
from kurain_airflow.discovery import Broken, Found
from kurain_airflow.secrets import secrets_hidden
from kurain_core.errors import TransientError

if TYPE_CHECKING:
    from kurain_core.pipeline.monitor.health import Condition

log = logging.getLogger(__name__)

TEST = Alert(campaign="all campaigns", kind="test", headline="this is a test", advice="There is nothing to do.")


def _alert(campaign: Found, condition: "Condition") -> Alert:
    advice = shortened(condition.advice)
    return Alert(campaign=campaign.name, kind=condition.kind, headline=condition.headline, advice=advice)


def _stopped(campaign: Found, ledger: Ledger, now: datetime) -> list[Alert]:
    """An alert if the campaign's `now` DAG has stopped. Updates made by hand do not count, since they send nothing."""
    from kurain_airflow.alerts.rain_ledger import RainLedger
    from kurain_core.pipeline.monitor.live_health import stopped

    key = f"{campaign.name}/now"
    if not (every_minutes := campaign.settings.airflow.now_minutes):
        ledger.watched_since.pop(key, None)
        return []
    updated = RainLedger.model_validate_json(memory.load_rain_ledger(campaign.name)).updated
    since = updated or ledger.watched_since.setdefault(key, now)
    return [_alert(campaign, condition) for condition in stopped(every_minutes, since, now)]


def _health(campaign: Found, ledger: Ledger, now: datetime) -> list[Alert]:
    """The alerts that a campaign's store calls for."""
    from kurain_core.pipeline.monitor.health import conditions
    from kurain_core.pipeline.monitor.live_health import live_conditions
    from kurain_core.pipeline.workspace.workspace import Workspace

    since = ledger.watched_since.setdefault(campaign.name, now)
    work = Workspace(campaign.folder, campaign.store, read_only=True)
    lasting = {alert.kind for alert in ledger.lasting.values() if alert.campaign == campaign.name}
    found = conditions(work, now) + live_conditions(work, now, lasting)
    # A campaign that was only just deployed is given the time of one run.
    settled = now - since >= timedelta(hours=campaign.settings.airflow.deadline_hours)
    return [_alert(campaign, each) for each in found if settled or each.kind != "late"]


def _new_alerts(campaigns: list[Found | Broken], ledger: Ledger, now: datetime) -> list[Alert]:
    """Look at every campaign, update the ledger, and return the alerts that are new."""
    from kurain_core.pipeline.monitor.health import KINDS
    from kurain_core.pipeline.monitor.live_health import LIVE_KINDS

    found = memory.failures(ledger)
    examined = set()
    unreadable = []
    for campaign in campaigns:
        name = campaign.name
        if isinstance(campaign, Broken):
            headline = "the campaign has no DAGs"
            advice = shortened(campaign.problem)
            found.append(Alert(campaign=name, kind="broken", headline=headline, advice=advice))
            continue
        try:
            found += _stopped(campaign, ledger, now)
            found += _health(campaign, ledger, now)
            examined.add(name)
        except Exception as error:  # One campaign's trouble must not silence the others.
            unreadable.append(name)
            # Like a task, a look gets a second try at what may pass by itself.
            if name in ledger.unreadable or not isinstance(error, TransientError):
                found.append(failure_alert(name, "the campaign or its store cannot be read", error))
    ledger.unreadable = unreadable
    from_store = (*KINDS, *LIVE_KINDS)
    return ledger.update(found, now, unknown=lambda alert: alert.kind in from_store and alert.campaign not in examined)


def watch(campaigns: list[Found | Broken]) -> list[str]:
    """Raise and deliver the new alerts, and return their subjects."""
    ledger = memory.load_ledger()
    now = datetime.now(UTC)
    with secrets_hidden():
        new = _new_alerts(campaigns, ledger, now)
    if get_current_context()["params"]["test"]:
        new.append(TEST)
        ledger.outbox.append(Letter(alert=TEST, raised=now))
    for alert in new:
        log.error("ALERT %s. %s", alert.subject, alert.advice)
    for alert in ledger.lasting.values():
        if alert not in new:
            log.warning("Not mended yet: %s", alert.subject)
    channels.deliver(ledger, lambda: memory.save_ledger(ledger))
    return [alert.subject for alert in new]
