"""The wheel with no extra: the command and the library."""

import re
from pathlib import Path

import pandas as pd
import pytest

DOCS = Path(__file__).parents[2] / "docs"


def test_a_campaign_is_run_exported_reported_and_queried(installed, tmp_path):
    here = installed("plain")
    here.run("kurain", "simulate", "net", "--days", 2, "--sensors", 1, "--terrestrial", 1)
    # The climatology's map comes from a dependency's files.
    (tmp_path / "net" / "campaign.toml").write_text('[freezing_level]\nsources = ["climatology"]\n')
    assert "Rain is stored for 2 days" in here.run("kurain", "run", "net").stdout
    for name in ("rain.csv", "rain.nc"):
        here.run("kurain", "export", "net", "--step", "1h", "--out", name)
    peaks_mm_h = pd.read_csv(tmp_path / "rain.csv").groupby("sensor_id").rain_mm_h.max()
    assert len(peaks_mm_h) == 2 and (peaks_mm_h > 1).all()
    here.run("kurain", "report", "net", "--out", "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "<style>" in page and all(sensor in page for sensor in peaks_mm_h.index)
    answer = here.run("kurain", "sql", "net", "select count(distinct sensor_id) from daily_rain").stdout
    assert answer.splitlines()[-1] == "2"


def test_the_python_example_runs(installed):
    example = re.search(r"```python\n(.*?)```", (DOCS / "python.md").read_text(), re.DOTALL)[1]
    done = installed("plain").run("python", "-c", example)
    assert "2024-06-01 15:00:00+00:00" in done.stdout and done.stderr == ""


def test_there_is_no_airflow(installed):
    script = "from importlib.metadata import distributions; print(*(each.name for each in distributions()))"
    names = installed("plain").run("python", "-c", script).stdout
    assert "kurain" in names and "airflow" not in names.lower()


@pytest.mark.parametrize("command", ["demo", "up"])
def test_what_needs_airflow_says_so(installed, tmp_path, command):
    # Airflow's default home, which Python would take for a package.
    (tmp_path / "airflow").mkdir()
    [line] = installed("plain").run("python", "-m", "kurain_airflow", command, code=1).stderr.splitlines()
    assert line.startswith("Airflow: it is not installed.") and "[airflow]" in line
    assert [path.name for path in tmp_path.iterdir()] == ["airflow"]
