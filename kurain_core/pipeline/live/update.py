"""One update: pull what is new, bring the newest days up to date, and store the latest figures."""

from dataclasses import replace
from datetime import UTC, datetime

from kurain_core.days import DAY_MINUTES, ONE_DAY, Span
from kurain_core.pipeline.live.gathering import Update, gather
from kurain_core.pipeline.live.snapshot import write_latest
from kurain_core.pipeline.run import run
from kurain_core.pipeline.workspace.workspace import Workspace


def update_now(work: Workspace, now: datetime | None = None, minutes: int = DAY_MINUTES) -> Update:
    """Bring the newest hours up to date, and store and return the figures at `now`, by default the clock's time.

    The result holds the rain by the minute for at least a day, or for `minutes` if that is longer.
    """
    now = (now or datetime.now(UTC)).astimezone(UTC)
    span = Span(now.date() - ONE_DAY, now.date())
    notes = run(work, span).notes
    days = [day for day in work.results.stamps("retrieve") if day in span]
    update = gather(work, days, int(now.timestamp() * 1000), max(minutes, DAY_MINUTES))
    write_latest(work.objects, update.latest)
    return replace(update, notes=notes)
