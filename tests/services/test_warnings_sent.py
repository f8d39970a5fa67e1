"""Real runs of the now DAG, whose warnings go to a real SMTP server and a real webhook."""

import json
import subprocess
import sys
import textwrap
from html import unescape
from pathlib import Path

import pytest

from kurain_airflow.local.home import Home
from tests.support.campaigns import make_campaign
from tests.support.receivers import receivers

NAME = "=?utf-8?q?x?= {{ 6*7 }}<b>```@all\r\nBcc: é@example.org"
SETTINGS = f"""
[airflow]
now_minutes = 5
[[warnings]]
name = {json.dumps(NAME)}
depth_mm = 4
duration = "30min"
"""
STORY = """
    import json, os, sys
    from datetime import timedelta
    from pathlib import Path
    import httpx
    from airflow.dag_processing.dagbag import DagBag
    from kurain_airflow.alerts import channels, memory
    from kurain_core.pipeline.live import update
    from tests.support.campaigns import START, dump, kurain, save

    folder = Path(os.environ["KURAIN_CAMPAIGNS"])
    dags, result = DagBag().dags, {}
    rows = dump(storms=[(300, 8, 15), (600, 8, 15), (900, 8, 15)])
    update_now = update.update_now

    def at(minute, fed=None):
        save(rows.iloc[: fed or minute], folder / "signals" / "today.csv")
        update.update_now = lambda work: update_now(work, (START + timedelta(minutes=minute)).to_pydatetime())

    def go(step, dag_id="a_now"):
        state = dags[dag_id].test(logical_date=None).state
        result[step] = {"state": state, **httpx.get(os.environ["NEWS"], trust_env=False).json()}

    def killed_at(owner, name, step):
        def die(*_):
            raise RuntimeError("killed")

        whole = getattr(owner, name)
        setattr(owner, name, die)
        go(step)
        setattr(owner, name, whole)

    at(310)
    result["by hand"] = kurain("now", folder).text
    killed_at(memory, "save_rain_ledger", "killed before saving")
    killed_at(channels, "deliver", "killed before sending")
    go("crossed")
    at(315)
    go("still raining")
    at(380)
    go("over")

    at(610)
    httpx.put(os.environ["NEWS"], trust_env=False)
    go("webhook down")
    at(640, fed=610)
    go("silent")
    go("alerts", "kurain_alerts")
    go("alerts again", "kurain_alerts")
    at(1100)
    go("late delivery")
    Path(sys.argv[1]).write_text(json.dumps(result))
"""


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    root = tmp_path_factory.mktemp("warnings")
    home = Home(root / "home", str(make_campaign(root / "a", settings=SETTINGS)))
    with receivers() as connections, home.claimed():
        command = [sys.executable, "-c", textwrap.dedent(STORY), root / "steps.json"]
        environment = home.environment() | connections
        done = subprocess.run(command, env=environment, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]
    return json.loads((root / "steps.json").read_text())


def sent(story, step):
    """A run's state, the number of its mails, and the kinds that reached the webhook."""
    return story[step]["state"], len(story[step]["mails"]), [post["kind"] for post in story[step]["posts"]]


def test_a_crossing_is_told_once_after_a_run_by_hand_and_two_killed_runs(story):
    assert "WARNING" in story["by hand"]
    assert sent(story, "killed before saving") == sent(story, "killed before sending") == ("failed", 0, [])
    assert sent(story, "crossed") == ("success", 1, ["warning"])
    assert sent(story, "still raining") == ("success", 0, [])
    assert sent(story, "over") == ("success", 1, ["warning_over"])


def test_a_channel_that_was_down_gets_its_letters_in_order_and_silence_is_not_over(story):
    assert sent(story, "webhook down") == ("failed", 1, [])
    assert sent(story, "silent") == ("success", 1, ["warning", "warning_unknown"])


def test_a_silent_feed_and_stopped_updates_are_told_once(story):
    assert {"feed_silent", "stopped"} <= set(sent(story, "alerts")[2])
    assert sent(story, "alerts again") == ("success", 0, [])


def test_a_storm_that_comes_late_warns_nobody(story):
    assert sent(story, "late delivery") == ("success", 1, ["warning_over"])


def test_names_stay_text(story):
    [mail], [post] = story["crossed"]["mails"], story["crossed"]["posts"]
    shown = NAME.replace("\r\n", "\\r\\n")
    assert mail["subject"] == post["subject"] == f"kurain, a: rain warning: {shown} at roof"
    assert mail["to"] == ["a@example.org", "b@example.org"]
    assert "<b>" not in mail["html"]
    assert shown in unescape(mail["html"])
    assert post["text"].startswith("kurain, a: rain warning\n```\n")
    assert post["text"].count("`") == 6
    assert post["warnings"][0]["name"] == NAME
