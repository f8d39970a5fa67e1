import json
import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kurain_core.days import HOUR_MS, MINUTE_MS, Span
from kurain_core.pipeline.run import pull, run_stage
from kurain_core.pipeline.stages.radar.region import Region
from kurain_core.pipeline.workspace.radar_source import ReportedRadar
from kurain_core.pipeline.workspace.tables.radar import radar_digest, radar_grid
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.readers.radar.images import Grid
from kurain_core.readers.radar.path_files import read_radar
from tests.support.campaigns import kurain, make_campaign
from tests.support.radar_files import FIVE_MINUTES, NOON, as_bytes, cf, odim
from tests.support.sftp_server import PASSWORD, SftpServer

DAY = date(2024, 6, 1)
HEADER = "sensor_id,channel,frequency_ghz,polarization,latitude,longitude,far_latitude,far_longitude"
LINK = "l0,a,15,V,0.05,0.05,0.05,0.15"
PATH_ROWS = "time,sensor_id,rain_mm\n2024-06-01T12:00Z,l0,1\n2024-06-01T12:05Z,l0,2\n"


def even(value, columns=3):
    return np.full((2, columns), value, np.uint8)


def campaign(folder, files, settings=""):
    make_campaign(folder, channels=[LINK], header=HEADER, settings=settings)
    rows = "".join(f"2024-06-01T12:{minute:02}Z,l0,-45.{minute}\n" for minute in range(30))
    (folder / "signals").mkdir(exist_ok=True)
    (folder / "signals/day.csv").write_text(f"time,sensor_id,a\n{rows}")
    (folder / "radar").mkdir()
    for name, data in files.items():
        (folder / "radar" / name).write_bytes(data)
    return folder


def update(folder):
    work = Workspace(folder)
    assert pull(work) == []
    run_stage(work, "radar", Span())
    return work


def rain_at(work, step_minutes=5, longitude=0.05):
    """The known steps at a place, by their start in minutes after noon."""
    (rain_mm_h,) = radar_grid(work, DAY, step_minutes * MINUTE_MS).at(np.array([[0.05, longitude]]))
    return {step * step_minutes - 720: round(float(rain_mm_h[step]), 2) for step in np.flatnonzero(rain_mm_h >= 0)}


def test_files_of_five_minutes_make_hours_and_a_gap_is_not_dry(tmp_path):
    # The first hour lacks one file, and the second has only six.
    steps = [step for step in range(1, 19) if step != 3]
    work = update(campaign(tmp_path, {f"{n}.h5": odim(even(n), end=NOON + n * FIVE_MINUTES) for n in steps}))
    assert rain_at(work) == {5 * (step - 1): step for step in steps}
    assert rain_at(work, 60) == {0: round((78 - 3) / 11, 2)}


def test_snapshots_stand_for_the_usual_time_between_them(tmp_path):
    instant = pd.Timedelta(0)
    files = {f"{n}.h5": odim(even(n), end=NOON + pd.Timedelta(minutes=n), length=instant) for n in (10, 20, 30, 90)}
    assert rain_at(update(campaign(tmp_path, files)), 10) == {0: 10, 10: 20, 20: 30, 80: 90}


def test_an_image_at_midnight_belongs_to_the_day_that_it_ends(tmp_path):
    files = {"a.nc": as_bytes(cf([even(1), even(2), even(3)], first="2024-06-01 23:55"), tmp_path)}
    assert rain_at(update(campaign(tmp_path, files))) == {710: 1, 715: 2}


def test_short_images_go_first_and_an_hour_s_sum_does_not_serve_short_steps(tmp_path):
    files = {"hour.h5": odim(even(6), "ACRR", length=12 * FIVE_MINUTES), "rate.h5": odim(even(18))}
    work = update(campaign(tmp_path, files))
    assert (rain_at(work), rain_at(work, 60)) == ({-5: 18}, {-60: 7})


def test_two_grids_are_joined_and_fill_each_other_s_gaps(tmp_path):
    files = {"a.h5": odim(even(1)), "b.h5": odim(np.array([[255, 2, 2]] * 2, np.uint8), west=0.1)}
    work = update(campaign(tmp_path, files))
    assert [rain_at(work, longitude=0.05 + cell / 10) for cell in range(4)] == [{-5: 1}, {-5: 1}, {-5: 2}, {-5: 2}]


def test_codes_that_are_not_declared_are_not_rain(tmp_path):
    files = {"a.nc": as_bytes(cf([np.full((2, 3), value) for value in (-99, 9999, 0)]), tmp_path)}
    assert rain_at(update(campaign(tmp_path, files))) == {5: 0}


def test_only_the_ground_near_the_network_is_kept_and_it_grows_from_the_archive(tmp_path):
    work = update(campaign(tmp_path, {"wide.h5": odim(even(4, columns=100))}))
    assert (rain_at(work, longitude=0.45), rain_at(work, longitude=5.05)) == ({-5: 4}, {})
    before = radar_digest(work, DAY)
    shutil.rmtree(tmp_path / "radar")
    for folder in ("radar", "cache"):
        shutil.rmtree(tmp_path / "store" / folder)
    assert radar_digest(update(tmp_path), DAY) == before

    with (tmp_path / "sensors.csv").open("a") as file:
        file.write("l1,a,15,V,0.05,5.05,0.05,5.15\n")
    ring = [[9, 0], [9.2, 0], [9.2, 0.2], [9, 0]]
    (tmp_path / "areas.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    work = update(tmp_path)
    assert [rain_at(work, longitude=east) for east in (2.55, 5.05, 9.15)] == [{}, {-5: 4}, {-5: 4}]


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.floats(-2, 5), st.floats(176, 185), st.integers(2, 450))
def test_the_search_for_near_cells_finds_what_measuring_each_one_does(latitude, longitude, rows):
    north, east = np.meshgrid(np.linspace(0, 3, rows), np.linspace(178, 183, 410), indexing="ij")
    grid = Grid("", north.shape, lambda rows, columns: (north[rows, columns], east[rows, columns]))
    cells = Region(np.array([[latitude, longitude]]), 45).cells_of(grid)
    kept = np.zeros(north.shape, bool)
    if cells:
        kept[cells.rows, cells.columns] = cells.kept
    apart_km = 111.2 * np.hypot(north - latitude, east - longitude)
    assert kept[apart_km < 44].all()
    assert not kept[apart_km > 48 + 170 / (rows - 1)].any()


def test_check_status_and_forget_see_radar(tmp_path):
    files = {"good.nc": as_bytes(cf([even(1)] * 2, "R", ""), tmp_path), "cut.h5": odim(even(1))[:900]}
    campaign(tmp_path, files | {"far.h5": odim(even(1), west=40.0), "notes.txt": b"hello", "next.h5.part": b""})
    said = ["radar/cut.h5: the file is damaged", "radar/far.h5: its grid does not reach", "radar/notes.txt"]
    said += ["taken as mm/h in radar/good.nc", "radar.stamps"]
    checked = kurain("check", tmp_path).text
    assert all(words in checked for words in [*said, "Radar: 4 files", "R as a rate over 5min", "1 of 1 day"])
    assert "Not pulled yet from radar" in kurain("status", tmp_path).text
    update(tmp_path)
    status = kurain("status", tmp_path, "--all").text
    assert all(words in status for words in said)
    assert "from radar" not in status

    for name in ("good.nc", "far.h5"):
        assert f"Withdrew radar/{name}" in kurain("forget", tmp_path, f"radar/{name}").text
    assert radar_grid(update(tmp_path), DAY, HOUR_MS) is None
    assert "far.h5" not in kurain("status", tmp_path, "--all").text


def test_a_rewrite_counts_unless_it_cannot_be_read(tmp_path):
    update(campaign(tmp_path, {"a.h5": odim(even(1))}))
    for data in (odim(even(2)), odim(even(3))[:900]):
        (tmp_path / "radar/a.h5").write_bytes(data)
        assert rain_at(update(tmp_path)) == {-5: 2}


def test_radar_is_pulled_from_a_bucket(tmp_path, bucket):
    from kurain_core.store.locations import open_objects

    open_objects(f"{bucket}/radar").put("2024/a.h5", odim(even(7)))
    assert rain_at(update(campaign(tmp_path, {}, f'[radar]\nsource = "{bucket}/radar"\n'))) == {-5: 7}


def test_radar_is_pulled_over_sftp(tmp_path, monkeypatch):
    (tmp_path / "remote/in").mkdir(parents=True)
    (tmp_path / "remote/in/a.h5").write_bytes(odim(even(7)))
    for name in ("SSH_AUTH_SOCK", "KURAIN_SFTP_KEY_FILE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("KURAIN_SFTP_KNOWN_HOSTS", str(tmp_path / "known_hosts"))
    monkeypatch.setenv("KURAIN_SFTP_PASSWORD", PASSWORD)
    with SftpServer(tmp_path / "remote") as server:
        (tmp_path / "known_hosts").write_text(server.known_hosts_line())
        assert rain_at(update(campaign(tmp_path / "c", {}, f'[radar]\nsource = "{server.url}/in"\n'))) == {-5: 7}


def test_overlapping_scans_are_all_used_and_running_sums_count_once(tmp_path):
    files = {f"{n}.h5": odim(even(n), end=NOON + n * FIVE_MINUTES, length=2 * FIVE_MINUTES) for n in (2, 3, 4)}
    for quarter in range(4, 9):
        end = NOON - 3 * quarter * FIVE_MINUTES
        files[f"sum{quarter}.h5"] = odim(even(quarter), "ACRR", end=end, length=12 * FIVE_MINUTES)
    work = update(campaign(tmp_path, files))
    assert (rain_at(work), rain_at(work, 60)) == ({0: 2, 5: 2, 10: 3, 15: 4}, {-180: 8, -120: 4})


@pytest.mark.parametrize(("source", "words"), [("nowhere", "no such file"), (".", "inside the source")])
def test_a_wrong_source_is_only_a_note(tmp_path, source, words):
    (note,) = pull(Workspace(campaign(tmp_path, {}, f'[radar]\nsource = "{source}"\n')))
    assert words in note
    assert "radar.source" in note


@pytest.mark.parametrize("setting", ["", '[report]\nradar = "radar/paths.csv"\n'])
def test_reports_read_paths_before_a_pull_and_from_the_archive_after_it(tmp_path, setting):
    def reported():
        work = Workspace(tmp_path, read_only=True)
        radar = read_radar(ReportedRadar(work).files(Span(DAY, DAY)), work.settings.radar, {"l0"}, 0, 2**60)
        assert radar.problems == []
        return [rain_mm.tolist() for _, rain_mm in radar.pieces["l0"]]

    campaign(tmp_path, {"paths.csv": PATH_ROWS.encode(), "grid.h5": odim(even(1))}, setting)
    assert reported() == [[1, 2]]
    update(tmp_path)
    assert reported() == [[1, 2]]
    shutil.rmtree(tmp_path / "radar")
    assert reported() == [[1, 2]]
