"""`python -m kurain_airflow.upkeep`: delete Airflow's old runs and task logs.

It is a command and not a DAG, because a task cannot reach Airflow's database.
"""

import argparse
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

FREQUENT_TAGS = ("now", "alerts")
"""The tags of kurain's DAGs that run every few minutes."""
FREQUENT_KEEP_DAYS = 7
OTHER_KEEP_DAYS = 365
TABLES_WITH_NO_DAG = ["job", "celery_taskmeta", "celery_tasksetmeta"]
# Short transactions, so that the scheduler never waits long for the database.
ROWS_AT_ONCE = 2000
FIRST_WAIT_S = 600
WAIT_S = 6 * 3600
LARGEST_COMPONENT_LOG_BYTES = 50 * 10**6


def delete_old_folders(parents: Iterable[Path], before: datetime) -> int:
    """Delete the folders inside `parents` in which nothing was written since a time, and return how many."""
    deleted = 0
    for folder in (each for parent in parents for each in parent.glob("*") if each.is_dir() and not each.is_symlink()):
        with suppress(FileNotFoundError):
            if all(path.lstat().st_mtime < before.timestamp() for path in (folder, *folder.rglob("*"))):
                shutil.rmtree(folder)
                deleted += 1
    return deleted


def shorten_component_logs(home: Path) -> None:
    """Empty each large log of a local Airflow's components, and keep its last content beside it."""
    for log in home.glob("*.log"):
        if log.stat().st_size > LARGEST_COMPONENT_LOG_BYTES:
            shutil.copyfile(log, log.with_suffix(".log.old"))
            os.truncate(log, 0)


def _dags_tagged(*tags: str) -> set[str]:
    from airflow.models.dag import DagTag
    from airflow.utils.session import create_session
    from sqlalchemy import select

    with create_session() as session:
        return set(session.scalars(select(DagTag.dag_id).where(DagTag.name.in_(tags))))


def _delete_runs(before: datetime, dag_ids: set[str]) -> None:
    """Delete some DAGs' old runs and events. The database deletes a run's tasks and their values with it.

    Airflow's own `db clean` fails when it is given DAGs: it looks for a `dag_id` in tables that have none.
    """
    from airflow.models.dagrun import DagRun
    from airflow.models.log import Log
    from airflow.utils.session import create_session
    from sqlalchemy import delete, select

    for model, began in ((DagRun, DagRun.start_date), (Log, Log.dttm)):
        old = select(model.id).where(model.dag_id.in_(dag_ids), began < before).limit(ROWS_AT_ONCE)
        while True:
            with create_session() as session:
                if not (ids := session.scalars(old).all()):
                    break
                session.execute(delete(model).where(model.id.in_(ids)))


def _delete_rows(before: datetime, tables: list[str]) -> None:
    """Delete the old rows of whole tables, with Airflow's own `db clean`."""
    import pendulum
    from airflow.utils.db_cleanup import run_cleanup

    run_cleanup(
        clean_before_timestamp=pendulum.instance(before),
        table_names=tables,
        confirm=False,
        # Otherwise the rows are only moved to other tables.
        skip_archive=True,
        batch_size=ROWS_AT_ONCE,
        error_on_cleanup_failure=True,
    )


def clean(now: datetime, keep_days: int = FREQUENT_KEEP_DAYS, *, own: bool = False) -> None:
    """Delete the old runs and logs of kurain's DAGs. `own` says that this Airflow serves kurain alone."""
    from airflow.configuration import AIRFLOW_HOME, conf

    logs = Path(conf.get("logging", "base_log_folder"))
    recent = now - timedelta(keep_days)
    long_ago = now - timedelta(max(keep_days, OTHER_KEEP_DAYS))
    ours = _dags_tagged("kurain")
    frequent = ours & _dags_tagged(*FREQUENT_TAGS)
    deleted = 0
    for dag_ids, before in ((frequent, recent), (ours - frequent, long_ago)):
        _delete_runs(before, dag_ids)
        deleted += delete_old_folders([logs / f"dag_id={dag_id}" for dag_id in dag_ids], before)
    if own:
        _delete_rows(recent, TABLES_WITH_NO_DAG)
        _delete_rows(long_ago, ["log"])
        delete_old_folders([logs / "dag_processor"], recent)
        shorten_component_logs(Path(AIRFLOW_HOME))
    sys.stdout.write(f"Deleted the logs of {deleted:,} runs.\n")


def main(arguments: list[str]) -> None:
    """Clean once, or for ever with `--repeat`."""
    parser = argparse.ArgumentParser("python -m kurain_airflow.upkeep", description="Delete old runs and task logs.")
    about_days = "days to keep of the DAGs that run every few minutes (default: %(default)s)"
    parser.add_argument("--keep-days", type=int, default=FREQUENT_KEEP_DAYS, help=about_days)
    parser.add_argument("--own", action="store_true", help="also clean what belongs to no DAG")
    parser.add_argument("--repeat", action="store_true", help="go on, every six hours")
    options = parser.parse_args(arguments)
    if options.keep_days < 1:
        parser.error("--keep-days must be at least 1")
    if not options.repeat:
        clean(datetime.now(UTC), options.keep_days, own=options.own)
        return
    once = [sys.executable, "-m", "kurain_airflow.upkeep", f"--keep-days={options.keep_days}"]
    time.sleep(FIRST_WAIT_S)
    while True:
        # In a process of its own, so that a failed round ends nothing, and Airflow is not held in memory.
        subprocess.run([*once, "--own"] if options.own else once, check=False)
        time.sleep(WAIT_S)


if __name__ == "__main__":
    main(sys.argv[1:])
