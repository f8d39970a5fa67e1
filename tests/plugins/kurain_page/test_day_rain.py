"""The map and totals with which the network page and a sensor's page open."""

import base64
import io
import re
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from kurain_core.pipeline.monitor.day_totals import sensor_total
from kurain_core.pipeline.monitor.sensor_day import sensor_day
from kurain_core.pipeline.workspace.workspace import Workspace
from tests.support.campaigns import DUAL, START, best_rain, dump, make_campaign, save
from tests.support.markup import table_rows, text_of
from tests.support.stored_update import AREA, add_area
from tests.support.troubled import MARKUP

BASE = "/kurain/campaigns/town"


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """A storm that saturates `roof` at noon on the second day, when `mute` is silent. One sample follows that day."""
    roof = dump(3, [(2160, 45, 35)])[: 2 * 1440 + 1]
    rows = pd.concat([roof, dump(1, sensor_id="mute")])
    channels = [*DUAL, *(row.replace("roof", "mute").replace("43.7,", "43.72,") for row in DUAL)]
    folder = make_campaign(tmp_path_factory.mktemp("days") / "town", rows, channels)
    add_area(folder)
    gauges = {"gauge_id": ["near", MARKUP], "latitude": [43.709, 43.745], "longitude": 5.76, "interval": "1h"}
    save(pd.DataFrame(gauges), folder / "gauges.csv")
    times = START + pd.to_timedelta(np.arange(25, 49), "h")
    readings = pd.DataFrame({"time": times, "gauge_id": MARKUP, "rain_mm": 12.5 * (times.hour == 12)})
    save(readings, folder / "gauges" / "june.csv")
    return folder, best_rain(folder).query("sensor_id == 'roof'").loc[1440:2879]


def test_the_network_page_opens_on_the_newest_days_map_and_totals(serve, town):
    folder, rain = town
    page = serve(folder).get("/kurain/").text
    assert "Rain on 2024-06-02" in page
    assert page.index('id="day"') < page.index('id="attention"')
    total = ["roof", f"≥ {rain.rain_mm_h.sum() / 60:.1f}", f"{rain.rain_mm_h.max():.1f}", "100%"]
    assert table_rows(page, "sensors") == [total, ["mute", "–", "–", "0%"]]
    assert table_rows(page, "areas")[0][0] == AREA
    shades = np.array(Image.open(io.BytesIO(base64.b64decode(re.search(r"base64,([^\"]+)", page)[1]))))
    assert shades.min() > 1, "the silent sensor made a dry spot"
    assert "dots unheard" in page
    assert "<img" not in page


def test_another_day_and_a_search(serve, town):
    page = serve(town[0]).get(f"{BASE}/?day=2024-06-01&q=MUT").text
    assert table_rows(page, "sensors") == [["mute", "0.0", "0.0", "100%"]]
    assert [row[0] for row in table_rows(page, "grid")] == ["mute"]
    assert table_rows(serve(town[0]).get(f"{BASE}/?day=2020-01-01").text, "sensors")[0][1] == "–"


def test_a_sensors_page_opens_with_its_total_and_the_share_of_rain_that_is_saturated(serve, town):
    folder, rain = town
    page = serve(folder).get(f"{BASE}/sensor?id=roof").text
    opening = text_of(page.split('id="total"')[1].split("</section>")[0])
    saturated = rain["flags"].str.contains("saturated")
    share = f"{rain.rain_mm_h[saturated].sum() / rain.rain_mm_h.sum():.0%}"
    assert f"Rain ≥ {rain.rain_mm_h.sum() / 60:.1f} mm" in opening
    assert f"Saturated {share} of the rain" in opening
    assert table_rows(page, "rain")[0][5] == share != f"{saturated.mean():.0%}"
    assert "Nearest gauge: near, 1.0 km away unknown" in opening
    assert f"Nearest with readings: {MARKUP}, 5.0 km away 12.5 mm" in opening
    assert 'class="saturation"' in page
    assert "<img" not in page

    seen = sensor_day(Workspace(folder, read_only=True), "roof", date(2024, 6, 2))
    assert seen.saturated.tolist() == saturated.tolist()
    assert seen.gauges[1].rain_mm_h[[659, 660, 719, 720]] == pytest.approx([0, 12.5, 12.5, 0], abs=1e-4)


def test_a_total_is_the_mean_of_the_channels_that_know_the_day():
    def row(channel, rain_mm, known_share, **changes):
        figures = {"rain_mm": rain_mm, "known_share": known_share, "max_rain_mm_h": 5, "saturated_mm": 0}
        return {"channel": channel, "best": True, "accepted": True, **figures, **changes}

    replaced_at_noon = [row("a", 4, 0.5), row("a", 6, 0.5)]
    left_out = [row("c", 0, 0.3), row("d", 90, 1, accepted=False), row("b", 70, 1, best=False)]
    total = sensor_total("roof", [*replaced_at_noon, row("b", 12, 1), *left_out])
    assert (total.rain_mm, total.known_share, total.channels) == (11, 1, ("a", "b"))


def test_the_metrics_of_a_campaign_that_is_not_live(serve, town):
    text = serve(town[0]).get("/kurain/metrics").text
    found = {name: float(value) for name, value in re.findall(r'^kurain_(\w+)\{campaign="town"\} (.+)', text, re.M)}
    age_s = (datetime.now(UTC) - datetime(2024, 6, 3, tzinfo=UTC)).total_seconds()
    assert found.pop("data_age_seconds") == pytest.approx(age_s, abs=50)
    counts = {"sensors": 2, "sensors_reporting": 1, "sensors_set_aside": 0, "sensors_silent": 1}
    assert found == {"campaign_up": 1, "stale_days": 0, **counts}
