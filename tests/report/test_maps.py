import base64
import io

import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image

from kurain_core.evaluate.day_maps import DayMap, MapChoice
from kurain_core.evaluate.map_scores import _merged_without_each
from kurain_core.evaluate.storms import path_totals_mm, wettest_storm
from kurain_core.fields.observations import Observations
from kurain_core.fields.tracks import Track
from kurain_core.report.mapping.coasts import geography
from kurain_core.report.mapping.layers import overlay
from kurain_core.report.mapping.shading import RATES
from kurain_core.report.mapping.view import MapView
from tests.report.test_network_sections import sections
from tests.support.made_store import gauge, link, made_store, put

STORM_MM_H = np.repeat([0] * 8 + [2, 6, 3] * 3 + [0] * 7, 60)


def colours(uri):
    picture = Image.open(io.BytesIO(base64.b64decode(uri.partition(",")[2]))).convert("RGB")
    return ["#" + bytes(pixel).hex() for pixel in np.asarray(picture).reshape(-1, 3)]


def network(folder, readings=None, rain_mm_h=STORM_MM_H):
    links = [link(rain_mm_h, sensor_id=name) for name in "abc"]
    return made_store(folder, links, readings, "1h", {"a": 1, "b": 3, "c": 5})


@pytest.mark.parametrize(
    ("longitude", "latitude", "is_land"),
    [
        (8.96, 44.42, True),
        (8.96, 44.36, False),
        (11.97, 57.72, True),
        (11.5, 57.6, False),
        (51, 42, False),
        (-178, 67, True),
        (182, 67, True),
        (0, -80, True),
    ],
)
def test_known_places_are_land_or_sea(longitude, latitude, is_land):
    shores = geography((longitude - 0.3, latitude - 0.3, longitude + 0.3, latitude + 0.3)).shores
    assert shapely.contains_xy(shores, longitude, latitude).sum() % 2 == is_land


def test_basel_has_borders_and_no_sea():
    layers = overlay(
        MapView.around(np.array([[7.59, 47.56]]), 10), [Track(47.56, 7.59, 47.6, 7.6)], np.ones(1, bool), {}
    )
    assert layers.borders
    assert not layers.has_coast
    assert layers.links.startswith("M180.0,180.0 ")


def test_unknown_dry_and_wet_have_the_colours_of_the_key():
    least_of = dict(RATES.key)
    unknown, dry, *wet = colours(RATES.image(np.array([[np.nan, 0.05, 0.1, 7, 300]])))
    assert (unknown, dry) == ("#cfcfcf", "#ffffff")
    assert [least_of[colour] for colour in wet] == ["0.1", "5", "100"]


def test_the_storm_is_the_largest_spell_and_not_one_faulty_link():
    hourly_mm = np.zeros((12, 96))
    hourly_mm[0, :20] = 40
    hourly_mm[:, 46:50] = 3
    hourly_mm[:, 60] = 5
    assert wettest_storm(hourly_mm) == range(45, 51)
    assert not wettest_storm(np.full((2, 24), np.nan))


def test_a_total_takes_its_missing_hours_from_its_neighbours():
    hourly_mm = np.ones((3, 24))
    hourly_mm[0, :3] = hourly_mm[1, 12:] = np.nan
    tracks = [Track(44 + north, 9, 44 + north, 9) for north in (0, 0.01, 0.02)]
    np.testing.assert_allclose(path_totals_mm(hourly_mm, tracks, 30), [24, np.nan, 24])


def test_the_frames_show_each_hour_s_rain_and_the_total_marks_saturation(tmp_path):
    work = network(tmp_path)
    (day,) = work.results.stamps("daily")
    put(work, "daily", day, work.results.read("daily", day).to_pandas().assign(saturated_share=[0, 0.02, 0]))
    with sections(work) as build:
        values = build("rain_map").values
    frames = values["storm"].frames
    assert len(frames) == 11
    assert frames[values["storm"].peak].caption.endswith("01 May 2024, 09:00 to 10:00 UTC")
    least_of = dict(RATES.key) | {"#ffffff": "0"}
    assert [least_of[pd.Series(colours(frames[step].image)).mode()[0]] for step in (0, 2, 3)] == ["0", "5", "2"]
    (total,) = values["totals"]
    assert total.frame.saturated.count("M") == 1
    shown_mm = float(dict(total.scale.key)[pd.Series(colours(total.frame.image)).mode()[0]])
    assert 33 - np.diff(total.scale.levels)[-1] <= shown_mm <= 33


def test_a_gauge_is_scored_only_against_maps_without_it(tmp_path):
    work = network(tmp_path, gauge(STORM_MM_H[::60] * 1.25, "1h"))
    (tmp_path / "campaign.toml").write_text('[freezing_level]\nsources = ["climatology"]\n[maps]\nmerge = ["gauges"]\n')
    with sections(type(work)(tmp_path)) as build:
        rows = build("map_scores").tables["map_scores"].shown
    bias_of = {(row["withheld"], row["made_from"], row["method"]): row["bias"] for row in rows}
    assert bias_of.pop(("gauges", "links", "inverse distance")) == pytest.approx(-0.2)
    assert bias_of.pop(("gauges", "links", "kriging")) == pytest.approx(-0.2, abs=0.04)
    assert list(bias_of.values()) == pytest.approx([0, 0], abs=0.05)


def test_a_dry_day_has_no_storm_and_no_scores(tmp_path):
    with sections(network(tmp_path, rain_mm_h=STORM_MM_H * 0)) as build:
        assert build("rain_map").values["storm"] is None
        assert build("map_scores") is None


def test_a_withheld_gauge_has_no_say_in_a_merged_map():
    links = [Track(44 + north / 100, 9, 44 + north / 100, 9.02) for north in range(6)]
    tracks = [*links, Track(44.01, 9.01, 44.01, 9.01), Track(44.04, 9.01, 44.04, 9.01)]
    rain_mm_h = np.tile(STORM_MM_H[::60] * 1.0, (8, 1))

    def mapped_mm(factor):
        """The map's total at both gauges, when the last reads too much by a factor."""
        read_mm_h = rain_mm_h * np.append(np.ones(7), factor)[:, None]
        observations = Observations(tracks, read_mm_h, read_mm_h * np.nan, read_mm_h < 0, np.arange(8) >= 6, 60)
        day = DayMap(MapChoice(3_600_000, "kriging", ("gauges",), 1, 30), observations, None, list("abcdefgh"), {})
        return _merged_without_each(day, np.array([track.middle for track in tracks[6:]]))[0].sum(axis=1)

    assert mapped_mm(1.5)[0] > mapped_mm(1)[0]
    assert mapped_mm(1.5)[1] == mapped_mm(1)[1]
