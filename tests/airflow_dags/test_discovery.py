import os
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kurain_airflow.discovery import Broken, Found, find_campaigns, safe_name


def campaign(folder, settings=""):
    folder.mkdir(parents=True)
    (folder / "campaign.toml").write_text(settings)
    return folder


def kinds(results):
    return sorted((result.name, type(result)) for result in results)


def test_a_campaign_a_folder_of_them_or_several(tmp_path):
    north = campaign(tmp_path / "all" / "north")
    campaign(tmp_path / "all" / "b", 'name = "south"')
    (tmp_path / "all" / "notes").mkdir()
    places = os.pathsep.join(map(str, [tmp_path / "all", north, campaign(tmp_path / "east"), tmp_path / "gone"]))
    assert kinds(find_campaigns(places)) == [("east", Found), ("gone", Broken), ("north", Found), ("south", Found)]


def test_no_place_at_all_is_said():
    [result] = find_campaigns("")
    assert "KURAIN_CAMPAIGNS: it is not set" in result.problem


def test_a_store_root_gives_each_campaign_its_own_prefix(tmp_path):
    folder = str(campaign(tmp_path / "a", 'name = "../Côte d\'Ivoire"'))
    assert find_campaigns(folder)[0].store is None
    assert find_campaigns(folder, "s3://rain/stores/")[0].store == "s3://rain/stores/Cote_d_Ivoire"


def test_a_copy_does_not_take_its_original_down(tmp_path):
    campaign(tmp_path / "a-copy", 'name = "north"')
    original = campaign(tmp_path / "north", 'name = "north"')
    copy, kept = find_campaigns(str(tmp_path), "stores")
    assert kept.folder == original
    assert "the name north is also that of" in copy.problem


def test_two_campaigns_never_take_turns_at_one_store(tmp_path):
    for folder in "ab":
        campaign(tmp_path / folder, 'name = "north"')
    assert kinds(find_campaigns(str(tmp_path))) == [("b", Broken), ("north", Found)]
    assert kinds(find_campaigns(str(tmp_path), "stores")) == [("a", Broken), ("b", Broken)]


@given(st.text(min_size=1, max_size=200))
def test_any_name_becomes_fit_for_a_dag_id(name):
    assert re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,110}", safe_name(name))
    assert ".." not in safe_name(name)


def test_names_stay_as_they_are_or_at_least_apart():
    assert safe_name("genoa-2017") == "genoa-2017"
    assert safe_name("北京 1") != safe_name("上海 1")


@pytest.mark.parametrize("schedule", ["daily", "61 * * * *", "0 0 30 2 *", "* * * * * *", "@reboot", ""])
def test_a_bad_schedule_names_its_line(tmp_path, schedule):
    [result] = find_campaigns(str(campaign(tmp_path / "a", f'[airflow]\nschedule = "{schedule}"')))
    assert "campaign.toml, line 2: airflow.schedule" in result.problem
