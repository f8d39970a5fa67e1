"""What the tasks do. Each opens the campaign afresh and returns keys alone: days, digests and addresses."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from airflow.sdk import Asset, get_current_context
from airflow.sdk.exceptions import AirflowSkipException, AirflowTaskTimeout

from kurain_airflow.discovery import Found
from kurain_airflow.failures import no_futile_retries
from kurain_airflow.secrets import scrubbed, secrets_hidden
from kurain_airflow.spans import RUN_PARAMETERS, Block, cut_into_blocks, overdue, span_of_block, span_of_run
from kurain_core.days import Span, describe_days
from kurain_core.errors import KurainError
from kurain_core.stage_list import STAGE_LIST, follows_calibration

if TYPE_CHECKING:
    from kurain_core.pipeline.workspace.workspace import Workspace

log = logging.getLogger(__name__)

REPORTED_TABLES = ("retrieve", "compare")
# These are published too, but only some campaigns have them.
OPTIONAL_TABLES = ("radar", "maps", "area_steps")


@contextmanager
def _opened(campaign: Found) -> Iterator[tuple["Workspace", Span]]:
    """The campaign's workspace and the run's days. Inside, secrets are hidden and a lasting error is not retried."""
    from kurain_core.pipeline.workspace.workspace import Workspace

    context = get_current_context()
    run = context["dag_run"]
    known = list(getattr(context["task"].dag, "params", ()))
    with secrets_hidden(), no_futile_retries():
        # A misspelt bound would otherwise mean all days.
        if unknown := sorted(set(run.conf or ()) - set(known)):
            remedy = f"Use {', '.join(known)}." if known else "This DAG takes none."
            raise KurainError(RUN_PARAMETERS, f"there is no parameter {unknown[0]}", remedy)
        span = span_of_run(context["params"], run.run_type, run.logical_date)
        yield Workspace(campaign.folder, campaign.store), span


def _warn(notes: list[str]) -> None:
    for note in notes:
        log.warning("%s", scrubbed(note))


def pull(campaign: Found) -> None:
    """Archive new dumps and gauge files."""
    from kurain_core.pipeline import run

    with _opened(campaign) as (work, _):
        _warn(run.pull(work, hold=False))


def update_now(campaign: Found) -> None:
    """Bring the newest hours up to date, store the latest figures, and send the rain warnings."""
    from kurain_airflow.alerts.rain import warn
    from kurain_core.pipeline.live import screen, update

    def make_update() -> tuple["Workspace", update.Update]:
        with _opened(campaign) as (work, _):
            done = update.update_now(work)
        _warn(done.notes)
        log.info("%s", screen.summary_line(done.latest))
        return work, done

    with secrets_hidden(), no_futile_retries():
        warn(campaign, make_update)


def fetch_arpege(campaign: Found) -> None:
    """Archive new ARPEGE profiles, and fail if that cannot be done."""
    from kurain_core.pipeline.stages.freezing_level.pull_arpege import pull_arpege

    with _opened(campaign) as (work, _):
        _warn(pull_arpege(work, strict=True))


def try_profiles(campaign: Found) -> None:
    """Fetch profiles for the run's days, and skip if anything goes wrong.

    Rain does not wait for a weather service: the next source of freezing levels serves.
    """
    from kurain_core.pipeline.stages.freezing_level.pull import pull_profiles

    try:
        with _opened(campaign) as (work, span):
            if days := [day for day in work.signal_days() if day in span]:
                _warn(pull_profiles(work, min(days), max(days)))
    except (Exception, AirflowTaskTimeout) as error:
        raise AirflowSkipException(f"Going on without new profiles. {error}") from None


def try_images(campaign: Found) -> None:
    """Archive new Meteosat images, and skip if anything goes wrong.

    Rain does not wait for images: the signal serves, and a later run redoes the days whose images came late.
    """
    from kurain_core.pipeline.stages.rain_areas.pull_images import pull_images

    try:
        with _opened(campaign) as (work, _):
            _warn(pull_images(work))
    except (Exception, AirflowTaskTimeout) as error:
        raise AirflowSkipException(f"Going on without new images. {error}") from None


def plan_blocks(campaign: Found) -> list[Block]:
    """Cut the run's days into the blocks that a backfill computes side by side."""
    with _opened(campaign) as (work, span):
        return cut_into_blocks(span, work.signal_days(), get_current_context()["params"]["blocks"])


def update_stage(campaign: Found, stage: str, block: Block | None = None) -> list[str]:
    """Bring one stage up to date for the run's days, or for one block of them, and return the days that changed."""
    from kurain_core.pipeline.run import STAGES, run_stage

    with _opened(campaign) as (work, span):
        if follows_calibration(stage) and get_current_context()["dag_run"].run_type == "backfill":
            # This run's day can change the rain of days that the backfill's earlier runs have done.
            span = Span()
        if block:
            span = span_of_block(span, block, STAGES[stage].reach_days)
        changed = run_stage(work, stage, span)
    log.info("%s: %s", stage, f"updated {describe_days(changed)}" if changed else "nothing was stale")
    return [str(day) for day in changed]


def clear_stages_turned_off(work: "Workspace") -> None:
    """Remove the results of the stages that no longer have a task, as `kurain run` would."""
    from kurain_core.pipeline.run import run_stage

    for stage in STAGE_LIST:
        if not stage.has_task(work.settings, work.campaign.folder) and work.results.stamps(stage.name):
            run_stage(work, stage.name, Span())


def announce(campaign: Found, rain: Asset) -> None:
    """Mark the asset if the store differs from what was last announced, and skip if not.

    Asking the store, not this run's tasks, also catches days written by a failed try or by `kurain run`.
    """
    from kurain_core.store.fingerprint import digest_of

    with _opened(campaign) as (work, _):
        clear_stages_turned_off(work)
        tables = [*REPORTED_TABLES, *filter(work.results.stamps, OPTIONAL_TABLES)]
        stored = {
            table: {str(day): stamp.digest for day, stamp in sorted(work.results.stamps(table).items())}
            for table in tables
        }
    if not stored["retrieve"]:
        raise AirflowSkipException("There is no rain to report yet.")
    context = get_current_context()
    digest = digest_of(stored)
    last_events = context["inlet_events"][rain].ascending(False).limit(1)
    if any(event.extra == {"digest": digest} for event in last_events):
        raise AirflowSkipException("Rain, comparisons and maps are as last announced.")
    context["outlet_events"][rain].extra = {"digest": digest}


def summarise(campaign: Found) -> list[str]:
    """Log the summary of the run's days, and return its lines.

    The store is open for writing, so this also tops up the rolled-up caches that the network page reads.
    """
    from kurain_core.pipeline.monitor import status

    with _opened(campaign) as (work, span):
        run = get_current_context()["dag_run"]
        lines = status.summarise(work, span).lines() + overdue(run.run_type, run.run_after, work.signal_days())
        work.results.save_index()
    lines = [scrubbed(line) for line in lines]
    for line in lines:
        log.info("%s", line)
    return lines


def publish(campaign: Found) -> str:
    """Publish the reports, maps and area rain, and return the address of the main report."""
    from kurain_core.pipeline.publish import publish

    with _opened(campaign) as (work, _):
        address = publish.publish(work)
    log.info("The report is at %s", address)
    return address
