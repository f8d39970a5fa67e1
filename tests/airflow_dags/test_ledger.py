from datetime import UTC, datetime

from hypothesis import given
from hypothesis import strategies as st

from kurain_airflow.alerts.ledger import Alert, Ledger, failure_alert
from kurain_core.errors import KurainError, TransientError

NOW = datetime(2024, 6, 1, tzinfo=UTC)


@given(st.lists(st.sampled_from("xo?"), max_size=30))
def test_one_letter_for_each_spell_of_trouble(looks):
    """x: found; o: not found; ?: could not be looked at."""
    ledger = Ledger()
    for number, look in enumerate(looks):
        alert = Alert(campaign="a", kind="late", headline=f"day {number}", advice="")
        ledger.update([alert, alert] * (look == "x"), NOW, unknown=lambda _, look=look: look == "?")
        ledger = Ledger.model_validate_json(ledger.model_dump_json())
    assert len(ledger.outbox) == sum("x" in spell for spell in "".join(looks).split("o"))


def test_an_outage_is_one_cause_wherever_it_is_met():
    errors = [TransientError(f"s3://b/{key}", f"S3 failed at {key}", "Check the service.") for key in "ab"]
    errors += [KurainError("sensors.csv", "no rows", "Add one."), MemoryError(), None]
    keys = [failure_alert("a", "failed", error).key for error in errors]
    assert keys[0] == keys[1]
    assert len(set(keys)) == 4


def test_a_long_error_keeps_its_remedy_and_loses_its_secret(monkeypatch):
    monkeypatch.setenv("KURAIN_SFTP_PASSWORD", "open-sesame")
    alert = failure_alert("a", "failed", KurainError("caf\udce9", "open-sesame " * 9000, "Do this."))
    assert "sesame" not in alert.model_dump_json()
    assert "Do this." in alert.advice
    assert len(alert.advice) < 2000
