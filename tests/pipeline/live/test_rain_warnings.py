"""The rules of rain warnings, on rain whose sums can be done by hand. 60 mm/h is 1 mm a minute."""

from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kurain_core.campaign.warning_settings import Threshold
from kurain_core.pipeline.live.rain_warnings.judge import without_update
from kurain_core.pipeline.live.rain_warnings.wording import sentence
from tests.support.made_warnings import FLOOD, START, judged, news, placed, rates, updates

STORM = rates((100, 140, 60))
NAN = np.nan


def states(record_at, **options):
    return [state for _, state in news(record_at, **options)]


def test_a_storm_is_told_when_crossed_and_when_over():
    # The hour holds 30 mm at minute 130. The last update with 24 mm or more is at 175.
    assert news({"a": STORM}) == [(130, "crossed"), (195, "over")]


def test_rain_just_under_the_threshold_warns_nobody():
    assert news({"a": rates((100, 400, 29.9))}) == []


def test_a_sentence_says_where_how_much_how_sure_and_what_the_neighbours_read():
    [warning] = judged({"a": STORM, "b": STORM / 2, "c": rates()}, 140).in_force
    assert sentence(warning) == (
        "Flood (30 mm in 1 h). At sensor a (44.0000, 9.0000): 40.0 mm in the 1 h to 2024-06-01 02:20 UTC. "
        "The 90% range is 32.0 to 48.0 mm, all above the threshold. "
        "Neighbours agree: 1 of 2 sensors nearby had heavy rain too."
    )
    assert "reaches below the threshold" in sentence(judged({"a": STORM}, 130).in_force[0])


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.floats(0.82, 1.2), min_size=61, max_size=61))
def test_rain_that_hovers_at_the_threshold_does_not_flap(scales):
    def record_at(minute):
        return {"a": rates((0, 300, 30 * scales[minute // 5]))}

    assert states(record_at, last=300) in ([], ["crossed"])


def test_a_revision_that_comes_and_goes_does_not_flap():
    assert states(lambda minute: {"a": STORM * (0.1 if minute in (135, 140) else 1)}) == ["crossed", "over"]


def test_a_storm_that_is_revised_away_ends_and_is_not_raised_by_its_own_minutes():
    brief = Threshold(name="Burst", depth_mm=5, duration="5min")

    def record_at(minute):
        return {"a": rates((100, 105, 1 if 105 < minute <= 120 else 60))}

    assert news(record_at, thresholds=[brief]) == [(105, "crossed"), (120, "over")]


def test_a_second_storm_is_told_again():
    assert states({"a": STORM + rates((300, 340, 60))}) == ["crossed", "over"] * 2


def test_a_sensor_that_falls_silent_is_unknown_and_never_over():
    *_, (_, last) = updates({"a": STORM + rates((135, 600, NAN))})
    assert news({"a": STORM + rates((135, 600, NAN))}) == [(130, "crossed"), (160, "unknown")]
    assert "not known, so the warning stays in force. It last read 35.0 mm" in sentence(last.in_force[0])


def test_a_sensor_that_comes_back_is_over_only_once_most_of_its_window_is_known():
    [_, _, (minute, state)] = news({"a": STORM + rates((135, 300, NAN))})
    assert state == "over"
    assert 348 <= minute <= 365


def test_a_sensor_that_comes_and_goes_is_told_as_unknown_once():
    record = {"a": rates((100, 400, 90), (130, 160, NAN), (200, 230, NAN))}
    assert states(record) == ["crossed", "unknown", "over"]


def test_a_sensor_that_reports_every_quarter_hour_is_not_unknown():
    def record_at(minute):
        return {"a": STORM + rates(((minute - 5) // 15 * 15, 600, NAN))}

    assert states(record_at) == ["crossed", "over"]
    assert states(record_at, thresholds=[Threshold(name="Burst", depth_mm=9, duration="10min")]) == ["crossed", "over"]


def test_the_known_rain_of_a_window_with_gaps_warns():
    [warning] = judged({"a": rates((0, 130, NAN), (130, 145, 120))}, 145).in_force
    assert (warning.reading.rain_mm, warning.reading.known_share) == (30, 0.25)
    assert "at least 30.0 mm" in sentence(warning)
    assert not judged({"a": rates((0, 130, NAN), (130, 145, 110))}, 145).in_force


def test_a_lower_bound_can_cross_but_cannot_end_a_warning():
    [warning] = judged({"a": STORM}, 130, saturated={"a": (110, 130)}).in_force
    assert "at least 30.0 mm" in sentence(warning)
    assert "24.0 mm or more" in sentence(warning)
    assert states({"a": STORM + rates((140, 600, 10))}, saturated={"a": (110, 600)}) == ["crossed", "unknown"]


@pytest.mark.parametrize(
    ("neighbour", "options", "verdict"),
    [
        (STORM / 3, {}, "agree"),
        (rates(), {}, "disagree"),
        (rates((0, 600, NAN)), {}, "none"),
        (rates((100, 130, NAN)), {}, "none"),
        (rates((100, 140, 5)), {"saturated": {"b": (100, 140)}}, "none"),
        (STORM / 3, {"km_apart": 11}, "none"),
    ],
    ids=["wet", "dry", "silent", "silent in the storm", "saturated", "far"],
)
def test_neighbours_are_told_of_and_never_hold_a_warning_back(neighbour, options, verdict):
    [warning] = judged({"a": STORM, "b": neighbour}, 130, **options).changes
    assert (warning.place_id, warning.neighbours.verdict) == ("a", verdict)


def test_an_old_storm_that_comes_late_warns_nobody():
    assert news(lambda minute: {"a": STORM if minute >= 175 else rates((0, 600, NAN))}) == []


def test_only_the_named_places_warn():
    thresholds = [Threshold(name="Town", depth_mm=30, duration="1h", sensors=["b"], areas=["vale"])]
    areas = placed({"hill": STORM, "vale": STORM}, 130)
    warnings = judged({"a": STORM, "b": STORM}, 130, thresholds=thresholds, areas=areas)
    assert [(each.kind, each.place_id, each.neighbours.asked) for each in warnings.in_force] == [
        ("area", "vale", 2),
        ("sensor", "b", 1),
    ]


@pytest.mark.parametrize(("complete", "state"), [(True, "withdrawn"), (False, "unknown")])
def test_an_area_that_is_gone_is_not_over(complete, state):
    thresholds = [FLOOD.model_copy(update={"areas": "all"})]
    before = judged({"a": rates()}, 130, thresholds=thresholds, areas=placed({"vale": STORM}, 130))
    after = judged({"a": rates()}, 135, before, thresholds, areas=placed({}, 135, complete=complete))
    assert [each.state for each in after.changes] == [state]


def test_a_threshold_that_is_removed_is_withdrawn():
    after = judged({"a": STORM}, 135, judged({"a": STORM}, 130), thresholds=[])
    assert ([each.state for each in after.changes], after.in_force) == (["withdrawn"], ())


def test_when_updates_keep_failing_a_warning_becomes_unknown():
    before = judged({"a": STORM}, 130)
    assert without_update(before, START + timedelta(minutes=140)).changes == ()
    after = without_update(before, START + timedelta(minutes=155))
    assert [each.state for each in after.changes] == ["unknown"]
    assert without_update(after, START + timedelta(minutes=160)).changes == ()
