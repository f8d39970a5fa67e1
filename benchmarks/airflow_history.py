"""`python -m benchmarks.airflow_history DAYS`: what an Airflow keeps of 288 runs a day, before and after its upkeep.

The runs are written straight into the empty database and the log folder of the Airflow that the environment names.
"""

import json
import os
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

from airflow.configuration import conf
from airflow.models import DagModel, DagRun, Log, TaskInstance
from airflow.models.dag import DagTag
from airflow.models.dagbundle import DagBundleModel
from airflow.utils.session import create_session
from sqlalchemy import func, insert, select

from kurain_airflow.upkeep import clean

RUNS_A_DAY = {"demo_now": 288, "demo_daily": 1, "other_now": 1}
TAGS = {"demo_now": ["kurain", "now"], "demo_daily": ["kurain", "daily"], "other_now": ["now"]}
LOGS = Path(conf.get("logging", "base_log_folder"))


def _write_runs(dag_id: str, starts: list[datetime]) -> None:
    runs = [{"dag_id": dag_id, "run_id": f"scheduled__{start.isoformat()}", "start_date": start} for start in starts]
    with create_session() as session:
        session.merge(DagBundleModel(name="dags"))
        session.flush()
        session.add(DagModel(dag_id=dag_id, bundle_name="dags", tags=[DagTag(name=tag) for tag in TAGS[dag_id]]))
        run_fields = {"run_type": "scheduled", "state": "success", "run_after": starts[0]}
        session.execute(insert(DagRun.__table__), [each | run_fields for each in runs])
        task_fields = {"task_id": "update", "state": "success", "pool": "default_pool"}
        session.execute(insert(TaskInstance.__table__), [each | task_fields for each in runs])
        session.execute(
            insert(Log.__table__), [{"dag_id": dag_id, "dttm": start, "event": "success"} for start in starts]
        )
    for run, start in zip(runs, starts, strict=True):
        log = LOGS / f"dag_id={dag_id}/run_id={run['run_id']}/task_id=update/attempt=1.log"
        log.parent.mkdir(parents=True)
        log.touch()
        for path in (log, *log.parents[:2]):
            os.utime(path, (start.timestamp(), start.timestamp()))


def _counts(dag_id: str) -> list[int]:
    """A DAG's runs, tasks, events and folders of logs."""
    with create_session() as session:
        rows = [
            session.scalar(select(func.count()).where(table.dag_id == dag_id)) for table in (DagRun, TaskInstance, Log)
        ]
    return [*(count or 0 for count in rows), len(list((LOGS / f"dag_id={dag_id}").iterdir()))]


def main(days: int) -> None:
    now = datetime.now(UTC)
    for dag_id, runs in RUNS_A_DAY.items():
        _write_runs(dag_id, [now - timedelta((number + 0.5) / runs) for number in range(days * runs)])
    before = {dag_id: _counts(dag_id) for dag_id in RUNS_A_DAY}
    clean(now, own=True)
    print(json.dumps({"before": before, "after": {dag_id: _counts(dag_id) for dag_id in RUNS_A_DAY}}))


if __name__ == "__main__":
    main(int(sys.argv[1]))
