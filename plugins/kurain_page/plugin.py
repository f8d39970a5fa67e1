"""What Airflow is told about the page, and how its login is asked for."""

from datetime import datetime
from urllib.parse import urlsplit

from airflow.configuration import conf
from airflow.plugins_manager import AirflowPlugin
from fastapi import Request
from sqlalchemy import func, select

from kurain_page.app import create_app

TITLE = "Rain"
ROUTE = "kurain"


async def airflow_login(request: Request) -> None:
    """Raises HTTPException unless the request bears a valid token or the UI's cookie."""
    from airflow.api_fastapi.core_api.security import bearer_scheme, get_user

    await get_user(request, None, await bearer_scheme(request))


def last_success(dag_id: str) -> datetime | None:
    """When a DAG's last successful run ended, by Airflow's database."""
    from airflow.models.dagrun import DagRun
    from airflow.utils.session import create_session

    with create_session() as session:
        return session.scalar(select(func.max(DagRun.end_date)).filter_by(dag_id=dag_id, state="success"))


def _root_path() -> str:
    """The path under which a proxy serves Airflow; empty if there is none."""
    return urlsplit(conf.get("api", "base_url", fallback="") or "").path.rstrip("/")


class KurainPage(AirflowPlugin):
    """The plugin. Airflow finds it by the entry point in pyproject.toml, and never through a plugins folder."""

    name = "kurain_page"
    fastapi_apps = [  # noqa: RUF012
        {"app": create_app(airflow_login, last_success), "url_prefix": f"/{ROUTE}", "name": TITLE}
    ]
    external_views = [  # noqa: RUF012
        {"name": TITLE, "href": f"{_root_path()}/{ROUTE}/", "destination": "nav", "url_route": ROUTE}
    ]
