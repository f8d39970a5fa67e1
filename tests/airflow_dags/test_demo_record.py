"""The demo's record, on the day on which it is made and on later ones."""

from datetime import date
from pathlib import Path

import pytest

from kurain_airflow.local import demo
from kurain_core.days import Span
from kurain_core.pipeline.monitor.overview import overview
from kurain_core.pipeline.run import run
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.simulate.network import Scenario
from kurain_core.simulate.writer import write_campaign


@pytest.fixture(autouse=True)
def small_demo_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(demo, "DAYS", 2)


def dumps(folder=demo.CAMPAIGN):
    return {path.name[:10]: path.read_bytes() for path in sorted(folder.glob("signals/*[0-9].csv.gz"))}


def test_a_later_day_adds_what_is_missing_and_keeps_the_rest():
    demo.simulate_until(date(2031, 12, 30))
    before = dumps()
    assert list(before) == ["2031-12-29", "2031-12-30"]
    (demo.CAMPAIGN / "campaign.toml").write_text("# Edited")
    demo.simulate_until(date(2031, 12, 30))
    demo.simulate_until(date(2032, 1, 1))
    assert list(dumps()) == ["2031-12-29", "2031-12-30", "2031-12-31", "2032-01-01"]
    assert before.items() <= dumps().items()
    assert (demo.CAMPAIGN / "campaign.toml").read_text() == "# Edited"


def test_a_demo_of_long_ago_is_kept_aside_and_replaced():
    write_campaign(demo.CAMPAIGN, Scenario(days=1, sensors=1))
    demo.simulate_until(date(2031, 3, 2))
    assert list(dumps()) == ["2031-03-01", "2031-03-02"]
    [kept] = Path("demo/earlier").iterdir()
    assert list(dumps(kept)) == ["2025-06-01"]


def test_the_network_page_points_to_the_turned_dish_and_to_no_other(monkeypatch):
    monkeypatch.setattr(demo, "DAYS", 21)
    demo.simulate_until(date(2031, 9, 30))
    work = Workspace(demo.CAMPAIGN)
    (demo.CAMPAIGN / "areas.geojson").unlink()
    run(work, Span(date(2031, 9, 23), None))
    assert {fault.sensor_id for fault in overview(work, date(2031, 10, 1), 30).findings} == {"dish004"}
