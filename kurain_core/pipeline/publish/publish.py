"""Putting reports in the store, or one in a file."""

import calendar
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from kurain_core.days import Span
from kurain_core.errors import KurainError
from kurain_core.pipeline.publish import stored_results
from kurain_core.pipeline.publish.report_ledger import Entry, Group, ReportLedger
from kurain_core.pipeline.publish.reporting import Reporter
from kurain_core.pipeline.publish.stored_maps import publish_maps
from kurain_core.pipeline.publish.stored_reports import PREFIX, TABLES_FOLDER
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.writers.atomic_file import replacing

if TYPE_CHECKING:
    from kurain_core.report.page import Report

ALL_DAYS = Span()
# The groups whose reports are named for a month or a day. The others lie beside the index.
DATED_FOLDERS = {Group.MONTHS: "monthly/", Group.DAYS: "daily/"}


@dataclass(frozen=True)
class Edition:
    """One report to publish, and the days that it covers."""

    group: Group
    name: str
    first: date
    last: date

    @property
    def page(self) -> str:
        """Its file, within the reports' folder."""
        return f"{DATED_FOLDERS.get(self.group, '')}{self.name}.html"

    @property
    def period(self) -> str:
        """Its days, as the index shows them."""
        return self.name if self.group in DATED_FOLDERS else f"{self.first} to {self.last}"


def report_page(work: Workspace, span: Span = ALL_DAYS) -> bytes:
    """The report on a span, as HTML."""
    reporter = Reporter(work, span)
    return reporter.report(reporter.first, reporter.last).page


def write_report(work: Workspace, out: Path, span: Span = ALL_DAYS) -> None:
    """Write the report on a span to `out`."""
    if out.suffix.lower() not in (".html", ".htm"):
        raise KurainError(out, "a report is an HTML page", "End the name with .html.")
    page = report_page(work, span)
    with replacing(out) as scratch:
        scratch.write_bytes(page)


def publish(work: Workspace, span: Span = ALL_DAYS) -> str:
    """Bring `published/` and `reports/` up to date, and return the address of the report on the span.

    The whole campaign comes with its months and days. Part of it is one report under its own name.
    """
    reporter = Reporter(work, span)
    publish_maps(work, span)
    ledger = ReportLedger(work)
    if span == ALL_DAYS:
        editions = _campaign_editions(stored_results.rain_days(work, span), reporter.first, reporter.last)
        _remove_obsolete(ledger, editions)
    else:
        editions = [Edition(Group.CHOSEN, f"{reporter.first}_{reporter.last}", reporter.first, reporter.last)]
    report = None
    report_fingerprint = None
    for edition in work.progress("reports", editions):
        brief = edition.group is Group.DAYS
        fingerprint = reporter.fingerprint(edition.first, edition.last, brief=brief)
        if ledger.is_current(edition.name, fingerprint):
            continue
        # A campaign within one month is its own monthly report, which is not made twice.
        if report is None or report_fingerprint != fingerprint:
            report = reporter.report(edition.first, edition.last, brief=brief)
            report_fingerprint = fingerprint
        ledger.record(edition.name, _store_report(work, edition, report, fingerprint))
    ledger.write_index()
    return f"{work.objects.url}/{PREFIX}{editions[0].page}"


def _campaign_editions(days: list[date], first: date, last: date) -> list[Edition]:
    """The whole campaign, its months and its days. The most wanted come first, in case a task runs out of time."""
    editions = [Edition(Group.WHOLE, "campaign", first, last)]
    for start in sorted({day.replace(day=1) for day in days}, reverse=True):
        _, days_in_month = calendar.monthrange(start.year, start.month)
        end = start.replace(day=days_in_month)
        editions.append(Edition(Group.MONTHS, f"{start:%Y-%m}", max(start, first), min(end, last)))
    return editions + [Edition(Group.DAYS, str(day), day, day) for day in reversed(days)]


def _remove_obsolete(ledger: ReportLedger, editions: list[Edition]) -> None:
    """Remove the reports on months and days that have lost their rain. Those on chosen periods stay."""
    automatic = {name for name, entry in ledger.entries.items() if entry["group"] != Group.CHOSEN}
    for name in automatic - {edition.name for edition in editions}:
        ledger.record(name, None)


def _store_report(work: Workspace, edition: Edition, report: "Report", fingerprint: str) -> Entry:
    """Put a report's tables and page in the store, and return its entry for the ledger."""
    from kurain_core.report.page import as_csv

    table_files = {name: f"{TABLES_FOLDER}{edition.name}/{name}.csv" for name in report.tables}
    for name, file in table_files.items():
        work.objects.put(PREFIX + file, as_csv(report.tables[name]))
    work.objects.put(PREFIX + edition.page, report.page_linked_to(table_files, edition.page))
    return {
        "group": edition.group,
        "period": edition.period,
        "page": edition.page,
        "headline": report.headline,
        "tables": table_files,
        "fingerprint": fingerprint,
    }
