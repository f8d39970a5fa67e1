import pandas as pd
import pytest

from kurain_core.days import ONE_DAY
from tests.support.campaigns import START, dump, make_campaign, process, save_by_day, stored_rain


@pytest.mark.parametrize(("cut_minute", "days_redone"), [(715, [0, 1]), (720, [1])])
def test_new_data_redo_the_day_before_only_within_its_margin(tmp_path, cut_minute, days_redone):
    rows = dump(days=2, storms=[(1430, 6, 60), (2200, 5, 40)])
    fed = make_campaign(tmp_path / "fed", rows[: 1440 + cut_minute])
    process(fed)
    save_by_day(rows, fed)
    assert process(fed)["segment"] == [START.date() + days * ONE_DAY for days in days_redone]
    whole = make_campaign(tmp_path / "whole", rows)
    process(whole)
    pd.testing.assert_frame_equal(stored_rain(fed), stored_rain(whole))
