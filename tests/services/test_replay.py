"""`make replay`, from the command to a warning in a real browser. A screenshot is left in pytest's temporary folder."""

import os
import signal
import socket
import sys

import pytest
from selenium.webdriver.common.by import By

from kurain_airflow.local.home import LOOPBACK, Home
from tests.support.airflow_ui import find, logged_in, wait
from tests.support.processes import Processes, alive, free_port

NEWEST_FRAME = "return document.getElementById('map').dataset.frames?.split(',').at(-1)"
WARNINGS = "return document.getElementById('warnings').innerText"


def test_the_map_moves_a_warning_fires_and_nothing_of_the_users_is_touched(tmp_path):
    own = tmp_path / "own"
    own.mkdir()
    (own / "campaign.toml").write_text("[airflow]\nnow_minutes = 1")
    temporary = tmp_path / "temporary"
    temporary.mkdir()
    port = free_port()
    output = tmp_path / "replay.log"
    with socket.create_server((LOOPBACK, 0)) as webhook, Processes(tmp_path) as processes:
        hook = f'{{"conn_type": "http", "host": "http://{LOOPBACK}:{webhook.getsockname()[1]}/hook"}}'
        variables = {"KURAIN_CAMPAIGNS": own, "KURAIN_STORE_ROOT": own, "AIRFLOW_CONN_KURAIN_WEBHOOK": hook}
        command = [sys.executable, "-m", "kurain_airflow", "replay", "--port", port]
        processes.start("replay", command, cwd=own, env=os.environ | variables | {"TMPDIR": temporary})
        processes.wait_for("the address", lambda: "The Now page is at" in output.read_text())
        address = output.read_text().partition("The Now page is at ")[2].split()[0]
        [folder] = temporary.glob("kurain-replay-*")

        with logged_in(Home(folder / "airflow", "", port=port)) as browser:
            browser.get(address)
            browser.switch_to.frame(find(browser, "iframe"))
            find(browser, "#now")
            first = wait(browser, lambda _: browser.execute_script(NEWEST_FRAME))
            wait(browser, lambda _: browser.execute_script(NEWEST_FRAME) > first)
            wait(browser, lambda _: "Simulated flash flood" in browser.execute_script(WARNINGS))
            assert browser.find_element(By.TAG_NAME, "h1").text.startswith("simulated-storm")
            browser.save_screenshot(tmp_path / "now.png")
        processes.wait_for("the warning in the terminal", lambda: "WARNING: Simulated" in output.read_text())

        launcher, *family = processes.family("replay")
        launcher.send_signal(signal.SIGINT)
        assert processes.started["replay"][0].wait(60) == 0, processes.tail("replay")
        assert not list(filter(alive, family))
        webhook.setblocking(False)
        with pytest.raises(BlockingIOError):
            webhook.accept()
    assert output.read_text().startswith("All rain in this replay is simulated.")
    assert not folder.exists()
    assert [path.name for path in own.iterdir()] == ["campaign.toml"]
