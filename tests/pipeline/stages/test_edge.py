"""The newest minutes of a record, through the whole pipeline."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import edge
from kurain_core.retrieval.wet_dry.lstm import SHIPPED_WEIGHTS
from tests.support.campaigns import DUAL, SINGLE, START, best_rain, dump, fade_db, make_campaign

# Its fade of the total power stays under the depth that counts as rain by itself.
STORM = (600, 3, 25)


def cut_at(minute, storms=(STORM,)):
    rows = dump(storms=storms)
    return rows[rows.time < START + pd.Timedelta(minutes=minute)]


def true_fall_db(minutes):
    """The fall of the total power, by the equations of `dump`."""
    through = 10 ** (-fade_db(minutes, [STORM]) / 10)
    return 10 * np.log10(802.7 / (702.7 * through + 100 + 275 * (1 - through)))


@pytest.mark.parametrize("cut", [595, 610])
def test_a_fade_that_has_not_ended_is_measured(tmp_path, cut):
    newest = best_rain(make_campaign(tmp_path, cut_at(cut).drop(columns="b"), SINGLE)).loc[cut - 10 :]
    found_db = newest.attenuation_db + newest.wet_antenna_db
    assert found_db.notna().sum() == 10
    assert found_db.sum() == pytest.approx(true_fall_db(newest.index.to_numpy()).sum(), rel=0.1)


def test_a_record_that_ends_in_dry_weather_is_dry_to_its_last_minute(tmp_path):
    rain = best_rain(make_campaign(tmp_path, cut_at(900).drop(columns="b"), SINGLE))
    assert rain.rain_mm_h.loc[720:].tolist() == [0] * 180


def test_a_campaigns_own_weights_still_find_a_finished_storm(tmp_path):
    (tmp_path / "own.safetensors").write_bytes(SHIPPED_WEIGHTS.read_bytes())
    rain = best_rain(make_campaign(tmp_path, cut_at(900), DUAL, "wet_dry.weights = 'own.safetensors'"))
    assert (rain.rain_mm_h.loc[590:610] > 1).all()
    assert (rain.rain_mm_h.loc[720:] == 0).all()


def test_the_benchmarks_copies_get_what_a_file_that_is_really_cut_gets(tmp_path):
    record = edge.read_campaign(make_campaign(tmp_path / "whole", cut_at(1440).drop(columns="b"), SINGLE))
    copied = edge.newest_and_final(record, tmp_path / "copies", (570, 600, 1440)).query("cut == 600")
    newest = best_rain(make_campaign(tmp_path / "cut", cut_at(600).drop(columns="b"), SINGLE)).loc[590:]
    assert copied.fade_db_now.min() > 0.5
    np.testing.assert_allclose(copied.fade_db_now, newest.attenuation_db + newest.wet_antenna_db, atol=1e-3)
