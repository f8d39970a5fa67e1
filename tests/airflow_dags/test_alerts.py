"""Real DAG runs, whose alerts go to a real SMTP server and a real HTTP server."""

import json
from types import SimpleNamespace

import pytest

from kurain_airflow.local.home import Home
from kurain_airflow.secrets import VARIABLES
from tests.support.campaigns import dump, make_campaign
from tests.support.receivers import SECRETS, free_port, receivers

MARKUP = "{{ 6*7 }}<b>`@all`"

STORY = """
    import json, os, time
    from pathlib import Path
    import httpx
    from airflow.dag_processing.dagbag import DagBag
    from kurain_core.pipeline import run

    folder = Path(os.environ["KURAIN_CAMPAIGNS"])
    dags, result = DagBag().dags, {}

    # Airflow's test runner pauses for a second at each task that follows a failed one.
    sleep, time.sleep = time.sleep, lambda seconds: sleep(min(seconds, 0.01))

    def go(dag_id, **conf):
        for task in dags[dag_id].tasks:
            task.retries = min(task.retries, int(dag_id == "a_arpege"))
        return dags[dag_id].test(logical_date=None, run_conf=conf).state

    def look(step, **conf):
        state = go("kurain_alerts", **conf)
        result[step] = {"state": state, **httpx.get(os.environ["NEWS"], trust_env=False).json()}

    sensors = folder / "sensors.csv"
    good = sensors.read_text()
    bad = good.replace("signal", os.environ["MARKUP"])

    look("late")
    sensors.write_text(bad)
    go("a_daily"), go("a_arpege")
    look("failed")
    go("a_daily")
    look("still failing")
    sensors.write_text(good)
    result["states"] = [go("a_daily"), go("a_arpege")]
    look("mended")

    sensors.write_text(bad)
    go("a_daily")
    sensors.write_text(good)
    httpx.put(os.environ["NEWS"], trust_env=False)
    look("back, with the webhook down")
    look("webhook up")

    # The store's address now leads to a closed port, so every task meets the outage.
    os.environ["KURAIN_STORE_ROOT"] = "s3://rain"
    dags = DagBag().dags
    go("a_daily"), go("a_arpege")
    look("store down")
    look("store still down")

    def careless(work, hold):
        raise RuntimeError(" ".join(os.environ[name] for name in json.loads(os.environ["NAMES"])))

    os.environ["KURAIN_STORE_ROOT"] = ""
    dags, run.pull = DagBag().dags, careless
    go("a_daily")
    look("careless library")

    del os.environ["AIRFLOW_CONN_KURAIN_MAIL"], os.environ["AIRFLOW_CONN_KURAIN_WEBHOOK"]
    look("no channel", test=True)
"""


@pytest.fixture(scope="module")
def story(tmp_path_factory, in_airflow):
    root = tmp_path_factory.mktemp("alerts")
    folder = make_campaign(root / "a", dump(step_s=300), settings="[airflow]\ndeadline_hours = 0")
    home = Home(root / "home", str(folder))
    with receivers() as connections, pytest.MonkeyPatch.context() as patch, home.claimed():
        settings = {
            "AIRFLOW__CORE__DEFAULT_TASK_RETRY_DELAY": "0",
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{free_port()}",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_MAX_ATTEMPTS": "1",
            "MARKUP": MARKUP,
            "NAMES": json.dumps(VARIABLES),
        }
        for name, value in {**connections, **settings, **{name: SECRETS[name] for name in VARIABLES}}.items():
            patch.setenv(name, value)
        steps = in_airflow(home, STORY, log=root / "output.log")
    return SimpleNamespace(root=root, steps=steps, log=(root / "output.log").read_text())


def sent(story, step):
    """The kinds that reached the webhook, having checked that the mails were the same."""
    news = story.steps[step]
    assert news["state"] == "success"
    assert [" ".join(mail["subject"].split()) for mail in news["mails"]] == [post["subject"] for post in news["posts"]]
    return [post["kind"] for post in news["posts"]]


def test_late_rain_is_told_once_to_everyone_and_a_green_run_does_not_mend_it(story):
    assert sent(story, "late") == ["late"]
    assert story.steps["late"]["mails"][0]["to"] == ["a@example.org", "b@example.org"]
    assert story.steps["states"] == ["success", "success"]
    assert sent(story, "mended") == []
    assert "Not mended yet: kurain, a: the rain of" in story.log


def test_one_cause_is_one_alert_over_tries_runs_and_dags(story):
    assert sent(story, "failed") == ["failed"]
    assert "a_daily failed at pull" in story.steps["failed"]["posts"][0]["subject"]
    assert "sensors.csv, line 2" in story.steps["failed"]["posts"][0]["message"]
    assert sent(story, "still failing") == []


def test_a_cause_that_returns_is_told_again_and_waits_for_a_channel_that_is_down(story):
    down, up = story.steps["back, with the webhook down"], story.steps["webhook up"]
    assert (down["state"], len(down["mails"]), len(down["posts"])) == ("failed", 1, 0)
    assert (up["state"], len(up["mails"]), len(up["posts"])) == ("success", 0, 1)


def test_an_outage_of_the_store_is_told_once(story):
    assert "up_for_retry" in story.log.lower()
    assert sent(story, "store down") == ["failed"]
    assert "Check the service" in story.steps["store down"]["posts"][0]["message"]
    assert sent(story, "store still down") == []


def test_users_text_stays_text(story):
    [mail], [post] = story.steps["failed"]["mails"], story.steps["failed"]["posts"]
    assert MARKUP in post["message"]
    assert "{{ 6*7 }}&lt;b&gt;" in mail["html"]
    assert "{{ 6*7 }}&lt;b&gt;'@all'" in post["text"]
    assert post["text"].count("`") == 6


def test_with_no_channel_an_alert_is_logged(story):
    assert sent(story, "no channel") == []
    assert "ALERT kurain, all campaigns: this is a test" in story.log


def test_no_secret_reaches_a_log_the_database_the_store_or_an_alert(story):
    assert sent(story, "careless library") == ["failed"]
    assert "RuntimeError: *** ***" in story.steps["careless library"]["posts"][0]["message"]
    assert "kurain_webhook: it answered 503" in story.log
    files = {path: path.read_bytes() for path in story.root.rglob("*") if path.is_file()}
    assert {"airflow.db", "output.log", "data.parquet"} <= {path.name for path in files}
    for place, content in {**files, "alerts": json.dumps(story.steps).encode()}.items():
        assert not [name for name, secret in SECRETS.items() if secret.encode() in content], place
