import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest


@dataclass
class Installation:
    """An environment, used from a folder outside the checkout."""

    prefix: Path
    folder: Path

    @property
    def variables(self):
        ours = {name: value for name, value in os.environ.items() if not name.startswith(("AIRFLOW", "VIRTUAL_ENV"))}
        return ours | {"PATH": f"{self.prefix / 'bin'}{os.pathsep}{os.defpath}"}

    def run(self, program, *arguments, code=0, **variables):
        command = [self.prefix / "bin" / program, *map(str, arguments)]
        options = {"capture_output": True, "text": True, "timeout": 600}
        done = subprocess.run(command, cwd=self.folder, env=self.variables | variables, **options)
        assert done.returncode == code, (done.stdout + done.stderr)[-5000:]
        return done


@pytest.fixture(scope="session")
def built():
    if "INSTALLATIONS" not in os.environ:
        pytest.skip("`make test-install` makes the environments that this needs")
    return Path(os.environ["INSTALLATIONS"])


@pytest.fixture
def installed(built, tmp_path):
    return lambda name: Installation(built / name, tmp_path)
