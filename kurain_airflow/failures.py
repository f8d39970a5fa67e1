"""What happens when a task fails."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

from airflow.sdk import Context
from airflow.sdk.exceptions import AirflowFailException

from kurain_core.errors import KurainError

log = logging.getLogger(__name__)

ANOTHER_TRY = re.compile(r"\b(run|try)\b[^.]*\bagain\b|\blater\b", re.IGNORECASE)


def may_pass(error: KurainError) -> bool:
    """Whether waiting could mend it. The remedy of an outage or a full disk says to run again; a bad row's does not."""
    return bool(ANOTHER_TRY.search(error.remedy))


@contextmanager
def no_futile_retries() -> Iterator[None]:
    try:
        yield
    except KurainError as error:
        if may_pass(error):
            raise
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
