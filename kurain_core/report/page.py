"""Evidence into one HTML page that loads nothing from elsewhere."""

from datetime import UTC, datetime, timedelta

import jinja2

from kurain_core import __version__
from kurain_core.days import describe_days
from kurain_core.report import figures, wording
from kurain_core.report.evidence import Evidence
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
    return environment


def render(evidence: Evidence) -> str:
    first, last, known = evidence.subject.first, evidence.subject.last, evidence.known_days
    days = [first + timedelta(days=offset) for offset in range((last - first).days + 1)]
    # Figures end where the data does, however wide a span was asked for.
    drawn = min(known, default=first), max(known, default=last)
    return (
        _templates()
        .get_template("report.html")
        .render(
            vars(evidence),
            verdict=judge(evidence),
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
