"""Deleting Airflow's old runs and logs."""

import os
from datetime import UTC, datetime

import pytest

from kurain_airflow import upkeep


def test_only_folders_in_which_nothing_is_new_are_deleted(tmp_path):
    for run in ("old", "tried again"):
        log = tmp_path / run / "task/attempt=1.log"
        log.parent.mkdir(parents=True)
        log.touch()
        for path in log.parents[:2] if run == "tried again" else (log, *log.parents[:2]):
            os.utime(path, (1, 1))
    (tmp_path / "latest").symlink_to(tmp_path / "old")
    assert upkeep.delete_old_folders([tmp_path, tmp_path / "absent"], datetime(2020, 1, 1, tzinfo=UTC)) == 1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["latest", "tried again"]


def test_a_large_log_is_emptied_and_its_writer_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr(upkeep, "LARGEST_COMPONENT_LOG_BYTES", 5)
    with (tmp_path / "scheduler.log").open("a", buffering=1) as log:
        log.write("a long line\n")
        upkeep.shorten_component_logs(tmp_path)
        log.write("next\n")
    assert [path.read_text() for path in sorted(tmp_path.iterdir())] == ["next\n", "a long line\n"]


def test_keeping_no_day_is_refused():
    with pytest.raises(SystemExit):
        upkeep.main(["--keep-days", "0"])
