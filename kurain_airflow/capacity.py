"""Keeping backfills in a pool, and live updates in another, so that no urgent task waits for a slot.

Airflow's settings import this module while Airflow is still loading, so it imports nothing of Airflow's.
"""

import os
from typing import Any

POOL_VARIABLE = "KURAIN_BACKFILL_POOL"
NOW_POOL_VARIABLE = "KURAIN_NOW_POOL"
NOW_QUEUE_VARIABLE = "KURAIN_NOW_QUEUE"
OWNER = "kurain"
# Below every other task's weight, which is at least 1.
BACKFILL_WEIGHT = 0
# Above every other task's weight.
NOW_WEIGHT = 2000


def backfill_options() -> dict[str, Any]:
    """The options of a backfill's tasks. A pool is named only on request: a task of a missing pool never runs."""
    pool = os.environ.get(POOL_VARIABLE, "").strip()
    return {"priority_weight": BACKFILL_WEIGHT} | ({"pool": pool} if pool else {})


def now_options() -> dict[str, Any]:
    """The options of a live update's task. Celery ignores weights, so there it needs a queue of its own."""
    variables = {"pool": NOW_POOL_VARIABLE, "queue": NOW_QUEUE_VARIABLE}
    named = {option: name for option, variable in variables.items() if (name := os.environ.get(variable, "").strip())}
    return {"priority_weight": NOW_WEIGHT, **named}


def task_instance_mutation_hook(task_instance: Any) -> None:
    """A cluster policy that gives those options to kurain's tasks in Airflow's own backfills.

    Such a backfill runs the daily DAG, ten runs at a time by default, and a DAG cannot choose a pool for each run.
    """
    owner = getattr(task_instance.task, "owner", None)
    if owner == OWNER and (task_instance.run_id or "").startswith("backfill__"):
        for name, value in backfill_options().items():
            setattr(task_instance, name, value)
