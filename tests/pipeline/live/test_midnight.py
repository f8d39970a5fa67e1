"""The first minutes of a day in UTC: a storm or a fault counts there as it does at noon."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from kurain_core.pipeline.live.formats import as_json
from kurain_core.pipeline.live.rain_warnings.update import update_warnings
from kurain_core.pipeline.live.update import update_now
from kurain_core.pipeline.workspace.workspace import Workspace
from tests.support.campaigns import SITE, START, best_rain, dump, fade_db, make_campaign
from tests.support.link_campaigns import csv_campaign, logged

NOON, MIDNIGHT = 720, 1440
MINUTES = np.arange(2 * 1440)
FLOOD = '[[warnings]]\nname = "Flood"\ndepth_mm = 3\nduration = "10min"\n'


def update_at(folder, minute):
    """Each sensor's figures, and the sensors that are warned of."""
    work = Workspace(folder)
    update = update_now(work, (START + timedelta(minutes=minute)).to_pydatetime())
    warned = {each.place_id for each in update_warnings(work, update).in_force}
    return {record["sensor_id"]: record for record in as_json(update.latest)["sensors"]}, warned


def dishes(folder, levels_db, until):
    """A campaign of dishes by name, from their levels at each minute. Those named `snr...` log SNR."""
    times = START + pd.to_timedelta(MINUTES[:until], unit="min")
    rows = pd.concat(
        pd.DataFrame({"time": times, "sensor_id": name, "a": level_db[:until].round(2)})
        for name, level_db in levels_db.items()
    )
    channels = [
        f"{name},a,signal,{'snr' if name.startswith('snr') else 'power'},12,H,{SITE.replace('43.7', str(40 + index))}"
        for index, name in enumerate(levels_db)
    ]
    return make_campaign(folder, rows, channels, FLOOD)


def noise(deviation_db):
    return np.random.default_rng(0).normal(0, deviation_db, len(MINUTES))


def snr_db(peak, lost_as=-10.0, width=22):
    """Lock is lost for about `width` minutes to either side of the peak."""
    level_db = 10 + noise(0.03) - fade_db(MINUTES, [(peak, 40, width)])
    return np.where(level_db > -2.5, level_db, lost_as)


def storm_on_dishes(folder, peak):
    floored_db = np.maximum(-35 + noise(0.03) - fade_db(MINUTES, [(peak, 20, 22)]), -44)
    levels_db = {"snr_code": snr_db(peak + 10), "snr_blank": snr_db(peak + 10, np.nan), "floored": floored_db}
    return update_at(dishes(folder, levels_db, peak + 12), peak + 12)


def storm_on_links(folder, peak):
    storm_db = fade_db(MINUTES, [(peak + 10, 60, 25)])
    dark = logged(storm_db)
    gusty = logged(storm_db / 4 * (1 + 0.3 * np.sin(2 * (MINUTES - peak))))
    dark = dark[: peak + 20]
    links = {"blank": dark.where(dark > -85), "filled": dark.where(dark > -85, -177), "no_rows": dark[dark.rsl > -85]}
    # Each link stands alone, and takes none of its rain from the bounds of the others.
    settings = f"{FLOOD}[terrestrial]\nshort_paths = false"
    return update_at(csv_campaign(folder, links | {"gusty": gusty[: peak + 20]}, settings), peak + 20)


@pytest.mark.parametrize("storm", [storm_on_dishes, storm_on_links])
def test_a_storm_across_midnight_reads_and_warns_as_at_noon(tmp_path, storm):
    at_noon, _ = storm(tmp_path / "noon", NOON)
    at_midnight, warned = storm(tmp_path / "midnight", MIDNIGHT)
    assert warned == set(at_midnight)
    for name, found in at_midnight.items():
        assert (name, found["known_share_10min"]) == (name, 1)
        assert (name, found["lower_bound_10min"]) == (name, name != "gusty")
        assert found["rain_10min_mm"] == pytest.approx(at_noon[name]["rain_10min_mm"], rel=0.1)


@pytest.mark.parametrize("lost_as", [-10, np.nan])
def test_a_lone_dish_gives_its_bound_for_half_an_hour_and_is_then_unknown(tmp_path, lost_as):
    level_db = snr_db(MIDNIGHT + 45, lost_as, width=50)
    last_locked = int(np.argmin(level_db > -2.5)) - 1
    found, _ = update_at(dishes(tmp_path, {"snr": level_db}, last_locked + 61), last_locked + 61)
    assert last_locked < MIDNIGHT - 1
    assert (found["snr"]["known_share_1h"], found["snr"]["lower_bound_1h"]) == (0.5, True)
    assert found["snr"]["rain_10min_mm"] is None


def test_lock_that_is_lost_for_long_is_bounded_on_both_sides_of_midnight(tmp_path):
    rain = best_rain(dishes(tmp_path, {"snr": snr_db(MIDNIGHT, width=50)}, 2000))
    lost = rain.loc[MIDNIGHT - 50 : MIDNIGHT + 50]
    assert (lost.rain_mm_h > 10).all()
    assert lost["flags"].str.contains("saturated").all()


def test_faults_and_slow_sensors_are_known_for_what_they_are_just_after_midnight(tmp_path):
    quiet_db = 10 + noise(0.03)
    levels_db = {
        "snr_erratic": 10 + noise(3),
        "snr_cut_off": np.where(MINUTES < MIDNIGHT - 5, quiet_db, -10),
        "snr_dead": np.full(len(MINUTES), -10.0),
        "snr_hiccup": np.where((MINUTES >= MIDNIGHT) & (MINUTES < MIDNIGHT + 6), -999, quiet_db),
    }
    found, warned = update_at(dishes(tmp_path, levels_db, MIDNIGHT + 9), MIDNIGHT + 9)
    assert not warned
    assert [found[name]["state"] for name in ("snr_erratic", "snr_dead")] == ["set_aside", "set_aside"]
    assert (found["snr_hiccup"]["state"], found["snr_hiccup"]["rain_10min_mm"]) == ("reporting", 0)
    # Lock that is lost under a clear sky is unknown: neither rain nor dry.
    assert found["snr_cut_off"]["rain_10min_mm"] is None


@pytest.mark.parametrize(("stamps", "minute", "known_share"), [([0], 25, 50 / 60), ([0, 30], 45, None)])
def test_a_sensor_that_logs_every_quarter_hour_keeps_its_step(tmp_path, stamps, minute, known_share):
    rows = dump(2, step_s=900)
    after = (rows.time - START).dt.total_seconds() / 60 - MIDNIGHT
    found, _ = update_at(make_campaign(tmp_path, rows[(after < 0) | after.isin(stamps)]), MIDNIGHT + minute)
    assert found["roof"]["state"] == "reporting"
    if known_share:
        assert found["roof"]["known_share_1h"] == pytest.approx(known_share, abs=0.001)
