"""What Airflow is told about the page, and how its login is asked for."""

from typing import Any
from urllib.parse import urlsplit

from airflow.configuration import conf
from fastapi import Request

from kurain_airflow.page.app import create_app

TITLE = "Rain"
ROUTE = "kurain"


async def airflow_login(request: Request) -> None:
    """Raises HTTPException unless the request bears a valid token or the UI's cookie."""
    from airflow.api_fastapi.core_api.security import bearer_scheme, get_user

    await get_user(request, None, await bearer_scheme(request))


def fastapi_app() -> dict[str, Any]:
    return {"app": create_app(airflow_login), "url_prefix": f"/{ROUTE}", "name": TITLE}


def external_view() -> dict[str, Any]:
    root = urlsplit(conf.get("api", "base_url", fallback="") or "").path.rstrip("/")
    return {"name": TITLE, "href": f"{root}/{ROUTE}/", "destination": "nav", "url_route": ROUTE}
