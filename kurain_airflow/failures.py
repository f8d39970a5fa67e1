"""What happens when a task fails."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from airflow.sdk import Context
from airflow.sdk.exceptions import AirflowFailException

from kurain_core.errors import KurainError, TransientError

log = logging.getLogger(__name__)


@contextmanager
def no_futile_retries() -> Iterator[None]:
    try:
        yield
    except TransientError:
        raise
    except KurainError as error:
        raise AirflowFailException(str(error)) from None


def report_failure(context: Context) -> None:
    """Called once a task has no try left."""
    instance = context["ti"]
    log.error(
        "%s failed at %s. %s\nFinished days are kept. Once the cause is mended, the next run does the rest.",
        instance.dag_id,
        instance.task_id,
        context.get("exception") or "It was stopped from outside: look at the worker's memory and log.",
    )
