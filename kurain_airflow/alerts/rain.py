"""The part of a campaign's `now` task that judges its rain warnings, and sends them at once."""

import logging
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime

from airflow.sdk.exceptions import AirflowFailException, AirflowTaskTimeout

from kurain_airflow.alerts import channels, memory
from kurain_airflow.alerts.rain_ledger import RainLedger
from kurain_airflow.discovery import Found
from kurain_core.pipeline.live.gathering import Update
from kurain_core.pipeline.live.rain_warnings.judge import without_update
from kurain_core.pipeline.live.rain_warnings.records import Warnings
from kurain_core.pipeline.live.rain_warnings.update import update_warnings
from kurain_core.pipeline.workspace.workspace import Workspace

log = logging.getLogger(__name__)


def _announce(campaign: str, ledger: RainLedger, warnings: Warnings) -> None:
    """Write the letters for an update's warnings, and send them after any that still wait."""
    for alert in ledger.record(campaign, warnings, datetime.now(UTC)):
        log.error("ALERT %s.\n%s", alert.subject, alert.advice)
    # Saved before any letter leaves, so that the next try sends what a killed one did not, and nothing else.
    memory.save_rain_ledger(campaign, ledger)
    if ledger.outbox:
        channels.deliver(ledger, lambda: memory.save_rain_ledger(campaign, ledger))


def warn(campaign: Found, make_update: Callable[[], tuple[Workspace, Update]]) -> None:
    """Make an update, judge its rain, and send the news. If the update fails, what waits is still sent."""
    ledger = RainLedger.model_validate_json(memory.load_rain_ledger(campaign.name))
    try:
        work, update = make_update()
        warnings = update_warnings(work, update, ledger.warnings)
    except (Exception, AirflowTaskTimeout):
        # The update's own error is the one to report.
        with suppress(AirflowFailException):
            _announce(campaign.name, ledger, without_update(ledger.warnings, datetime.now(UTC)))
        raise
    ledger.updated = datetime.now(UTC)
    _announce(campaign.name, ledger, warnings)
