"""Making a report, and putting it in the store or in a file."""

from pathlib import Path

from kurain_core.days import Span
from kurain_core.errors import KurainError
from kurain_core.pipeline import stored
from kurain_core.pipeline.workspace import Workspace
from kurain_core.report.files import replacing

ALL_DAYS = Span()


def report_page(work: Workspace, span: Span) -> bytes:
    first, last = stored.period(work, span)
    # DuckDB and matplotlib load only once there is rain to report.
    from kurain_core.pipeline.query import open_database
    from kurain_core.report.evidence import Subject, gather
    from kurain_core.report.page import render
    from kurain_core.report.section import Context

    files = [entry for archive in (work.signals, work.gauges) for _, entry in sorted(archive.entries().items())]
    subject = Subject(
        work.campaign.name,
        first,
        last,
        work.settings.report.max_distance_km,
        provisional_days=stored.provisional_days(work, span),
        outdated_days=stored.outdated_days(work, span),
        files_set_aside=[entry.problem for entry in files if entry.problem],
    )
    with open_database(work, span) as database:
        evidence = gather(database, subject)
        return render(evidence, Context(work.campaign, first, last, database, work.results)).encode(errors="replace")


def write_report(work: Workspace, out: Path, span: Span = ALL_DAYS) -> None:
    if out.suffix.lower() not in (".html", ".htm"):
        raise KurainError(out, "a report is an HTML page", "End the name with .html.")
    page = report_page(work, span)
    with replacing(out) as scratch:
        scratch.write_bytes(page)


def publish(work: Workspace, span: Span = ALL_DAYS) -> str:
    """Put the report under `reports/`, and return its path or URL. One on part of the campaign has its own name."""
    name = "campaign" if span == ALL_DAYS else "{}_{}".format(*stored.period(work, span))
    key = f"reports/{name}.html"
    work.objects.put(key, report_page(work, span))
    return f"{work.objects.url}/{key}"
