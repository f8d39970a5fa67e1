"""The page's routes over really processed stores. Airflow's own login is tested in tests/services."""

import html
import re
import shutil
import subprocess
import sys
from datetime import date

import pytest

from kurain_core.pipeline.monitor.overview import overview
from kurain_core.pipeline.monitor.sensor_day import sensor_day
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.report.sensor_grid import STATES
from kurain_core.store.locations import open_objects
from tests.support.campaigns import DUAL, HEADER, dump, make_campaign, process
from tests.support.troubled import MARKUP, PATHLIKE, make_troubled

BASE = "/kurain/campaigns/b_Troubled_b"
NEXT_DAY = date(2024, 6, 11)


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    return make_troubled(tmp_path_factory.mktemp("page") / "troubled")


@pytest.fixture
def copied(troubled, tmp_path, monkeypatch):
    monkeypatch.setenv("KURAIN_CAMPAIGNS", str(tmp_path))
    return shutil.copytree(troubled, tmp_path / "troubled")


@pytest.fixture
def client(troubled, serve):
    return serve(troubled)


def seen(folder, today=NEXT_DAY, length=366, last=None):
    return overview(Workspace(folder, read_only=True), today, length, last)


def states(grid, sensor_id):
    return [list(STATES)[code] for code in grid.state[grid.sensors.index(sensor_id)]]


def test_each_fault_is_found_and_nothing_else(troubled):
    findings = seen(troubled).findings
    assert {(each.sensor_id, each.title) for each in findings} == {
        ("silent", "Silent"),
        ("erratic", "Set aside"),
        ("drifting", "Dry level falling"),
        ("sheltered", "Disagrees with its neighbours"),
        ("sheltered", "ΔG missing"),
        ("new-lnb", "ΔG moved"),
    }
    assert findings[0].why == "No sample since 2024-06-07."


def test_a_change_that_sensors_csv_records_needs_no_attention(copied):
    lines = (copied / "sensors.csv").read_text().splitlines()[1:]
    ends = {"silent": [",,2024-06-07"], "new-lnb": [",,2024-06-05", ",2024-06-06,"]}
    rows = [line + end for line in lines for end in ends.get(line.partition(",")[0], [",,"])]
    (copied / "sensors.csv").write_text("\n".join([f"{HEADER},valid_from,valid_to", *rows]))
    process(copied)
    after = seen(copied)
    assert {each.sensor_id for each in after.findings} == {"erratic", "drifting", "sheltered"}
    assert states(after.grid, "silent")[-3:] == ["retired"] * 3


def test_a_day_in_progress_makes_no_sensor_silent(troubled):
    assert seen(troubled, today=date(2024, 6, 10)).judged == date(2024, 6, 9)


def test_the_grid_tells_missing_from_good(troubled):
    grid = seen(troubled).grid
    assert states(grid, "silent") == ["complete"] * 4 + ["no_data", "complete", "partial"] + ["silent"] * 3
    assert grid.completeness[grid.sensors.index("silent"), 6] == pytest.approx(0.5, abs=0.02)
    assert states(grid, "erratic")[-1] == "set_aside"
    assert states(seen(troubled, today=date(2024, 6, 14)).grid, "healthy")[-4:] == ["complete"] + ["no_data"] * 3
    assert seen(troubled, length=2, last=date(2024, 6, 3)).grid.days == [date(2024, 6, 2), date(2024, 6, 3)]


def test_a_sensors_day_holds_its_storm(troubled):
    signal = sensor_day(Workspace(troubled, read_only=True), "silent", date(2024, 6, 7)).channels[0]
    assert list(signal.rain_mm_h) == ["dual", "standard"]
    # The storm peaks at noon, when the record ends.
    assert signal.wet[700] and not signal.wet[100]
    assert signal.rain_mm_h["dual"][100] == 0 and signal.rain_mm_h["dual"][700] > 10
    assert all(rate != rate for rate in signal.rain_mm_h["dual"][725:])
    assert signal.baseline_db[100] == pytest.approx(signal.usable_db[100], abs=0.1)


def test_the_network_page(client):
    page = client.get("/kurain/")
    for text in (
        "5 sensors need attention",
        "3,000 m above sea level",
        "most levels are out of range",
        "campaign.html",
    ):
        assert text in page.text
    assert 'id="stale"' in page.text
    assert "<img" not in page.text and "<b>Troubled" not in page.text
    assert "://" not in page.text and "default-src 'none'" in page.headers["content-security-policy"]


def test_every_sensors_link_opens_it(client):
    links = dict(re.findall(r'href="(sensor\?[^"]+)" title="([^"]+)"', client.get(f"{BASE}/").text))
    assert {MARKUP, PATHLIKE} < set(map(html.unescape, links.values()))
    for link, name in links.items():
        page = client.get(f"{BASE}/{html.unescape(link)}")
        assert f"<h1>{name} <small>" in page.text and "<img" not in page.text


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        (f"{BASE}/sensor?id=healthy&day=2024-06-05", 200, "unknown, not zero"),
        (f"{BASE}/sensor?id=silent&day=2024-06-09", 200, "The rain is unknown"),
        (f"{BASE}/?days=1&to=2024-06-05", 200, "2024-06-05 to 2024-06-05"),
        (f"{BASE}/?to=1999-01-01", 200, "2024-06-01 to 2024-06-01"),
        (f"{BASE}/sensor?id=<i>", 404, "no sensor &lt;i&gt;"),
        (f"{BASE}/sensor?id=healthy&day=0001-01-01", 400, "day"),
        (f"{BASE}/?days=0", 400, "days"),
        ("/kurain/campaigns/other/", 404, "No campaign"),
        ("/kurain/docs", 404, "no such page"),
        ("/kurain/static/page.css", 200, "--paper"),
        ("/kurain/static/%2e%2e/app.py", 404, "no such page"),
    ],
)
def test_each_address_needs_the_login_and_answers_plainly(client, path, status, words):
    assert client.get(path, headers={"user": ""}).status_code == 401
    page = client.get(path)
    assert page.status_code == status and words in page.text


def test_only_the_stores_reports_are_served(client, copied):
    reports = copied / "store" / "reports"
    (reports / "link.html").symlink_to(copied / "sensors.csv")
    (reports / "2024").mkdir()
    (reports / "2024" / "a #1.svg").write_text("<svg/>")
    for name in ("link.html", "%2e%2e/store.json", "..%2f..%2fsensors.csv", f"{copied}/sensors.csv", "%00", ""):
        assert client.get(f"{BASE}/reports/{name}").status_code == 404
    links = re.findall(r'href="(reports/[^"]+)"', client.get(f"{BASE}/").text)
    assert links[:2] == ["reports/index.html", "reports/campaign.html"]
    assert any(link.startswith("reports/daily/") for link in links) and not any("tables" in link for link in links)
    assert client.get(f"{BASE}/reports/tables/campaign/links.csv").text.startswith("sensor_id,channel")
    report, other = (client.get(f"{BASE}/{link}") for link in (links[1], links[-1]))
    assert report.content == (reports / "campaign.html").read_bytes()
    assert report.headers["content-security-policy"].startswith(
        "sandbox allow-same-origin allow-downloads; default-src 'none'"
    )
    assert (other.text, other.headers["content-disposition"]) == ("<svg/>", "attachment")


def test_it_writes_nothing_even_to_a_damaged_store_with_no_cache(client, copied):
    shutil.rmtree(copied / "store" / "cache")
    (copied / "store" / "retrieve" / "day=2024-06-10" / "data.parquet").write_bytes(b"cut")
    before = open_objects(copied).versions()
    assert "5 sensors need attention" in client.get(f"{BASE}/").text
    assert "The rain is unknown" in client.get(f"{BASE}/sensor?id=healthy").text
    assert open_objects(copied).versions() == before


def test_a_store_on_s3(client, troubled, bucket, monkeypatch):
    local, remote = open_objects(troubled / "store"), open_objects(f"{bucket}/b_Troubled_b")
    for key in local.versions():
        remote.put(key, local.get(key))
    paths = [f"{BASE}/", f"{BASE}/sensor?id=healthy", f"{BASE}/reports/campaign.html"]
    expected = [client.get(path).text for path in paths]
    monkeypatch.setenv("KURAIN_STORE_ROOT", bucket)
    assert [client.get(path).text for path in paths] == expected
    monkeypatch.setenv("KURAIN_STORE_ROOT", f"{bucket}-absent")
    assert "Create the bucket" in client.get(paths[0]).text


def test_broken_and_empty_campaigns_say_so_and_spare_the_others(client, copied, tmp_path):
    make_campaign(tmp_path / "empty")
    make_campaign(tmp_path / "settings", settings="colour = 1")
    make_campaign(tmp_path / "sensors", channels=[DUAL[0].replace("signal", "<b>")])
    listing = client.get("/kurain/").text
    assert "<b>settings</b> cannot be read" in listing and f'href="{BASE}/"' in listing
    for name, words in {"empty": "no processed day yet", "settings": "colour", "sensors": "line 2"}.items():
        page = client.get(f"/kurain/campaigns/{name}/")
        assert page.status_code == 503 and words in page.text
    assert not (tmp_path / "empty" / "store").exists()


def test_a_first_run_that_has_only_reached_the_check(client, tmp_path, monkeypatch):
    folder = make_campaign(tmp_path / "new", dump(step_s=300))
    process(folder)
    for table in ("segment", "baseline", "plateaus", "calibrate", "daily", "retrieve", "freezing_level"):
        shutil.rmtree(folder / "store" / table)
    monkeypatch.setenv("KURAIN_CAMPAIGNS", str(folder))
    assert "No freezing level is stored yet" in client.get("/kurain/").text
    assert "has not been retrieved yet" in client.get("/kurain/campaigns/new/sensor?id=roof").text


def test_loading_the_plugin_loads_no_heavy_library():
    code = "import sys, kurain_page.app; print(*{'pyarrow', 'duckdb', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
