"""Evidence into one HTML page that loads nothing from elsewhere."""

from datetime import UTC, datetime, timedelta
from importlib import import_module

import jinja2
from markupsafe import Markup

from kurain_core import __version__
from kurain_core.days import describe_days
from kurain_core.report import figures, wording
from kurain_core.report.evidence import Evidence
from kurain_core.report.section import Context
from kurain_core.report.sections import SECTIONS
from kurain_core.report.verdict import judge


def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("kurain_core.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    writers = (wording.number, wording.percent, wording.signed_percent, wording.counted, wording.duration)
    environment.filters |= {writer.__name__: writer for writer in (*writers, describe_days)}
    environment.globals["parts"] = environment.get_template("parts.html").module
    return environment


def render(evidence: Evidence, context: Context) -> str:
    verdict, sections = judge(evidence), []
    for name in SECTIONS:
        if section := import_module(f"kurain_core.report.sections.{name}").build(context):
            body = _templates().get_template(f"{name}.html").render(section.values, tables=section.tables)
            sections.append((name, section.title, Markup(body)))
            verdict.findings.extend(section.findings)
            verdict.cautions.extend(section.cautions)
    first, last, known = evidence.subject.first, evidence.subject.last, evidence.known_days
    days = [first + timedelta(days=offset) for offset in range((last - first).days + 1)]
    # Figures end where the data does, however wide a span was asked for.
    drawn = min(known, default=first), max(known, default=last)
    return (
        _templates()
        .get_template("report.html")
        .render(
            vars(evidence),
            verdict=verdict,
            sections=sections,
            day_count=len(days),
            empty_days=[day for day in days if day not in known],
            network_figure=figures.daily_rain(evidence.days, *drawn) if known else None,
            curve_figures=[
                (curve, figures.cumulative(curve, *drawn, alone=len(evidence.curves) == 1)) for curve in evidence.curves
            ],
            link_count=len({(row["gauge_id"], row["sensor_id"], row["channel"]) for row in evidence.scores}),
            version=__version__,
            made=datetime.now(UTC),
        )
    )
