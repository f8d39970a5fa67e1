"""How the changes of rain warnings are gathered into letters."""

from collections import Counter
from datetime import timedelta

from kurain_airflow.alerts.rain_ledger import RainLedger
from tests.support.made_warnings import START, judged, rates, updates


def letters_of(record):
    ledger = RainLedger()
    for minute, warnings in updates(record, last=420):
        ledger.record("a", warnings, START + timedelta(minutes=minute))
    assert not ledger.held
    return ledger.outbox


def told(letters, kind):
    return Counter(
        each["place_id"] for letter in letters if letter.alert.kind == kind for each in letter.alert.warnings
    )


def test_a_storm_over_300_sensors_tells_of_each_once_in_a_few_letters_and_holds_no_crossing():
    record = {f"s{number}": rates((60 + number // 4, 100 + number // 4, 60)) for number in range(300)}
    letters = letters_of(record)
    assert told(letters, "warning") == told(letters, "warning_over") == Counter(record.keys())
    assert len(letters) <= 22
    for letter in letters:
        if letter.alert.kind == "warning":
            assert {each["since"] for each in letter.alert.warnings} == {f"{letter.raised:%Y-%m-%dT%H:%M:%SZ}"}


def test_a_warning_that_returns_before_its_end_was_told_is_told_neither_way():
    record = {f"s{number}": rates((5 * number, 300, 60)) for number in range(50)}
    record |= {"first": rates((40, 70, 60)), "back": rates((45, 75, 60), (142, 147, 360))}
    letters = letters_of(record)
    assert (told(letters, "warning")["back"], told(letters, "warning_over")["back"]) == (1, 1)


def test_a_letter_lists_the_500_wettest_places_and_counts_the_rest():
    record = {f"s{number}": rates((0, 60, 31 + number / 10), length=60) for number in range(510)}
    [alert] = RainLedger().record("a", judged(record, 60), START)
    assert alert.subject == "kurain, a: rain warning: Flood at s509, s508, s507 and 507 more"
    assert alert.advice.count("\n- At sensor") == 500
    assert "10 more are not listed" in alert.advice
