"""The Now page and the routes for other programs, over stored updates whose figures are known."""

import re
import shutil
from datetime import UTC, datetime

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from kurain_core.pipeline.live.figures import Frames
from kurain_core.report.mapping.view import MapView
from kurain_core.store.locations import open_objects
from kurain_page.now_map import frame_pixels
from tests.support.campaigns import make_campaign
from tests.support.markup import every_address, table_rows, text_of
from tests.support.stored_update import AREA, HOUR_MM, SETTINGS, WARNING, add_area, store_update
from tests.support.troubled import MARKUP

NOW = "/kurain/campaigns/city/now"


@pytest.fixture
def city(tmp_path):
    folder = make_campaign(tmp_path / "city", settings=SETTINGS)
    add_area(folder)
    store_update(folder)
    return folder


@pytest.fixture
def client(serve, city):
    return serve(city.parent, {"city_daily": datetime(2024, 6, 1, tzinfo=UTC)}.get)


def metrics(client):
    families = text_string_to_metric_families(client.get("/kurain/metrics").text)
    samples = [sample for family in families for sample in family.samples]
    return {(each.name.removeprefix("kurain_"), *each.labels.values()): each.value for each in samples}


def test_no_route_answers_without_a_login(client):
    addresses = every_address("city", "roof")
    assert {NOW, f"{NOW}.json", f"{NOW}.geojson", "/kurain/metrics", "/kurain/static/now.js"} < set(addresses)
    for address in addresses:
        for method in ("GET", "HEAD", "POST"):
            answer = client.request(method, address, headers={"user": ""})
            assert answer.status_code == 401
            assert "city" not in answer.text


def test_a_live_campaign_opens_on_its_wettest_places_and_warnings(client):
    answer = client.get("/kurain/")
    assert answer.url.path == NOW
    assert table_rows(answer.text, "sensors") == [
        [MARKUP, *["≥ 42.0"] * 4, "1 min"],
        ["damp", *["1.5"] * 4, "1 min"],
        ["dry", *["0.0"] * 4, "1 min"],
    ]
    assert table_rows(answer.text, "areas") == [[AREA, *["12.0"] * 4, "1 min"]]
    assert table_rows(answer.text, "unheard") == [["mute silent", *["–"] * 4, "3 h"]]
    assert f"1 warning in force as of {datetime.now(UTC):%Y}" in text_of(answer.text)
    assert f"{WARNING} (30 mm in 1 h). Neighbours disagree" in text_of(answer.text)
    assert answer.text.count("<image data-frame") == 12
    assert 'class="old"' not in answer.text


def test_names_stay_text_and_nothing_comes_from_outside(client):
    for address in (NOW, f"{NOW}?q={MARKUP}&list=<img>&day=<img>", f"{NOW}?by=<img>", f"{NOW}.json", f"{NOW}.geojson"):
        answer = client.get(address)
        assert not re.search(r"<img|<svg onload|</script><|://| style=", answer.text)
        assert "unsafe" not in answer.headers["content-security-policy"]


def test_an_open_page_gets_nothing_until_there_is_an_update(client, city):
    shown = {"Kurain-Shown": re.search(r'data-version="(\w+)"', client.get(NOW).text)[1]}
    assert client.get(NOW, headers=shown).status_code == 204
    store_update(city, HOUR_MM | {"dry": 7.0})
    assert table_rows(client.get(NOW, headers=shown).text, "sensors")[1][:2] == ["dry", "7.0"]


def test_old_figures_say_so_everywhere(client, city):
    store_update(city, age_minutes=40)
    page = client.get(NOW).text
    assert 'id="now" class="old"' in page
    assert "The newest data is 41 min old" in text_of(page)
    assert client.get(f"{NOW}.json").json()["old"]
    found = metrics(client)
    assert found["data_age_seconds", "city"] == pytest.approx(41 * 60, abs=50)
    assert (found["sensors_reporting", "city"], found["sensors_silent", "city"]) == (0, 4)


def test_without_an_update_nothing_is_claimed(client, city):
    shutil.rmtree(city / "store")
    page = text_of(client.get(NOW).text)
    assert "the present rain is unknown" in page
    assert "No warning" not in page
    answer = client.get(f"{NOW}.geojson")
    assert answer.status_code == 404
    assert "kurain now" in answer.json()["error"]
    assert {name for name, *_ in metrics(client)} == {"campaign_up", "stale_days", "last_success_timestamp_seconds"}
    assert not (city / "store").exists()


def test_json_and_geojson_have_the_pages_figures(client):
    document = client.get(f"{NOW}.json").json()
    rain_mm = {sensor["sensor_id"]: sensor["rain_1h_mm"] for sensor in document["sensors"]}
    assert rain_mm == {MARKUP: 42, "damp": 1.5, "dry": 0, "mute": None}
    assert [area["area_id"] for area in document["areas"]] == [AREA]
    assert [(each["name"], each["place_id"]) for each in document["warnings"]] == [(WARNING, MARKUP)]
    answer = client.get(f"{NOW}.geojson")
    assert answer.headers["content-type"] == "application/geo+json"
    first = answer.json()["features"][0]
    assert first["geometry"] == {"type": "Point", "coordinates": [5.7, 43.7]}
    assert (first["properties"]["sensor_id"], first["properties"]["lower_bound_1h"]) == (MARKUP, True)


def test_broken_campaigns_spare_the_metrics_of_the_others(client, city, tmp_path):
    make_campaign(tmp_path / "settings", settings="colour = 1")
    make_campaign(tmp_path / "store", settings='store = "ftp://nowhere"')
    store_update(make_campaign(tmp_path / "sensors", channels=["roof,a"]))
    time_ms = store_update(city)
    before = open_objects(tmp_path).versions()
    found = metrics(client)
    assert [found["campaign_up", name] for name in ("city", "settings", "store", "sensors")] == [1, 0, 0, 0]
    counts = [found[f"sensors{state}", "city"] for state in ("", "_reporting", "_set_aside", "_silent")]
    assert counts == [4, 3, 0, 1]
    assert found["warnings_in_force", "city", WARNING] == 1
    assert found["last_success_timestamp_seconds", "city", "now"] == pytest.approx(time_ms / 1000, abs=0.01)
    assert found["last_success_timestamp_seconds", "city", "daily"] == 1717200000
    assert found["sensors_reporting", "sensors"] == 3
    assert [key for key in found if key[1] in ("settings", "store") and key[0] != "campaign_up"] == []
    assert open_objects(tmp_path).versions() == before


def test_ten_thousand_sensors_are_searched_and_paged_on_a_light_page(client, city):
    hour_mm = {f"s{number:04}": number / 1000 if number % 10 else np.nan for number in range(10_000)}
    store_update(city, hour_mm)
    page = client.get(NOW).text
    assert len(page) < 150_000
    assert "1 to 10 of 9,000" in page
    assert table_rows(client.get(f"{NOW}?list=sensors&page=2").text, "sensors")[0][0] == "s9988"
    assert table_rows(client.get(f"{NOW}?list=sensors&page=99999").text, "sensors")[-1][0] == "s0001"
    assert [row[0] for row in table_rows(client.get(f"{NOW}?q=S4321").text, "sensors")] == ["s4321"]


@pytest.mark.parametrize("west", [179.0, -181.0])
def test_a_cell_is_drawn_where_it_lies_even_across_the_date_line(west):
    # The north-east quarter of the view has rain, the south-west is dry, and the others have no cell.
    frames = Frames(np.array([0]), np.array([0, -1]), np.array([180, 179]), 1.0, 1.0, np.array([[5.0], [0.0]]))
    pixels = frame_pixels(frames, MapView(west, -1, west + 2, 1))[..., 0]
    np.testing.assert_array_equal(pixels[[0, 0, -1, -1], [0, -1, 0, -1]], [np.nan, 5, 0, np.nan])
