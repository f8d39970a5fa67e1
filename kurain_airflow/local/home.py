"""The folder and the settings of a local Airflow."""

import fcntl
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from kurain_airflow.capacity import NOW_POOL_VARIABLE
from kurain_airflow.discovery import CAMPAIGNS_VARIABLE, STORE_ROOT_VARIABLE
from kurain_airflow.local import slots
from kurain_core.errors import KurainError
from kurain_core.resources import shipped_folder

LOOPBACK = "127.0.0.1"
AIRFLOW = (sys.executable, "-m", "airflow")


def _absolute(location: str) -> str:
    return location if not location or "://" in location else str(Path(location).expanduser().absolute())


@dataclass(frozen=True)
class Home:
    """A local Airflow: its folder, its campaigns and its port."""

    folder: Path
    campaigns: str
    store_root: str = ""
    port: int = 8080
    paused: bool = False
    """Whether the campaigns' DAGs wait to be unpaused."""
    sealed: bool = False
    """Whether the user's variables for Airflow are left out, so that nothing reaches their mail or webhook."""

    @property
    def address(self) -> str:
        return f"http://{LOOPBACK}:{self.port}"

    @property
    def passwords(self) -> Path:
        return self.folder.absolute() / "passwords.json"

    def log(self, name: str) -> Path:
        """The path of a component's log."""
        return self.folder.absolute() / f"{name}.log"

    def environment(self) -> dict[str, str]:
        """The variables to run Airflow with.

        kurain's settings replace the user's, so that those meant for another Airflow cannot lead to its database.
        """
        folder = self.folder.absolute()
        settings = {
            "CORE__DAGS_FOLDER": shipped_folder("dags"),
            "CORE__PLUGINS_FOLDER": folder / "plugins",
            "CORE__EXECUTOR": "LocalExecutor",
            "CORE__PARALLELISM": slots.ordinary() + slots.live(),
            "CORE__LOAD_EXAMPLES": False,
            # The default asks DNS for the full name, which is slow where there is none.
            "CORE__HOSTNAME_CALLABLE": "socket.gethostname",
            "CORE__DAGS_ARE_PAUSED_AT_CREATION": self.paused,
            "CORE__AUTH_MANAGER": "airflow.api_fastapi.auth.managers.simple.simple_auth_manager.SimpleAuthManager",
            "CORE__SIMPLE_AUTH_MANAGER_USERS": "admin:admin",
            "CORE__SIMPLE_AUTH_MANAGER_ALL_ADMINS": False,
            "CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": self.passwords,
            "CORE__EXECUTION_API_SERVER_URL": f"{self.address}/execution/",
            "DATABASE__SQL_ALCHEMY_CONN": f"sqlite:///{folder / 'airflow.db'}",
            "API__HOST": LOOPBACK,
            "API__PORT": self.port,
            "API__BASE_URL": self.address,
            "SCHEDULER__ENABLE_HEALTH_CHECK": False,
            # The API shares its cores with the tasks, and can be slow to answer them.
            "WORKERS__EXECUTION_API_TIMEOUT": 60,
            "LOGGING__COLORED_CONSOLE_LOG": False,
        }
        unproxied = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), LOOPBACK]))
        return {
            **{name: value for name, value in os.environ.items() if not (self.sealed and name.startswith("AIRFLOW"))},
            **{f"AIRFLOW__{name}": str(value) for name, value in settings.items()},
            "AIRFLOW_HOME": str(folder),
            "AIRFLOW_CONFIG": str(folder / "airflow.cfg"),
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)]),
            "no_proxy": unproxied,
            CAMPAIGNS_VARIABLE: os.pathsep.join(_absolute(place) for place in self.campaigns.split(os.pathsep)),
            NOW_POOL_VARIABLE: slots.NOW_POOL,
            STORE_ROOT_VARIABLE: _absolute(self.store_root),
        }

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Make the folder and its database, and keep any second Airflow out of them."""
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with (self.folder / "lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise KurainError(self.folder, "an Airflow is already running here", "Stop it first.") from None
            with self.log("migrate").open("w") as log:
                command = [*AIRFLOW, "db", "migrate"]
                if subprocess.run(command, env=self.environment(), stdout=log, stderr=log).returncode:
                    raise KurainError(self.log("migrate"), "Airflow could not prepare its database", "Read this log.")
            yield
