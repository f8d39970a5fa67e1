"""Putting a report together: one HTML page that loads nothing from elsewhere, and its tables as CSV."""

import base64
import gzip
import io
import posixpath
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache
from importlib import import_module

import jinja2
import pyarrow as pa
from markupsafe import Markup

from kurain_core import __version__
from kurain_core.report import evidence, methods, rainfall, scatter, templating
from kurain_core.report.section import Context
from kurain_core.report.sections import FOLDED, SECTIONS
from kurain_core.report.tables import Row
from kurain_core.report.verdict import summarise
from kurain_core.writers import query_results

# As `parts.csv` writes it. Users' text cannot look like this, since its `<` is escaped.
CSV_LINK = re.compile(rb'<a data-csv="(\w+)">')
# A CSV file that is larger goes into a page compressed.
MOST_PLAIN_BYTES = 1_000_000


@dataclass(frozen=True)
class Report:
    """A finished report: its main sentences for the index, and its tables by the names of their CSV files."""

    unlinked_page: bytes
    """The page, whose links to CSV files have no address yet."""
    headline: str
    tables: dict[str, pa.Table]

    def _linked(self, attributes_of: Callable[[str], str]) -> bytes:
        return CSV_LINK.sub(lambda link: f"<a {attributes_of(link[1].decode())}>".encode(), self.unlinked_page)

    @property
    def page(self) -> bytes:
        """The page by itself, with the CSV files that it links to inside it."""

        def embedded(name: str) -> str:
            content = as_csv(self.tables[name])
            file, media_type = f"{name}.csv", "text/csv;charset=utf-8"
            if len(content) > MOST_PLAIN_BYTES:
                content = gzip.compress(content, compresslevel=6, mtime=0)
                file, media_type = f"{name}.csv.gz", "application/gzip"
            return f'download="{file}" href="data:{media_type};base64,{base64.b64encode(content).decode()}"'

        return self._linked(embedded)

    def page_linked_to(self, table_files: Mapping[str, str], page_file: str) -> bytes:
        """The page, to be stored as `page_file`, with relative links to each table's file."""
        folder = posixpath.dirname(f"/{page_file}")
        return self._linked(lambda name: f'href="{posixpath.relpath(f"/{table_files[name]}", folder)}"')


@cache
def _templates() -> jinja2.Environment:
    environment = templating.environment("kurain_core.report")
    environment.globals["parts"] = environment.get_template("parts.html").module
    return environment


def _render_page(template: str, **values: object) -> bytes:
    html = _templates().get_template(template).render(values, version=__version__, made=datetime.now(UTC))
    return html.encode(errors="replace")


def render(context: Context) -> Report:
    """The report on a period, with each section that has something to say."""
    verdict = summarise(context)
    sections = []
    tables: dict[str, pa.Table] = {}
    for name in SECTIONS:
        section = import_module(f"kurain_core.report.sections.{name}").build(context)
        if section is None:
            continue
        template = _templates().get_template(f"{name}.html")
        named = {table_name: replace(table, name=table_name) for table_name, table in section.tables.items()}
        body = template.render(section.values, tables=named, context=context)
        sections.append((name, section.title, Markup(body)))
        tables |= {table_name: table.rows for table_name, table in section.tables.items() if len(table.rows)}
        verdict.findings.extend(section.findings)
        verdict.cautions.extend(section.cautions)
    page = _render_page(
        "report.html",
        context=context,
        verdict=verdict,
        rain_chart=rainfall.chart(context) if evidence.known_days(context) else None,
        scatter=scatter.against_gauges(context),
        methods=methods.meanings(context),
        sections=[section for section in sections if section[0] not in FOLDED],
        folded=[section for section in sections if section[0] in FOLDED],
        channels=evidence.channel_totals(context),
        known_days=evidence.known_days(context),
    )
    return Report(page, verdict.headline, tables)


def render_index(name: str, groups: Mapping[str, Sequence[Row]]) -> bytes:
    """The page that lists a campaign's published reports, under a heading for each group."""
    return _render_page("index.html", name=name, groups=groups)


def as_csv(table: pa.Table) -> bytes:
    """One of a report's tables as the content of a CSV file."""
    sink = io.BytesIO()
    query_results.write_csv([table], sink)
    return sink.getvalue()
