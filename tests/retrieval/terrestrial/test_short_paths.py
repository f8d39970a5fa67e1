import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kurain_core.retrieval.terrestrial.short_paths import leaning_mm_h
from tests.support.campaigns import START, best_rain, fade_db, make_campaign

HEADER = "sensor_id,channel,frequency_ghz,polarization,latitude,longitude,far_latitude,far_longitude,length_km"
LENGTHS_KM = {"short": 0.5, "long1": 8, "long2": 8, "long3": 8}


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.floats(0, 200), st.floats(0, 200), st.floats(0, 1))
def test_the_rate_moves_towards_the_others_and_by_at_most_four_times(own, around, lean):
    (moved,) = leaning_mm_h(*np.array([[own], [around], [lean]]))
    assert min(own, around) - 1e-9 <= moved <= max(own, around) + 1e-9
    assert own / 4 <= moved <= own * 4


def _rain(folder, settings):
    """All four links fade by 6 dB, which on the short one is mostly water on its antennas."""
    minutes, rng = np.arange(1440), np.random.default_rng(0)
    rows = pd.concat(
        pd.DataFrame({"time": START + pd.to_timedelta(minutes, "min"), "sensor_id": name}).assign(
            up=(-45 - fade_db(minutes, [(700, 6, 30)]) + rng.normal(0, 0.1, 1440)).round(1)
        )
        for name in LENGTHS_KM
    )
    channels = [f"{name},up,38,V,50,8,{50 + km / 111.2},8,{km}" for name, km in LENGTHS_KM.items()]
    return best_rain(make_campaign(folder, rows, channels, settings, HEADER)).groupby("sensor_id")


def test_a_short_link_leans_on_long_ones_and_says_so(tmp_path):
    leaning, alone = _rain(tmp_path / "a", ""), _rain(tmp_path / "b", "terrestrial.short_paths = false")
    total, own = leaning.rain_mm_h.sum(), alone.rain_mm_h.sum()
    assert total["long1"] == pytest.approx(own["long1"])
    assert total["long1"] < total["short"] < 0.75 * own["short"]
    short = leaning.get_group("short")
    assert ((short.rain_mm_h > 0) == (alone.get_group("short").rain_mm_h > 0)).all()
    assert short.rain_mm_h.between(short.rain_low_mm_h, short.rain_high_mm_h).all()
    assert short["flags"].str.contains("short_path").all()
    assert not leaning.get_group("long1")["flags"].str.contains("short_path").any()
