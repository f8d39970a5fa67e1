"""An Airflow with its own default folders, given one install and the manual's DAG file."""

import json
import re
import secrets
from contextlib import suppress
from pathlib import Path

import httpx
import pytest

from tests.support.processes import LOOPBACK, Processes, free_port

ROOT = Path(__file__).parents[2]
DAG_FILE = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "installation.md").read_text(), re.DOTALL)[1]
DAG_IDS = {"kurain_alerts", *(f"simulated_{kind}" for kind in ("arpege", "daily", "backfill", "report"))}


def test_the_manuals_dag_file_is_the_shipped_one():
    assert (ROOT / "dags" / "kurain_dags.py").read_text() == DAG_FILE


@pytest.mark.parametrize("name", ["wheel", "git"])
def test_the_dags_run_and_the_page_shows_their_rain(installed, tmp_path, name):
    here, home, port, password = installed(name), tmp_path / "home", free_port(), secrets.token_hex()
    here.run("kurain", "simulate", "net", "--days", 2, "--sensors", 1)
    (home / "dags").mkdir(parents=True)
    (home / "dags" / "kurain_dags.py").write_text(DAG_FILE)
    (home / "passwords.json").write_text(json.dumps({"admin": password}))
    variables = {
        "KURAIN_CAMPAIGNS": str(tmp_path / "net"),
        "AIRFLOW_HOME": str(home),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
        "AIRFLOW__CORE__HOSTNAME_CALLABLE": "socket.gethostname",
        "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(home / "passwords.json"),
    }
    here.run("airflow", "db", "migrate", **variables)
    script = """
from airflow.dag_processing.dagbag import DagBag
bag = DagBag()
assert not bag.import_errors, bag.import_errors
for kind in ("daily", "report"):
    assert bag.dags[f"simulated_{kind}"].test(logical_date=None).state == "success"
print("DAGs:", *bag.dags)
"""
    output = here.run("python", "-c", script, **variables).stdout
    assert set(re.search(r"DAGs: (.*)", output)[1].split()) == DAG_IDS
    answer = here.run("kurain", "sql", "net", "select max(rain_mm_h) > 1 from rain").stdout
    assert answer.splitlines()[-1] == "true"

    command = [here.prefix / "bin" / "airflow", "api-server", "--host", LOOPBACK, "--port", port]
    client = httpx.Client(base_url=f"http://{LOOPBACK}:{port}", trust_env=False, timeout=120, follow_redirects=True)
    with Processes(tmp_path) as processes, client:

        def token():
            with suppress(httpx.TransportError):
                return client.post("/auth/token", json={"username": "admin", "password": password}).json()

        processes.start("api-server", command, cwd=tmp_path, env=here.variables | variables)
        login = processes.wait_for("the API server", token)
        assert client.get("/kurain/").status_code == 401
        client.headers["Authorization"] = f"Bearer {login['access_token']}"
        plugins = client.get("/api/v2/plugins").json()["plugins"]
        assert [view["name"] for plugin in plugins for view in plugin["external_views"]] == ["Rain"]
        page = client.get("/kurain/campaigns/simulated/").raise_for_status()
        assert "dish001" in page.text
        statics = re.findall(r'"([^"]*static/[^"]+)"', page.text)
        assert {Path(address).suffix for address in statics} == {".css", ".js"}
        assert all(client.get(page.url.join(address)).raise_for_status().text for address in statics)
        assert "<svg" in client.get("/kurain/campaigns/simulated/sensor?id=dish001").raise_for_status().text
        [report, *_] = re.findall(r'href="([^"]*reports/[^"]+)"', page.text)
        assert "<html" in client.get(page.url.join(report)).raise_for_status().text
