"""The page's routes, behind a login.

Every Airflow process loads plugins, so the code that reads a store is imported only when a page is asked for.
"""

import logging
from collections.abc import Awaitable, Callable
from datetime import date, datetime
from pathlib import Path
from typing import Annotated

from fastapi import Depends, FastAPI, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import PlainTextResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from kurain_core.errors import KurainError
from kurain_page.paging import Search
from kurain_page.rendering import TEMPLATES, problem

YEAR_DAYS = 366
Day = Annotated[date | None, Query(ge=date(1900, 1, 1), le=date(2999, 12, 31))]
LastSuccess = Callable[[str], datetime | None]
"""Gives the time at which a DAG, named by its id, last succeeded."""
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'self'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}


def _error_page(request: Request, error: Exception) -> Response:
    """The page that is shown for an error."""
    if isinstance(error, KurainError):
        return problem(request, 503, "There is nothing to show", str(error))
    if isinstance(error, HTTPException):
        title = "This address is not understood" if error.status_code == 400 else "There is no such page"
        return problem(request, error.status_code, title, error.detail)
    if isinstance(error, RequestValidationError):
        text = "; ".join(f"{each['loc'][-1]}: {each['msg']}" for each in error.errors())
        return problem(request, 400, "This address is not understood", text)
    # An unforeseen error's text could hold anything, so it stays off the page.
    logging.getLogger(__name__).error("The network page failed", exc_info=error)
    return problem(request, 500, "This page failed", "The log of Airflow's API server says why.")


def _search(
    request: Request,
    text: Annotated[str, Query(alias="q", max_length=200)] = "",
    paged_list: Annotated[str, Query(alias="list", max_length=20)] = "",
    number: Annotated[int, Query(alias="page", ge=1)] = 1,
) -> Search:
    kept = {name: request.query_params[name] for name in ("day", "days", "to", "by") if name in request.query_params}
    return Search(text, paged_list, number, kept)


Searched = Annotated[Search, Depends(_search)]


def create_app(
    check_login: Callable[[Request], Awaitable[None]], last_success: LastSuccess = lambda _dag_id: None
) -> FastAPI:
    """The page as an application. `check_login` raises HTTPException for a request that is not logged in."""
    app = FastAPI(openapi_url=None, docs_url=None, redoc_url=None)

    @app.get("/static/maps.css")
    def map_style() -> Response:
        return Response(TEMPLATES.get_template("maps.css").render(), media_type="text/css")

    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for kind in (HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _error_page)

    # Middleware, because a dependency would leave static files and unknown addresses open.
    @app.middleware("http")
    async def guard(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        try:
            await check_login(request)
        except HTTPException as refusal:
            return PlainTextResponse("Log in to Airflow, then load this page again.", refusal.status_code, HEADERS)
        try:
            response = await answer(request)
        except Exception as error:
            response = _error_page(request, error)
        for name, value in HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    @app.get("/")
    def home(request: Request) -> Response:
        from kurain_page import views

        return views.home(request)

    @app.get("/campaigns/{name}/")
    def network(
        request: Request,
        name: str,
        search: Searched,
        day: Day = None,
        days: Annotated[int, Query(ge=1, le=YEAR_DAYS)] = YEAR_DAYS,
        to: Day = None,
    ) -> Response:
        from kurain_page import views

        return views.network(request, name, search, day, days, to)

    @app.get("/campaigns/{name}/now")
    def now(request: Request, name: str, search: Searched, by: str = "1h") -> Response:
        from kurain_page import now_views

        return now_views.now_page(request, name, search, by)

    @app.get("/campaigns/{name}/now.json")
    def now_json(name: str) -> Response:
        from kurain_page import now_views

        return now_views.now_document(name, geographic=False)

    @app.get("/campaigns/{name}/now.geojson")
    def now_geojson(name: str) -> Response:
        from kurain_page import now_views

        return now_views.now_document(name, geographic=True)

    @app.get("/metrics")
    def metrics() -> Response:
        from kurain_page.metrics import metrics_response

        return metrics_response(last_success)

    @app.get("/campaigns/{name}/sensor")
    def sensor(request: Request, name: str, sensor_id: Annotated[str, Query(alias="id")], day: Day = None) -> Response:
        from kurain_page import views

        return views.sensor(request, name, sensor_id, day)

    @app.get("/campaigns/{name}/reports/{report:path}")
    def report(name: str, report: str) -> Response:
        from kurain_page import views

        return views.report(name, report)

    return app
