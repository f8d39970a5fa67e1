"""The rain warnings that a campaign's DAG has judged, and the letters that tell of them. It knows nothing of Airflow.

The warnings and their letters are saved in one write, so a killed run loses neither. `kurain now` never writes here,
so running it by hand cannot use up a crossing.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta

from pydantic import Field

from kurain_airflow.alerts.ledger import Alert, Letter, Outbox
from kurain_core.phrases import counted, printable, some
from kurain_core.pipeline.live.rain_warnings.records import RainWarning, State, Warnings
from kurain_core.pipeline.live.rain_warnings.wording import place_sentence, threshold_text

BUSY_LETTERS_AN_HOUR = 6
BUSY_GAPS: dict[State, timedelta] = {
    "crossed": timedelta(minutes=4),
    "unknown": timedelta(minutes=30),
    "over": timedelta(minutes=30),
    "withdrawn": timedelta(minutes=30),
}
"""The least time between two letters of one state, in a busy hour. Updates 5 minutes apart never hold a crossing."""
KEPT = timedelta(hours=24)
"""How long a letter waits for a channel that is down."""
MOST_PLACES = 500
HEADLINES: dict[State, str] = {
    "crossed": "rain warning",
    "unknown": "rain warning, state unknown",
    "over": "rain warning over",
    "withdrawn": "rain warning withdrawn",
}
KINDS: dict[State, str] = {
    "crossed": "warning",
    "unknown": "warning_unknown",
    "over": "warning_over",
    "withdrawn": "warning_withdrawn",
}


def _alert(campaign: str, news: Sequence[RainWarning], in_force: int) -> Alert:
    """One alert for warnings that share a state, with a line for each place under its threshold."""
    shown = sorted(news, key=lambda each: -each.reading.rain_mm / each.depth_mm)[:MOST_PLACES]
    lines = []
    for threshold in dict.fromkeys(map(threshold_text, shown)):
        lines += [threshold, *(f"- {place_sentence(each)}" for each in shown if threshold_text(each) == threshold), ""]
    if len(news) > len(shown):
        lines.append(f"{len(news) - len(shown):,} more are not listed. `kurain now` gives those in force.")
    lines.append(f"In force now: {counted(in_force, 'warning')}.")
    names = some(dict.fromkeys(each.name for each in news), 2)
    places = some((place_id for _, place_id in dict.fromkeys((each.kind, each.place_id) for each in news)), 3)
    return Alert(
        campaign=campaign,
        kind=KINDS[news[0].state],
        headline=HEADLINES[news[0].state],
        about=printable(f"{names} at {places}"),
        advice="\n".join(lines),
        warnings=[each.model_dump(mode="json", exclude={"high_at", "was_unknown"}) for each in shown],
    )


class RainLedger(Outbox):
    """All that a campaign's `now` DAG remembers from one run to the next."""

    warnings: Warnings = Warnings()
    updated: datetime | None = None
    """When the DAG last finished an update."""
    held: list[RainWarning] = Field(default_factory=list)
    """The changes that wait for a later letter, because many letters have just gone out."""
    written: list[tuple[State, datetime]] = Field(default_factory=list)
    """The last hour's letters."""

    def waits_its_turn(self, letter: Letter) -> bool:
        """Letters keep their order, so that "over" never comes first. Only a new crossing is tried regardless."""
        return letter.alert.kind != KINDS["crossed"] or letter.raised != self.outbox[-1].raised

    def record(self, campaign: str, warnings: Warnings, now: datetime) -> list[Alert]:
        """Take an update's warnings, put the letters that are due in the outbox, and return their alerts."""
        self.warnings = warnings.model_copy(update={"changes": ()})
        self._hold(warnings)
        self.written = [(state, at) for state, at in self.written if timedelta() <= now - at < timedelta(hours=1)]
        due = [state for state in BUSY_GAPS if self._is_due(state, now)]
        alerts = [
            _alert(campaign, [each for each in self.held if each.state == state], len(warnings.in_force))
            for state in due
        ]
        self.held = [each for each in self.held if each.state not in due]
        self.written += [(state, now) for state in due]
        self.outbox = [letter for letter in self.outbox if now - letter.raised < KEPT]
        self.outbox += [Letter(alert=alert, raised=now) for alert in alerts]
        return alerts

    def _hold(self, warnings: Warnings) -> None:
        """Add an update's changes to those held, and drop the held news that is no longer true."""
        states = {each.key: each.state for each in warnings.in_force}
        # Its readers never heard that it ended, so for them it has stayed in force.
        resumed = {each.key for each in self.held if each.state in ("over", "withdrawn") and each.key in states}
        still_true = [each for each in self.held if each.state != "unknown" or states.get(each.key) == "unknown"]
        self.held = [each for each in (*still_true, *warnings.changes) if each.key not in resumed]

    def _is_due(self, state: State, now: datetime) -> bool:
        if not any(each.state == state for each in self.held):
            return False
        calm = len(self.written) < BUSY_LETTERS_AN_HOUR or not self.warnings.in_force
        return calm or all(now - at >= BUSY_GAPS[state] for each, at in self.written if each == state)
