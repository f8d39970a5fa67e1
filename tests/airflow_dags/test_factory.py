from itertools import pairwise

import pytest

from kurain_airflow.local.home import Home
from kurain_core.pipeline.run import STAGES

DESCRIBE = """
    import sys
    from airflow.dag_processing.dagbag import DagBag

    bag = DagBag()
    result = {"errors": bag.import_errors, "modules": list(sys.modules), "dags": {}}
    for dag in bag.dags.values():
        tasks = {
            task.task_id: {
                "owner": task.owner,
                "guarded": all([task.retries, task.execution_timeout, task.on_failure_callback]),
                "after": sorted(task.upstream_task_ids),
                "mapped": task.is_mapped,
                "outlets": [asset.name for asset in task.outlets],
            }
            for task in dag.tasks
        }
        result["dags"][dag.dag_id] = {
            "doc": dag.doc_md,
            "description": dag.description,
            "timeout": bool(dag.dagrun_timeout),
            "catchup": dag.catchup,
            "schedule": [asset.name for asset in dag.schedule] if isinstance(dag.schedule, list) else dag.schedule,
            "tasks": tasks,
        }
"""


@pytest.fixture(scope="module")
def parsed(tmp_path_factory, in_airflow):
    root = tmp_path_factory.mktemp("campaigns")
    for folder, settings in {
        "north": "[maps]\nenabled = true\n[drop_sizes]\nenabled = true\n[meteosat]\nsource = 'images'",
        "b": 'name = "Côte {{ sud }}"\n[airflow]\nschedule = "@hourly"\n[freezing_level]\nsources = ["file"]',
        "typo": "[wet_dry]\ntreshold = 0.4",
    }.items():
        (root / folder).mkdir()
        (root / folder / "campaign.toml").write_text(settings)
    (root / "north" / "areas.geojson").touch()
    (root / "north" / "radar").mkdir()
    return in_airflow(Home(tmp_path_factory.mktemp("home"), str(root)), DESCRIBE)


def test_the_exact_set_of_dags_with_a_broken_campaign_among_them(parsed):
    kinds = ("arpege", "daily", "backfill", "report")
    assert parsed["errors"] == {}
    assert set(parsed["dags"]) == {f"{name}_{kind}" for name in ("north", "Cote_sud") for kind in kinds} | {
        "typo_broken",
        "kurain_alerts",
    }


def test_a_broken_campaign_shows_its_error(parsed):
    for text in (parsed["dags"]["typo_broken"][part] for part in ("doc", "description")):
        assert "campaign.toml, line 2" in text
        assert "Did you mean threshold?" in text


def test_every_dag_is_guarded_and_has_a_page_of_its_own(parsed):
    dags = parsed["dags"].values()
    assert len({dag["doc"] for dag in dags if dag["doc"]}) == len(dags)
    for dag in dags:
        assert dag["timeout"]
        assert not dag["catchup"]
        assert dag["tasks"]
        assert all(task["guarded"] and task["owner"] == "kurain" for task in dag["tasks"].values())


def test_schedules(parsed):
    schedules = {dag_id: dag["schedule"] for dag_id, dag in parsed["dags"].items()}
    assert schedules["north_daily"] == "30 2 * * *"
    assert schedules["Cote_sud_daily"] == "@hourly"
    assert len(schedules["north_arpege"].split()[1].split(",")) == 4
    assert schedules["Cote_sud_arpege"] is None
    assert schedules["north_backfill"] is None
    assert schedules["north_report"] == ["north_rain"]


@pytest.mark.parametrize(("kind", "planning"), [("daily", []), ("backfill", ["plan"])])
def test_every_stage_of_the_pipeline_is_a_task_in_order(parsed, kind, planning):
    tasks = parsed["dags"][f"north_{kind}"]["tasks"]
    order = ["pull", "pull_profiles", *planning, *STAGES, "announce", "summary"]
    assert set(parsed["dags"][f"Cote_sud_{kind}"]["tasks"]) == set(order) - {
        "drop_sizes",
        "radar",
        "rain_areas",
        "maps",
        "area_steps",
    }
    assert set(tasks) == {*order, "pull_images"}
    assert tasks["pull_images"]["after"] == ["pull"]
    assert "pull_images" in tasks[order[2]]["after"]
    assert all(earlier in tasks[later]["after"] for earlier, later in pairwise(order))
    assert {name for name, task in tasks.items() if task["mapped"]} == (set(STAGES) if planning else set())
    assert tasks["announce"]["outlets"] == ["north_rain"]


def test_parsing_is_light(parsed):
    heavy = {"torch", "great_expectations", "matplotlib", "xarray", "duckdb", "botocore", "kurain_core.pipeline"}
    assert not heavy & set(parsed["modules"])
