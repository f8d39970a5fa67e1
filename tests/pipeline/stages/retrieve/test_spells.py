import numpy as np
import pytest

from kurain_core.pipeline.workspace.workspace import Workspace
from tests.support.campaigns import START, dump, make_campaign, process, stored_rain


def test_spells_hold_the_rain_the_range_and_the_saturation_of_the_samples(tmp_path):
    rows = dump(storms=[(300, 2, 40), (800, 60, 30)])
    rows.loc[1000:1010, "a"] = np.nan
    process(make_campaign(tmp_path, rows))
    samples = stored_rain(tmp_path)
    samples["saturated"] = samples["flags"].str.contains("saturated")
    assert samples.saturated.any()
    for spells in Workspace(tmp_path).results.read("spells", START.date()).to_pylist():
        own = samples[samples.method == spells["method"]]
        minutes = np.array(spells["stands_ms"]) // 60_000
        assert len(minutes) < len(own) / 2
        for name in ("rain_mm_h", "rain_low_mm_h", "rain_high_mm_h", "saturated"):
            assert np.repeat(spells[name], minutes).astype(float) == pytest.approx(own[name].astype(float), nan_ok=True)
