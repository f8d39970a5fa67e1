"""What is wrong with a live campaign, judged from its store alone. Alerts are made of it."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from kurain_core.campaign.freezing_settings import FreezingLevelSettings
from kurain_core.days import DAY_S
from kurain_core.errors import KurainError
from kurain_core.findings import Finding, Kind
from kurain_core.pipeline.monitor.alert_wording import alert_text
from kurain_core.pipeline.monitor.gate_reasons import first_cause
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.readers.freezing_level.arpege.credentials import credentials_from_environment

# Dumps cut at local midnight leave a few hours of the next day, which must not pass for that day.
LEAST_SHARE_OF_DAY = 0.5
REJECTED_SHARE = 1 / 3
FALLBACK_DAYS = 3


@dataclass(frozen=True)
class Condition:
    """Something that is wrong with a campaign, and that lasts until it is mended."""

    kind: str
    """The kind of its alert. It stays the same while the trouble lasts, whatever the finding's figures do."""
    finding: Finding

    @property
    def headline(self) -> str:
        """What is wrong, in a few words."""
        return alert_text(self.finding).headline

    @property
    def advice(self) -> str:
        """What to do about it."""
        return alert_text(self.finding).advice


def _has_enough_samples(work: Workspace, day: date) -> bool:
    """Whether some channel's samples, good or bad, cover enough of the day to judge it."""
    if day not in work.results.stamps("quality"):
        return False
    rows = work.results.read("quality", day, ["samples", "step_s"]).to_pylist()
    return any(row["samples"] * (row["step_s"] or 0) >= LEAST_SHARE_OF_DAY * DAY_S for row in rows)


def _best_retrievals(work: Workspace, day: date) -> list[dict[str, Any]]:
    """Each channel's row of `daily`, by its best method."""
    if day not in work.results.stamps("daily"):
        return []
    return [row for row in work.results.read("daily", day).to_pylist() if row["best"]]


def _late_rain(work: Workspace, due: date) -> Finding | None:
    """Why no channel has rain rates for enough of the day that is due, if that is so."""
    retrievals = _best_retrievals(work, due)
    if not work.campaign.network_on(due).channels:
        return None
    if any(row["known_share"] >= LEAST_SHARE_OF_DAY for row in retrievals):
        return None
    if retrievals and _has_enough_samples(work, due):
        if not any(row["accepted"] for row in retrievals):
            return None  # The gate's own alert says why.
        return Finding(Kind.TOO_FEW_RATES, day=due)
    if not retrievals and due in work.signal_days():
        return Finding(Kind.RUN_UNFINISHED, day=due)
    return Finding(Kind.DUMPS_MISSING, day=due, newest_day=max(work.signal_days(), default=None))


def _rejected_network(work: Workspace, due: date) -> Finding | None:
    """A finding if the gates rejected much of the network, on the newest day that can be judged."""
    newest_first = sorted((day for day in work.results.stamps("daily") if day <= due), reverse=True)
    day = next((day for day in newest_first if _has_enough_samples(work, day)), None)
    if day is None:
        return None
    retrievals = _best_retrievals(work, day)
    rejected = [row for row in retrievals if not row["accepted"]]
    if not rejected or len(rejected) / len(retrievals) < REJECTED_SHARE:
        return None
    causes = Counter(first_cause(row["reason"]) for row in rejected)
    return Finding(
        Kind.NETWORK_REJECTED,
        day=day,
        rejected=len(rejected),
        channels=len(retrievals),
        sensor_ids=sorted({row["sensor_id"] for row in rejected}),
        cause=causes.most_common(1)[0][0],
        has_dishes=bool(work.campaign.network_on(day).dishes),
    )


def _means_to_use_arpege(work: Workspace) -> bool:
    """Whether the user wants freezing levels from ARPEGE.

    It is among the default sources, so intent takes more: past use, a list of one's own, or a key.
    """
    sources = work.settings.freezing_level.sources
    if "arpege" not in sources:
        return False
    used_before = any("arpege" in stamp.facts["sources"] for stamp in work.results.stamps("freezing_level").values())
    if used_before or sources != FreezingLevelSettings().sources:
        return True
    try:
        return credentials_from_environment() is not None
    except KurainError:
        return True  # A faulty key shows intent too.


def _arpege_fallback(work: Workspace, due: date) -> Finding | None:
    """A finding if, on each of the last days, most hours had neither ARPEGE nor a source that comes before it."""
    if not work.campaign.network_on(due).dishes or not _means_to_use_arpege(work):
        return None
    stamps = work.results.stamps("freezing_level")
    days = sorted(day for day in stamps if day <= due and work.campaign.network_on(day).dishes)[-FALLBACK_DAYS:]
    if len(days) < FALLBACK_DAYS:
        return None
    sources = work.settings.freezing_level.sources
    preferred = sources[: sources.index("arpege") + 1]
    # The hours that no source served are counted under None.
    fallback_hours: Counter[str | None] = Counter()
    for day in days:
        hours: Counter[str | None] = Counter(stamps[day].facts["sources"])
        hours[None] = stamps[day].facts["unknown"]
        if sum(hours[source] for source in preferred) >= hours.total() / 2:
            return None
        fallback_hours += Counter({source: count for source, count in hours.items() if source not in preferred})
    return Finding(Kind.ARPEGE_UNUSED, days=days, source=fallback_hours.most_common(1)[0][0])


# By the kind of condition, under which the ledger of alerts stores it.
RULES = {"late": _late_rain, "rejected": _rejected_network, "fallback": _arpege_fallback}
KINDS = tuple(RULES)


def conditions(work: Workspace, now: datetime) -> list[Condition]:
    """What is wrong with a campaign at this moment.

    Only days that are due count, so neither a growing day nor a backfill of old ones raises anything.
    """
    due = work.settings.airflow.due_day(now)
    findings = {kind: rule(work, due) for kind, rule in RULES.items()}
    return [Condition(kind, finding) for kind, finding in findings.items() if finding]
