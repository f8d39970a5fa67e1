"""The upkeep, on a real Airflow database."""

from benchmarks.feeding import airflow_history


def test_a_week_of_frequent_runs_is_kept_and_other_dags_are_left_alone(tmp_path):
    after = airflow_history(tmp_path / "airflow", days=9)["after"]
    assert after == {"demo_now": [7 * 288] * 4, "demo_daily": [9] * 4, "other_now": [9] * 4}
