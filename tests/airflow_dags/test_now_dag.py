import pytest
from pydantic import ValidationError

from kurain_airflow.local.home import Home
from kurain_core.campaign.airflow_settings import AirflowSettings

DESCRIBE = """
    import os
    from kurain_airflow.factory import make_dags

    os.environ |= {"KURAIN_NOW_POOL": "quick", "KURAIN_NOW_QUEUE": "now"}
    dags = make_dags()
    live = dags.pop("live_now")
    (task,) = live.tasks
    result = {
        "others": list(dags),
        "schedule": [live.schedule, live.max_active_runs, live.catchup],
        "task": [task.pool, task.queue, task.retries, task.outlets],
        "first": all(task.priority_weight > other.priority_weight for dag in dags.values() for other in dag.tasks),
    }
"""


def test_the_dag_is_made_on_request_goes_first_and_starts_no_report(tmp_path, in_airflow):
    for name, settings in {"live": "[airflow]\nnow_minutes = 5\n", "daily": ""}.items():
        (tmp_path / "campaigns" / name).mkdir(parents=True)
        (tmp_path / "campaigns" / name / "campaign.toml").write_text(settings)
    found = in_airflow(Home(tmp_path / "home", str(tmp_path / "campaigns")), DESCRIBE)
    assert "daily_now" not in found["others"]
    assert found["schedule"] == ["*/5 * * * *", 1, False]
    assert found["task"] == ["quick", "now", 0, []]
    assert found["first"]


@pytest.mark.parametrize("minutes", [-5, 7, 30])
def test_minutes_that_give_uneven_or_rare_runs_are_refused(minutes):
    with pytest.raises(ValidationError):
        AirflowSettings(now_minutes=minutes)
