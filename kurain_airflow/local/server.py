"""Airflow's components, started one by one: `airflow standalone` would also listen on every interface."""

import json
import os
import secrets
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import httpx
import psutil

from kurain_airflow.local import slots
from kurain_airflow.local.home import AIRFLOW, LOOPBACK, Home
from kurain_core.errors import KurainError

START_TIMEOUT_S = 300
STOP_TIMEOUT_S = 10
API_TIMEOUT_S = 60
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
LOADED_AIRFLOW = (sys.executable, "-m", "kurain_airflow.local.scheduler")
COMMANDS = {"scheduler": (*LOADED_AIRFLOW, "scheduler"), "upkeep": (sys.executable, "-m", "kurain_airflow.upkeep")}
"""How the components start that are not plain commands of Airflow."""

Processes = dict[str, subprocess.Popen[bytes]]


def check_port(port: int) -> None:
    """Raise unless the port is free on loopback."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError as error:
            remedy = "Stop what is listening there, or choose another port: PORT=18080 for make, or --port 18080"
            raise KurainError(f"port {port}", f"it cannot be used ({error.strerror})", remedy) from None


def admin_password(home: Home) -> str:
    """The admin's password, made at first use. Airflow would write one of its own making to its log."""
    with suppress(FileNotFoundError, ValueError, KeyError):
        return json.loads(home.passwords.read_text())["admin"]
    password = secrets.token_hex(12)
    home.passwords.touch(mode=0o600)
    home.passwords.write_text(json.dumps({"admin": password}))
    return password


def login_text(home: Home) -> str:
    """How to log in. The password is for the person at the terminal, and not for a log that output is sent to."""
    password = admin_password(home) if sys.stdout.isatty() else f"in {home.passwords}"
    return f"  user:     admin\n  password: {password}"


@contextmanager
def admin_client(home: Home) -> Iterator[httpx.Client]:
    """A client of Airflow's API, logged in as the admin. A refused request raises."""
    # The server closes connections that it finds idle, so none is kept.
    limits = httpx.Limits(max_keepalive_connections=0)
    with httpx.Client(base_url=home.address, trust_env=False, timeout=API_TIMEOUT_S, limits=limits) as api:
        api.event_hooks = {"response": [httpx.Response.raise_for_status]}
        try:
            token = api.post("/auth/token", json={"username": "admin", "password": admin_password(home)})
            api.headers["Authorization"] = f"Bearer {token.json()['access_token']}"
            yield api
        except httpx.HTTPError as error:
            problem = f"Airflow did not answer {error.request.method} {error.request.url.path}"
            raise KurainError(home.log("api-server"), problem, "The end of this log says why.") from None


def stop_on_signals() -> None:
    """Make every signal to stop act as Ctrl-C does."""
    for number in STOP_SIGNALS:
        # `nohup` ignores SIGHUP on purpose.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, signal.default_int_handler)


def check_running(home: Home, processes: Processes) -> None:
    """Raise if one of Airflow's components has stopped."""
    for name, process in processes.items():
        if process.poll() is not None:
            raise KurainError(home.log(name), f"Airflow's {name} stopped", "The end of this log says why.")


def _start(home: Home, name: str, *options: str) -> subprocess.Popen[bytes]:
    """Start a component, with its output in a log of its name."""
    home.log(name).write_text("")
    # Appended to, so that the upkeep can empty it while the component runs.
    with home.log(name).open("a") as log:
        return subprocess.Popen(
            [*COMMANDS.get(name, (*AIRFLOW, name)), *options],
            env=home.environment(),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )


def _await_health(home: Home, processes: Processes, *parts: str) -> None:
    """Wait until Airflow reports these parts as healthy."""
    deadline = time.monotonic() + START_TIMEOUT_S
    with httpx.Client(base_url=home.address, trust_env=False) as client:
        while time.monotonic() < deadline:
            check_running(home, processes)
            with suppress(httpx.HTTPError, ValueError, KeyError):
                health = client.get("/api/v2/monitor/health").json()
                if all(health[part]["status"] == "healthy" for part in parts):
                    return
            time.sleep(0.5)
    raise KurainError(home.folder, "Airflow did not become ready", "Read the logs in this folder.")


def unpause(home: Home, processes: Processes, api: httpx.Client, dag_id: str) -> None:
    """Wait until Airflow has read a DAG, and unpause it."""
    deadline = time.monotonic() + START_TIMEOUT_S
    while dag_id not in [dag["dag_id"] for dag in api.get("/api/v2/dags").json()["dags"]]:
        check_running(home, processes)
        if time.monotonic() > deadline:
            raise KurainError(home.log("dag-processor"), f"Airflow did not find the DAG {dag_id}", "Read this log.")
        time.sleep(0.5)
    api.patch(f"/api/v2/dags/{dag_id}", json={"is_paused": False})


def _stop(process: subprocess.Popen[bytes], timeout_s: float) -> None:
    """Stop a component and all its children. The parent goes first, since a scheduler hangs if its workers do."""
    family = []
    if process.poll() is None:
        # Running tasks lead groups of their own.
        with suppress(psutil.NoSuchProcess):
            family = psutil.Process(process.pid).children(recursive=True)
        process.terminate()
    with suppress(subprocess.TimeoutExpired):
        process.wait(timeout_s)
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    for member in family:
        with suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()


@contextmanager
def serving(home: Home, stop_timeout_s: float = STOP_TIMEOUT_S) -> Iterator[Processes]:
    """A healthy Airflow for the length of the block. Each component then has so long to stop, and none outlives it."""
    check_port(home.port)
    processes: Processes = {}
    with home.claimed():
        admin_password(home)
        try:
            for name in ("api-server", "dag-processor"):
                processes[name] = _start(home, name)
            # A task that starts before the API answers loses a try.
            _await_health(home, processes, "metadatabase")
            with admin_client(home) as api:
                slots.share_out(api)
            # Its log server has no host setting, and on one machine the UI reads the logs from disk.
            processes["scheduler"] = _start(home, "scheduler", "--skip-serve-logs")
            _await_health(home, processes, "scheduler", "dag_processor")
            processes["upkeep"] = _start(home, "upkeep", "--own", "--repeat")
            yield processes
        finally:
            # A second Ctrl-C must not leave half of them running.
            handlers = {number: signal.signal(number, signal.SIG_IGN) for number in STOP_SIGNALS}
            for process in reversed(processes.values()):
                _stop(process, stop_timeout_s)
            for number, handler in handlers.items():
                signal.signal(number, handler)
