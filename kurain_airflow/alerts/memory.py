"""The alerts' state, in Airflow's Variables: every worker sees them, and they outlive an outage of the store.

Variables have no lock, so none is read, changed and written back except the ledgers, which have one writer each.
"""

from datetime import UTC, datetime

from airflow.sdk import Variable
from pydantic import BaseModel

from kurain_airflow.alerts.ledger import Alert, Ledger, Outbox

PREFIX = "kurain_alerts."
LEDGER = f"{PREFIX}ledger"
RAIN_LEDGER = f"{PREFIX}rain."
FAILED = f"{PREFIX}failed."
SUCCEEDED = f"{PREFIX}succeeded."
DESCRIPTION = "Kept by kurain. Deleting it can only repeat or drop an alert."


class Failure(BaseModel):
    """A DAG's latest failure of one cause."""

    dag_id: str
    at: datetime
    alert: Alert


def _read(prefix: str) -> dict[str, str]:
    """The Variables whose keys start with a prefix."""
    # Listed first, since Variable.get takes an API that does not answer for a Variable that does not exist.
    return {key: Variable.get(key) for key in Variable.keys(prefix)}


def note_failure(dag_id: str, alert: Alert) -> None:
    """Store a DAG's failure, for the alerts' DAG to find."""
    failure = Failure(dag_id=dag_id, at=datetime.now(UTC), alert=alert)
    Variable.set(f"{FAILED}{dag_id}.{alert.cause}", failure.model_dump_json(), DESCRIPTION)


def note_success(dag_id: str) -> None:
    """Store the time of a DAG's latest success."""
    Variable.set(f"{SUCCEEDED}{dag_id}", datetime.now(UTC).isoformat(), DESCRIPTION)


def failures(ledger: Ledger) -> list[Alert]:
    """The failures to alert about, oldest first.

    These are the ones that no success has followed, and the ones that came and went since the last look.
    """
    successes = _read(SUCCEEDED)
    found = []
    for key, text in _read(FAILED).items():
        failure = Failure.model_validate_json(text)
        success = successes.get(f"{SUCCEEDED}{failure.dag_id}")
        mended = success and datetime.fromisoformat(success) > failure.at
        unseen = ledger.failures_seen.get(key) != failure.at
        if not mended or (unseen and failure.alert.key not in ledger.lasting):
            found.append(failure)
        ledger.failures_seen[key] = failure.at
    return [failure.alert for failure in sorted(found, key=lambda failure: failure.at)]


def load_rain_ledger(campaign: str) -> str:
    """A campaign's ledger of rain warnings, as JSON."""
    key = f"{RAIN_LEDGER}{campaign}"
    return Variable.get(key) if key in Variable.keys(key) else "{}"


def save_rain_ledger(campaign: str, ledger: Outbox) -> None:
    Variable.set(f"{RAIN_LEDGER}{campaign}", ledger.model_dump_json(), DESCRIPTION)


def load_ledger() -> Ledger:
    return Ledger.model_validate_json(_read(LEDGER).get(LEDGER, "{}"))


def save_ledger(ledger: Ledger) -> None:
    Variable.set(LEDGER, ledger.model_dump_json(), DESCRIPTION)
