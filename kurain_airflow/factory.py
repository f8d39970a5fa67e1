"""The DAGs of every campaign: schedules and wiring. Airflow runs this at each parse, so it loads no pipeline."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any

from airflow.sdk import DAG, Asset, Param, TriggerRule, chain, task
from airflow.sdk.exceptions import AirflowFailException

from kurain_airflow import pages, tasks
from kurain_airflow.alerts.watch import watch
from kurain_airflow.capacity import OWNER, backfill_options, now_options
from kurain_airflow.discovery import Broken, Found, campaigns_from_environment
from kurain_airflow.failures import report_failure, report_success, report_timeout
from kurain_core.stage_list import STAGE_LIST

# Airflow gives a run dated before the start no tasks, and calls it a success.
START = datetime(1990, 1, 1, tzinfo=UTC)
# The model runs of 00, 06, 12 and 18 UTC take some hours to reach the portal.
ARPEGE_SCHEDULE = "15 5,11,17,23 * * *"
# The morning's rain waits only briefly for profiles and images. A backfill may have years of them to fetch.
DAILY_FETCH_TIMEOUT = timedelta(minutes=30)
BACKFILL_FETCH_TIMEOUT = timedelta(hours=12)
# An update that hangs holds up all later ones. One that is cut short keeps the tables that it has finished.
NOW_TIMEOUT = timedelta(minutes=15)
ALERTS_SCHEDULE = "*/10 * * * *"
# A silent feed must be told of within 30 minutes, so the look comes just after an update of the rain now.
LIVE_ALERTS_SCHEDULE = "3-59/5 * * * *"
# A whole run may take this many times as long as one of its tasks.
RUN_OVER_TASK_TIMEOUT = 4
LONGEST_DESCRIPTION = 1000
MOST_BLOCKS_ASKED = 256


def _dag(name: str, kind: str, text: str, facts: str, *, task_hours: int, **options: Any) -> DAG:
    """An empty DAG with an owner, retries, time limits, alerts, and a page made of `text` and `facts`."""
    options.setdefault("description", text.partition("\n")[0])
    task_options = options.pop("default_args", {})
    return DAG(
        f"{name}_{kind}",
        doc_md=pages.page(text, facts),
        start_date=START,
        catchup=False,
        # Airflow's own backfill is not bound by this. It has a limit of its own, and runs beside the scheduled run.
        max_active_runs=1,
        dagrun_timeout=timedelta(hours=RUN_OVER_TASK_TIMEOUT * task_hours),
        tags={"kurain", kind},
        auto_register=False,
        on_failure_callback=report_timeout,
        # The delay between tries is Airflow's [core] default_task_retry_delay.
        default_args={
            "owner": OWNER,
            "retries": 2,
            "execution_timeout": timedelta(hours=task_hours),
            "on_failure_callback": report_failure,
            **task_options,
        },
        **options,
    )


def _facts(campaign: Found) -> str:
    return f"Campaign: {campaign.folder}"


def _stage_names(campaign: Found) -> list[str]:
    """The stages that get a task in this campaign's DAGs, in order."""
    return [stage.name for stage in STAGE_LIST if stage.has_task(campaign.settings, campaign.folder)]


def _task(task_id: str, function: Callable[..., object], *bound: object, **options: Any) -> Any:
    """A task that calls `function(*bound)`. Passed as the task's arguments, they would be read as Jinja templates."""

    def call() -> object:
        return function(*bound)

    return task(task_id=task_id, show_return_value_in_logs=False, **options)(call)()


def _mapped_stage(campaign: Found, stage: str, blocks: Any) -> Any:
    """A stage's task, with an instance for each block of days."""

    @task(task_id=stage, show_return_value_in_logs=False)
    def update(block: list[str | None]) -> list[str]:
        return tasks.update_stage(campaign, stage, block)

    return update.expand(block=blocks)


def _rain_asset(campaign: Found) -> Asset:
    """The asset that is marked when a campaign's rain has changed, and that starts its report."""
    return Asset(f"{campaign.name}_rain")


def _day_param(description: str) -> Param:
    return Param(None, type=["null", "string"], format="date", description=description)


def _range_params() -> dict[str, Param]:
    return {
        "first_day": _day_param("UTC, included. Empty: from the first day with data."),
        "last_day": _day_param("UTC, included. Empty: to the last day with data."),
    }


def _between_pull_and_summary(campaign: Found, steps: list[Any], fetch_timeout: timedelta) -> None:
    """Chain the steps, after the tasks that pull and fetch, and before those that announce and summarise."""
    pull = _task("pull", tasks.pull, campaign)
    limits = {"execution_timeout": fetch_timeout, "retry_delay": timedelta()}
    fetches = [_task("pull_profiles", tasks.try_profiles, campaign, **limits)]
    if campaign.settings.meteosat.source:
        fetches.append(_task("pull_images", tasks.try_images, campaign, **limits))
    rain = _rain_asset(campaign)
    announce = _task("announce", tasks.announce, campaign, rain, inlets=[rain], outlets=[rain])
    summary = _task("summary", tasks.summarise, campaign, on_success_callback=report_success)
    chain(pull, fetches, *steps, announce, summary)
    # The fetches and `announce` may skip, which must not skip what follows them.
    for follower in (steps[0], summary):
        follower.operator.trigger_rule = TriggerRule.NONE_FAILED


def arpege_dag(campaign: Found) -> DAG:
    """The DAG that archives each run of ARPEGE. It has no schedule unless the campaign uses that source."""
    schedule = ARPEGE_SCHEDULE if "arpege" in campaign.settings.freezing_level.sources else None
    with _dag(campaign.name, "arpege", pages.ARPEGE, _facts(campaign), task_hours=1, schedule=schedule) as dag:
        _task("fetch", tasks.fetch_arpege, campaign, on_success_callback=report_success)
    return dag


def daily_dag(campaign: Found) -> DAG:
    """The DAG that runs the pipeline on the campaign's schedule, with a task for each stage."""
    params = {"day": _day_param("Just this UTC day. With all three empty, every stale day."), **_range_params()}
    schedule = campaign.settings.airflow.schedule
    dag = _dag(campaign.name, "daily", pages.DAILY, _facts(campaign), task_hours=4, schedule=schedule, params=params)
    with dag:
        stages = [_task(stage, tasks.update_stage, campaign, stage) for stage in _stage_names(campaign)]
        _between_pull_and_summary(campaign, stages, DAILY_FETCH_TIMEOUT)
    return dag


def backfill_dag(campaign: Found) -> DAG:
    """The DAG that runs the pipeline on many days, which it cuts into blocks that run side by side."""
    about = "Into how many blocks the days are cut. Empty: one for each of a worker's cores, and fewer for few days."
    block_count = Param(None, type=["null", "integer"], minimum=1, maximum=MOST_BLOCKS_ASKED, description=about)
    options = {
        "schedule": None,
        "params": {**_range_params(), "blocks": block_count},
        # Airflow's default would run only 16 blocks together.
        "max_active_tasks": MOST_BLOCKS_ASKED,
        "default_args": backfill_options(),
    }
    with _dag(campaign.name, "backfill", pages.BACKFILL, _facts(campaign), task_hours=12, **options) as dag:
        blocks = _task("plan", tasks.plan_blocks, campaign)
        stages = [_mapped_stage(campaign, stage, blocks) for stage in _stage_names(campaign)]
        _between_pull_and_summary(campaign, [blocks, *stages], BACKFILL_FETCH_TIMEOUT)
    return dag


def now_dag(campaign: Found) -> DAG:
    """The DAG that updates the newest hours every few minutes. It has one task, as each is slow to start."""
    minutes = campaign.settings.airflow.now_minutes
    options = {
        "schedule": f"*/{minutes} * * * *",
        # A retry would wait for minutes, and hold up the next run, which does the same work.
        "default_args": {"retries": 0, "execution_timeout": NOW_TIMEOUT, **now_options()},
    }
    with _dag(campaign.name, "now", pages.NOW, _facts(campaign), task_hours=1, **options) as dag:
        _task("update", tasks.update_now, campaign, on_success_callback=report_success)
    dag.dagrun_timeout = 2 * NOW_TIMEOUT
    return dag


def report_dag(campaign: Found) -> DAG:
    """The DAG that publishes the report whenever the campaign's rain has changed."""
    schedule = [_rain_asset(campaign)]
    with _dag(campaign.name, "report", pages.REPORT, _facts(campaign), task_hours=1, schedule=schedule) as dag:
        _task("publish", tasks.publish, campaign, on_success_callback=report_success)
    return dag


def broken_dag(name: str, problems: list[str]) -> DAG:
    """A DAG that shows why a campaign cannot be read. An import error would take every campaign's DAGs down."""
    problem = "\n".join(problems)

    def fail() -> None:
        raise AirflowFailException(problem)

    options = {"schedule": "@daily", "description": problem[:LONGEST_DESCRIPTION], "is_paused_upon_creation": False}
    with _dag(name, "broken", pages.BROKEN, problem, task_hours=1, **options) as dag:
        _task("explain", fail)
    return dag


def alerts_dag(campaigns: list[Found | Broken]) -> DAG:
    """The DAG that sends every campaign's alerts. It stands apart, so that it notices a run that never starts."""
    params = {"test": Param(False, type="boolean", description="Also send a test alert.")}
    facts = f"Campaigns: {', '.join(campaign.name for campaign in campaigns)}"
    is_live = any(isinstance(each, Found) and each.settings.airflow.now_minutes for each in campaigns)
    schedule = LIVE_ALERTS_SCHEDULE if is_live else ALERTS_SCHEDULE
    options = {"schedule": schedule, "params": params, "is_paused_upon_creation": False}
    with _dag("kurain", "alerts", pages.ALERTS, facts, task_hours=1, **options) as dag:
        # The weight puts it first among the tasks that wait in the scheduler. Celery's own queue ignores it.
        _task("watch", watch, campaigns, priority_weight=1000)
    return dag


def make_dags() -> dict[str, DAG]:
    """The DAGs, by id, of the campaigns under KURAIN_CAMPAIGNS."""
    dags: list[DAG] = []
    problems: dict[str, list[str]] = {}
    campaigns = campaigns_from_environment()
    for campaign in campaigns:
        if isinstance(campaign, Broken):
            problems.setdefault(campaign.name, []).append(campaign.problem)
        else:
            dags += [make(campaign) for make in (arpege_dag, daily_dag, backfill_dag, report_dag)]
            if campaign.settings.airflow.now_minutes:
                dags.append(now_dag(campaign))
    dags += [broken_dag(name, texts) for name, texts in problems.items()]
    dags.append(alerts_dag(campaigns))
    return {dag.dag_id: dag for dag in dags}
