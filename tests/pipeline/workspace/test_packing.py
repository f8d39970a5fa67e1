"""Small files of closed days, packed under `raw/packed/`."""

import json
import os
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest

from kurain_core.days import Span
from kurain_core.pipeline.monitor.file_findings import assumptions, file_problems
from kurain_core.pipeline.run import STAGES, run_stage
from kurain_core.pipeline.stage import stale_days
from kurain_core.pipeline.workspace.archive import packing
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.store.folder import FolderObjects
from tests.pipeline.workspace.test_feeds import HEADER, pulled, values
from tests.support.campaigns import kurain, make_campaign

HOURS = range(8)
NAME = "06-01/03.csv"
LEVELS_DB = [-(day + hour / 10) for day in range(1, 5) for hour in HOURS]


def send(folder, name, stamp, level_db):
    path = folder / "signals" / name
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"{HEADER}{stamp},roof,{level_db},-50.0\n")


def send_days(folder, days, stamp="2024-06-{day:02d}T{hour:02d}:00Z"):
    for day in days:
        for hour in HOURS:
            send(folder, f"06-{day:02d}/{hour:02d}.csv", stamp.format(day=day, hour=hour), -(day + hour / 10))


def levels_db(folder):
    return values(Workspace(folder).signals)["a"]


def rebuilt_levels_db(folder):
    shutil.rmtree(folder / "store/cache")
    return levels_db(folder)


def store_format(folder):
    return json.loads((folder / "store/store.json").read_text())["format"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A campaign whose sender has four days of eight files."""
    monkeypatch.setattr(packing, "FILES_BEFORE_FIRST_PACK", 10)
    send_days(make_campaign(tmp_path), range(1, 5))
    return tmp_path


def test_closed_days_become_ordinary_zips_from_which_all_is_rebuilt(folder):
    work = pulled(folder)
    packs = sorted((folder / "store/raw/packed/signals").iterdir())
    assert [pack.name[:10] for pack in packs] == ["2024-06-01", "2024-06-02"]
    assert zipfile.ZipFile(packs[0]).read(NAME) == (folder / "signals" / NAME).read_bytes()
    assert (len(work.objects.versions("raw/signals/")), len(work.signals.entries())) == (16, 32)
    assert store_format(folder) == 2
    assert not Workspace(folder).signals.waiting(FolderObjects(folder / "signals"))
    shutil.rmtree(folder / "signals")
    assert rebuilt_levels_db(folder) == LEVELS_DB
    assert "32 files" in kurain("check", folder).text


def test_packing_redoes_nothing_and_an_unpacked_store_keeps_format_1(folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(packing, "FILES_BEFORE_FIRST_PACK", 200)
        assert len(run_stage(pulled(folder), "ingest", Span())) == 4
    assert store_format(folder) == 1
    pulled(folder)
    assert store_format(folder) == 2
    assert not run_stage(Workspace(folder), "ingest", Span())


def test_planning_reads_no_pack_and_no_entries_of_one(folder, monkeypatch):
    run_stage(pulled(folder), "ingest", Span())
    shutil.rmtree(folder / "signals")
    (folder / "signals").mkdir()
    read = []
    get = FolderObjects.get
    monkeypatch.setattr(FolderObjects, "get", lambda self, key: read.append(key) or get(self, key))
    work = pulled(folder)
    assert not [*stale_days(work, STAGES["ingest"], Span()), *file_problems(work), *assumptions(work)]
    assert [key for key in read if "packed" in key] == ["cache/packed/signals/index.json.gz"]


def test_a_late_file_wins_by_its_name_alone(folder):
    run_stage(pulled(folder), "ingest", Span())
    send(folder, "00-earlier.csv", "2024-06-01T00:00Z", -77.0)
    send(folder, "99-later.csv", "2024-06-01T01:00Z", -88.0)
    assert len(run_stage(pulled(folder), "ingest", Span())) == 1
    assert levels_db(folder)[:3] == [-1.0, -88.0, -1.2]


def test_rewrites_replace_packed_files_also_once_they_are_packed_themselves(folder):
    pulled(folder)
    send(folder, NAME, "2024-06-01T09:00Z", -77.0)
    pulled(folder)
    assert levels_db(folder)[:8] == [-1.0, -1.1, -1.2, -1.4, -1.5, -1.6, -1.7, -77.0]
    send_days(folder, [1], "2024-06-02T1{hour}:00Z")
    work = pulled(folder)
    assert len(work.objects.versions("raw/signals/")) == 16
    assert [str(day) for day in work.signals.days()] == ["2024-06-02", "2024-06-03", "2024-06-04"]
    assert levels_db(folder) == rebuilt_levels_db(folder) == [*LEVELS_DB[8:16], *LEVELS_DB[:8], *LEVELS_DB[16:]]


def test_a_touched_file_stays_packed_and_an_unreadable_rewrite_costs_nothing(folder):
    pulled(folder)
    os.utime(folder / "signals" / NAME, (1, 1))
    assert len(pulled(folder).objects.versions("raw/signals/")) == 16
    assert not Workspace(folder).signals.waiting(FolderObjects(folder / "signals"))
    (folder / "signals" / NAME).write_text("Bad gateway\n")
    assert len(list(file_problems(pulled(folder)))) == 1
    assert levels_db(folder) == LEVELS_DB


def test_a_packed_file_can_be_forgotten(folder):
    pulled(folder)
    assert kurain("forget", folder, f"signals/{NAME}").code == 0
    pulled(folder)
    assert levels_db(folder) == rebuilt_levels_db(folder) == [each for each in LEVELS_DB if each != -1.3]


def test_packed_files_are_read_again_for_new_settings_and_for_another_order_of_dates(folder):
    send_days(folder, range(1, 5), "{day:02d}/06/2024 {hour:02d}:00")
    assert len(pulled(folder).objects.versions("raw/packed/")) == 2
    make_campaign(folder, settings='[signals]\ntime_zone = "Europe/Paris"')
    assert str(min(Workspace(folder).signals.days())) == "2024-05-31"
    make_campaign(folder)
    send(folder, "proof.csv", "01/13/2024 00:00", -9.0)
    assert str(min(pulled(folder).signals.days())) == "2024-01-06"


def test_a_damaged_pack_is_reported_keeps_its_results_and_is_mended_from_the_sender(folder):
    run_stage(pulled(folder), "ingest", Span())
    os.truncate(min((folder / "store/raw/packed/signals").iterdir()), 100)
    work = Workspace(folder)
    assert len(list(file_problems(work))) == 8
    assert not run_stage(work, "ingest", Span())
    pulled(folder)
    assert not list(file_problems(Workspace(folder)))
    assert levels_db(folder) == rebuilt_levels_db(folder) == LEVELS_DB


class Killed(BaseException):
    pass


def test_packing_survives_being_killed_at_any_write(folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(packing, "FILES_BEFORE_FIRST_PACK", 200)
        digests = (archive := pulled(folder).signals).digests(archive.days())
    shutil.rmtree(folder / "signals")
    (folder / "signals").mkdir()
    (folder / "store").rename(folder / "before")
    for allowed in (0, 1, 2, 3, 4, 5, 6, 14, 21, 22):
        shutil.rmtree(folder / "store", ignore_errors=True)
        shutil.copytree(folder / "before", folder / "store", copy_function=os.link)
        writes = count()

        def or_die(write, writes=writes, allowed=allowed):
            def guarded(*arguments):
                if next(writes) >= allowed:
                    raise Killed
                return write(*arguments)

            return guarded

        with monkeypatch.context() as patch, pytest.raises(Killed):
            patch.setattr(FolderObjects, "put", or_die(FolderObjects.put))
            patch.setattr(FolderObjects, "delete", or_die(FolderObjects.delete))
            pulled(folder)
        for work in (Workspace(folder, read_only=True), pulled(folder)):
            assert work.signals.digests(work.signals.days()) == digests
        assert (len(work.objects.versions("raw/signals/")), len(work.objects.versions("raw/packed/"))) == (16, 2)


def test_runs_that_pull_at_once_lose_nothing_and_an_earlier_one_can_still_read(folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(packing, "FILES_BEFORE_FIRST_PACK", 200)
        pulled(folder)
    earlier = Workspace(folder).signals
    earlier.days()
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(lambda _: values(pulled(folder).signals)["a"], range(3)))
    assert [*found, values(earlier)["a"], rebuilt_levels_db(folder)] == [LEVELS_DB] * 5
