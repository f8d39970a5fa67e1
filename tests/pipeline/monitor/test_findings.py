"""Findings are data: their text is made last, and rewording it changes nothing else."""

import warnings
from datetime import UTC, date, datetime

import pandas as pd
import pytest

import kurain
from kurain_core.days import Span
from kurain_core.evaluate.gauge_steps import LeftOut
from kurain_core.findings import Finding, Kind
from kurain_core.pipeline.monitor.alert_wording import ALERTS, AlertText, alert_text
from kurain_core.pipeline.monitor.gate_reasons import CAUSES_SQL, all_causes, first_cause
from kurain_core.pipeline.monitor.health import conditions
from kurain_core.pipeline.monitor.status import summarise
from kurain_core.pipeline.monitor.wording import DOUBTS, SENTENCES, sentence
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.quality import flags
from kurain_core.store.sql import Database
from tests.support import campaigns
from tests.support.campaigns import HEADER, SINGLE, dump, make_campaign, process

DAY = date(2024, 6, 1)
EXAMPLE_FIELDS = {
    "day": DAY,
    "days": [DAY],
    "first": Finding(Kind.NO_RAIN_STORED),
    "settings": [("inches", 'units = "in"')],
    "flag": flags.DOUBTS[0],
    "reason": LeftOut.BLOCKED,
    "share": 0.25,
    **dict.fromkeys(("newest", "since"), datetime(2024, 6, 1, 12, tzinfo=UTC)),
    **dict.fromkeys(("around_mm", "count", "duration_s", "rain_mm", "readings", "rows", "sensors", "steps"), 2),
    **dict.fromkeys(("channels", "files", "names", "sensor_ids"), ("a", "b")),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Three days: the second has no dump, and a file cannot be read."""
    rows = dump(days=3, step_s=300)
    folder = make_campaign(tmp_path_factory.mktemp("findings"), rows[rows.time.dt.day != 2], channels=SINGLE)
    (folder / "signals" / "broken.csv").write_text("nothing of use")
    process(folder)
    return folder


def reword(monkeypatch, prefix=""):
    """Replace the text of every finding by the name of its kind."""
    for kind in SENTENCES:
        monkeypatch.setitem(SENTENCES, kind, lambda kind=kind, **_: prefix + kind.name)
    for kind in ALERTS:
        monkeypatch.setitem(ALERTS, kind, lambda kind=kind, **_: AlertText(kind.name, kind.name))


def warnings_of(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **options)
    return [str(each.message) for each in caught if each.category is kurain.KurainWarning]


def test_every_kind_and_every_doubt_is_worded_once():
    assert SENTENCES.keys() | ALERTS.keys() == set(Kind)
    assert not SENTENCES.keys() & ALERTS.keys()
    assert DOUBTS.keys() == set(flags.DOUBTS)


@pytest.mark.parametrize("kind", Kind)
def test_every_kind_can_be_worded(kind):
    code = (SENTENCES | ALERTS)[kind].__code__
    fields = {name: EXAMPLE_FIELDS.get(name, "text.") for name in code.co_varnames[: code.co_argcount]}
    finding = Finding(kind, **fields)
    assert (alert_text(finding).advice if kind in ALERTS else sentence(finding)).endswith(".")


def test_a_summary_gives_kinds_and_fields(folder):
    findings = summarise(Workspace(folder, read_only=True), Span()).findings
    assert findings[0] == Finding(Kind.RAIN_STORED, days=[DAY, date(2024, 6, 3)])
    assert Finding(Kind.EMPTY_DAYS, days=[date(2024, 6, 2)]) in findings
    assert Finding(Kind.UNLISTED_CHANNELS, names=["roof/b"]) in findings


@pytest.mark.parametrize("prefix", ["", "Provisional "])
def test_rewording_does_not_change_which_findings_are_warnings(folder, monkeypatch, prefix):
    before = [warnings_of(function, folder) for function in (kurain.run, kurain.read_rain)]
    reword(monkeypatch, prefix)
    after = [warnings_of(function, folder) for function in (kurain.run, kurain.read_rain)]
    kinds = [["EMPTY_DAYS", "FILE_SET_ASIDE", "UNLISTED_CHANNELS"], ["EXPORT_LACKS_DAYS"]]
    assert after == [[prefix + name for name in names] for names in kinds]
    assert list(map(len, before)) == list(map(len, after))


def test_rewording_does_not_change_what_the_commands_decide(folder, monkeypatch):
    commands = [("status", folder), ("run", folder), ("run", folder, "--from", "2024-06-02", "--to", "2024-06-02")]
    before = [campaigns.kurain(*command) for command in commands]
    reword(monkeypatch)
    after = [campaigns.kurain(*command) for command in commands]
    assert [result.code for result in before] == [result.code for result in after] == [0, 0, 1]
    assert [result.text.count("\n") for result in before] == [result.text.count("\n") for result in after]
    assert "PROVISIONAL_DAYS" in after[0].text and after[0].text.endswith("Nothing is stale.\n")


def test_rewording_does_not_change_which_alerts_are_raised(folder, monkeypatch):
    work = Workspace(folder, read_only=True)
    now = datetime(2024, 6, 3, 6, tzinfo=UTC)
    [before] = conditions(work, now)
    reword(monkeypatch)
    [after] = conditions(work, now)
    assert before == after
    assert (after.kind, after.headline) == ("late", "DUMPS_MISSING")


def test_a_reworded_warning_names_no_temporary_file(monkeypatch):
    def bad_rows(file, warning, quoted_in):
        return f"Open {quoted_in} for the bad rows of {file}" if quoted_in else f"Bad rows in {file}"

    monkeypatch.setitem(SENTENCES, Kind.BAD_ROWS, bad_rows)
    signals = dump(step_s=300).drop(columns="b").astype({"a": object})
    signals.loc[7, "a"] = "broken"
    sensors = pd.DataFrame([row.split(",") for row in SINGLE], columns=HEADER.split(","))
    assert warnings_of(kurain.retrieve, signals, sensors, freezing_level=3000) == ["Bad rows in signals"]


def test_a_gates_reason_loses_its_figures_whatever_its_words():
    reason = "trop bas (level is -3); bloqué (share is 0.9)"
    assert first_cause(reason) == "trop bas"
    assert all_causes(reason) == "trop bas; bloqué"
    with Database({}) as database:
        causes = database.table(f"SELECT {CAUSES_SQL} AS causes FROM (SELECT '{reason}' AS reason)")
    assert causes["causes"].to_pylist() == ["trop bas; bloqué"]
