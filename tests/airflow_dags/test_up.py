"""`make up`, with a real scheduler."""

import json
import socket
import subprocess
import sys
import time
from contextlib import suppress

import httpx
import psutil

from kurain_airflow.spans import blocks_at_once

UP = [sys.executable, "-m", "kurain_airflow", "up"]


def test_a_taken_port_is_refused_before_anything_starts(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = subprocess.run([*UP, "--port", str(port)], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith(f"port {port}: it cannot be used")
    assert not any(tmp_path.iterdir())


def listeners(processes):
    found = set()
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            found |= {tuple(link.laddr) for link in process.net_connections() if link.status == psutil.CONN_LISTEN}
    return found


def running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def test_it_serves_unpaused_dags_on_loopback_behind_a_login_and_stops_cleanly(tmp_path):
    (tmp_path / "north").mkdir()
    (tmp_path / "north" / "campaign.toml").write_text('[freezing_level]\nsources = ["file"]')
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [*UP, "--port", str(port), "--campaigns", "north"]
    with (
        subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as launcher,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as client,
    ):
        try:
            assert any(f"http://127.0.0.1:{port}" in line for line in launcher.stdout)
            assert client.get("/api/v2/dags").status_code == 401
            password = json.loads((tmp_path / ".airflow" / "passwords.json").read_text())["admin"]
            token = client.post("/auth/token", json={"username": "admin", "password": password}).json()["access_token"]
            for _ in range(120):
                if dags := client.get("/api/v2/dags", headers={"Authorization": f"Bearer {token}"}).json()["dags"]:
                    break
                time.sleep(1)
            pools = client.get("/api/v2/pools", headers={"Authorization": f"Bearer {token}"}).json()["pools"]
            family = psutil.Process(launcher.pid).children(recursive=True)
            addresses = listeners(family)
        finally:
            launcher.terminate()
            launcher.wait(120)
    assert [dag["is_paused"] for dag in dags] == [False] * 5
    assert {pool["name"]: pool["slots"] for pool in pools} == {
        "default_pool": blocks_at_once() + 1,
        "kurain_now": blocks_at_once(),
    }
    assert addresses == {("127.0.0.1", port)}
    assert launcher.returncode == 0
    psutil.wait_procs(family, timeout=2)
    assert not [process for process in family if running(process)]
    assert not any(password in log.read_text() for log in (tmp_path / ".airflow").glob("*.log"))
