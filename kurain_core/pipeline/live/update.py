"""One update: pull what is new, bring the newest days up to date, and store the latest figures."""

from collections.abc import Collection
from dataclasses import replace
from datetime import UTC, date, datetime

from kurain_core.days import ONE_DAY, Span, describe_days, start_ms
from kurain_core.phrases import counted
from kurain_core.pipeline.live.backlog import backlog
from kurain_core.pipeline.live.fetching import fetch_briefly
from kurain_core.pipeline.live.gathering import Update, gather
from kurain_core.pipeline.live.newest_days import CHAIN, last_stamps_ms, newest_days, span_to_redo
from kurain_core.pipeline.live.snapshot import read_latest, write_latest
from kurain_core.pipeline.live.write_behind import writing_behind
from kurain_core.pipeline.run import pull_archive, until_not_superseded, update_stage
from kurain_core.pipeline.workspace.workspace import Workspace


def _pull_dumps(work: Workspace, today: date) -> list[str]:
    """Archive the new dumps, but for a backlog of old ones. Returns notes for the user."""
    left: set[str] = set()

    def leave(waiting: Collection[str]) -> set[str]:
        recent = (name for day in newest_days(work, today) for name in work.signals.days()[day])
        old = backlog(waiting, recent, today)
        left.update(old - work.signals.archived(old))
        return left

    notes = pull_archive(work, work.signals, work.settings.signals, leave=leave)
    if left:
        notes.append(f"Left {counted(len(left), 'older dump')} for `kurain run`. Calibration needs that history.")
    return notes


def _newest_stamps_ms(work: Workspace, days: list[date], today: date) -> dict[str, float]:
    """Each sensor's last stamp, by its id with the case folded. The last update tells of those silent on all `days`."""
    stamps_ms: dict[str, float] = {}
    if days and (earlier := read_latest(work.objects)):
        pairs = zip(earlier.sensors.ids, earlier.sensors.newest_ms.tolist(), strict=True)
        stamps_ms = {name.casefold(): stamp_ms for name, stamp_ms in pairs if stamp_ms < start_ms(days[0])}
    # Shortly before midnight, only tomorrow shows that a clock is ahead.
    if (tomorrow := today + ONE_DAY) in work.signal_days():
        update_stage(work, CHAIN["ingest"], Span(tomorrow, tomorrow))
        days = [*days, tomorrow]
    for day in days:
        stamps_ms |= {name.casefold(): stamp_ms for name, stamp_ms in last_stamps_ms(work, day).items()}
    return stamps_ms


def _compute(work: Workspace, now: datetime) -> Update:
    days = newest_days(work, now.date())
    with writing_behind(work):
        work.results.list_together(table for stage in CHAIN.values() for table in stage.tables)
        if days:
            update_stage(work, CHAIN["ingest"], Span(days[-1], days[-1]))
            span = span_to_redo(work, days)
            for stage in CHAIN.values():
                update_stage(work, stage, span)
        with_rain = [day for day in days[-2:] if day in work.results.stamps("retrieve")]
        return gather(work, with_rain, int(now.timestamp() * 1000), _newest_stamps_ms(work, with_rain, now.date()))


def update_now(work: Workspace, now: datetime | None = None) -> Update:
    """Bring the newest hours up to date, and store and return the figures at `now`, by default the clock's time."""
    notes = _pull_dumps(work, (now or datetime.now(UTC)).astimezone(UTC).date())
    # The clock is read after the pull, or data that came meanwhile would seem to be from the future.
    moment = (now or datetime.now(UTC)).astimezone(UTC)
    if future := [day for day in work.signal_days() if day > moment.date()]:
        notes.append(f"The dumps hold times on {describe_days(future)}. Check the senders' clocks and time zone.")
    if days := newest_days(work, moment.date()):
        notes += fetch_briefly(work, days, moment)
    update = until_not_superseded(work, lambda: _compute(work, moment))
    write_latest(work.objects, update.latest)
    return replace(update, notes=notes)
