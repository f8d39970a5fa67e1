import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def in_airflow(tmp_path_factory):
    """Runs code in a process of its own, as Airflow reads its settings once, and returns that code's `result`."""

    def run(home, code, log=None):
        out = tmp_path_factory.mktemp("result") / "result.json"
        script = f"{textwrap.dedent(code)}\nimport json\nopen({os.fspath(out)!r}, 'w').write(json.dumps(result))"
        root = Path(__file__).parents[2]
        done = subprocess.run(
            [sys.executable, "-c", script], env=home.environment(), cwd=root, capture_output=True, text=True
        )
        if log:
            log.write_text(done.stdout + done.stderr)
        assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]
        return json.loads(out.read_text())

    return run
