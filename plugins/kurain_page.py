"""Adds kurain's network page to Airflow's UI."""

from airflow.plugins_manager import AirflowPlugin

from kurain_airflow.page.plugin import external_view, fastapi_app


class KurainPage(AirflowPlugin):
    name = "kurain_page"
    fastapi_apps = [fastapi_app()]  # noqa: RUF012
    external_views = [external_view()]  # noqa: RUF012
