"""A listener for Airflow's tasks, by which all others leave the processor to a live update while one runs."""

import os
from typing import Any

from airflow.listeners import hookimpl

from kurain_airflow.discovery import Found, campaigns_from_environment
from kurain_airflow.local.slots import NOW_POOL

# Such a task gets about a thirtieth of a core that an update also wants, and all of an idle one.
NICENESS = 15


@hookimpl
def on_task_instance_running(task_instance: Any) -> None:
    """Lower the priority of a task's own process, unless it is a live update or no campaign is live."""
    is_any_live = any(
        isinstance(each, Found) and each.settings.airflow.now_minutes for each in campaigns_from_environment()
    )
    if is_any_live and task_instance.task.pool != NOW_POOL:
        os.nice(NICENESS)
