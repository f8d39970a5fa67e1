import numpy as np
import pytest

from kurain_core.retrieval.series import Series
from kurain_core.retrieval.terrestrial.blackouts import bound_blackouts, missed_stamps


def missed_minutes(gap, beside_dbm, dry_dbm=-45, step=1):
    minutes = np.arange(0, 1440, step)
    received_dbm = np.where((minutes >= gap.start - step) & (minutes <= gap.stop), beside_dbm, dry_dbm)
    kept = ~np.isin(minutes, gap)
    stamps = missed_stamps((minutes[kept] * 60_000).astype(np.int32), received_dbm[kept].astype(np.float32))
    return (stamps / 60_000).tolist()


@pytest.mark.parametrize("step", [1, 15])
@pytest.mark.parametrize("gap", [range(600, 645), range(1410, 1440), range(30), range(0)])
def test_the_rows_left_out_beside_a_deep_fade_are_restored(gap, step):
    assert missed_minutes(gap, -80, step=step) == list(gap[::step])


@pytest.mark.parametrize(
    ("gap", "beside_dbm", "dry_dbm"),
    [
        (range(600, 645), -60, -45),
        (range(600, 645), -71, -70),
        (range(600, 900), -80, -45),
        (range(900, 1440), -80, -45),
    ],
    ids=["a strong level", "a link that is always weak", "too long for a storm", "the record ends"],
)
def test_other_gaps_are_the_loggers(gap, beside_dbm, dry_dbm):
    assert missed_minutes(gap, beside_dbm, dry_dbm) == []


def bounds(received_dbm, dry_dbm=-45):
    """By minute, for a link that sends 10 dBm."""
    received_dbm = np.float32(received_dbm)
    series = Series.of([np.arange(len(received_dbm), dtype=np.int32) * 60_000], [received_dbm - 10])
    lost, dry_db = np.isnan(received_dbm), np.full((1, 1440), dry_dbm - 10, np.float32)
    return dict(zip(*bound_blackouts(series, lost, ~lost, dry_db, received_dbm), strict=True))


def test_a_blackout_is_at_least_as_deep_as_the_deeper_side():
    assert bounds([-70, -78, *[np.nan] * 90, -75]) == dict.fromkeys(range(2, 92), -88)


def test_a_link_that_comes_back_dry_is_bounded_for_half_an_hour():
    assert bounds([-78, *[np.nan] * 90, -45]) == dict.fromkeys(range(1, 31), -88)


@pytest.mark.parametrize(("beside_dbm", "dry_dbm"), [(-60, -45), (-75, -70)])
def test_a_gap_that_the_fade_cannot_explain_has_no_bound(beside_dbm, dry_dbm):
    assert bounds([beside_dbm, np.nan, beside_dbm], dry_dbm) == {}
