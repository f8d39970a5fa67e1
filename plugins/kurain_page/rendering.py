"""Templates into responses. Everything put in them is escaped."""

import json
from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta
from typing import Any

from fastapi import Request, Response
from fastapi.responses import HTMLResponse

from kurain_airflow.secrets import scrubbed
from kurain_core.days import DAY_MINUTES, MINUTE_MS
from kurain_core.report.templating import environment
from kurain_core.report.wording import percent, utc_time


def today() -> date:
    return datetime.now(UTC).date()


def age(day: date) -> str:
    """How long ago a day was, in words."""
    days = (today() - day).days
    if days < 0:
        return "in the future"
    return {0: "today", 1: "yesterday"}.get(days, f"{days:,} days ago")


def plus_days(day: date, days: int) -> date:
    return day + timedelta(days)


def saturated_text(totals: Mapping[str, Any]) -> str:
    """The share of the rain that fell during saturation, as in the report. A dash if there was no rain."""
    if not totals["rain_mm"] or totals.get("saturated_mm") is None:
        return "–"
    return percent(totals["saturated_mm"] / totals["rain_mm"])


def elapsed(length_ms: int) -> str:
    """How old something is, in words. now.js keeps it up to date by the same rule."""
    minutes = length_ms // MINUTE_MS
    if minutes < -1:
        return "ahead"
    if minutes < 120:
        return f"{minutes} min" if minutes > 0 else "<1 min"
    return f"{minutes // 60} h" if minutes < 2 * DAY_MINUTES else f"{minutes // DAY_MINUTES} days"


TEMPLATES = environment("kurain_page", age, plus_days, saturated_text, elapsed, utc_time)


def root(request: Request) -> str:
    """Where the page is mounted, behind any proxy."""
    return request.scope.get("root_path", "").rstrip("/")


def render(request: Request, template: str, status: int = 200, **values: object) -> HTMLResponse:
    """A template as a response."""
    text = TEMPLATES.get_template(template).render(values, root=root(request), today=today())
    return HTMLResponse(text.encode(errors="replace"), status)


def json_response(document: object, status: int = 200, media_type: str = "application/json") -> Response:
    """Strict JSON. It holds no markup, even for a program that pastes it into a page."""
    text = json.dumps(document, allow_nan=False, separators=(",", ":"))
    for character in "<>&":
        text = text.replace(character, f"\\u{ord(character):04x}")
    return Response(text, status, media_type=media_type)


def problem(request: Request, status: int, title: str, text: str) -> Response:
    """What went wrong: a page, or JSON if that was asked for."""
    if request.url.path.endswith((".json", ".geojson")):
        return json_response({"error": scrubbed(text)}, status)
    return render(request, "problem.html", status, title=title, text=scrubbed(text))
