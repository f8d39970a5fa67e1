"""What earlier versions wrote is opened, and what later ones will write is refused untouched."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from safetensors import safe_open
from safetensors.numpy import load_file, save_file

from kurain_core import __version__
from kurain_core.retrieval.wet_dry.lstm import SHIPPED_WEIGHTS
from tests.fixtures.make_store import STORES
from tests.support.campaigns import kurain
from tests.support.telegrams import write

THIS_VERSION = STORES / __version__
NEWER = 99
# The settings that give a fade the rain rate that an earlier version's defaults did.
DEFAULTS_OF = {"0.1.0": "[retrieval]\nmelting_layer_m = 360\nfall_speed_aloft = false\nrain_cells = false\n"}
each_kept_store = pytest.mark.parametrize(
    "campaign", sorted(STORES.iterdir()), ids=lambda path: path.name, indirect=True
)
READERS = {
    "run": [],
    "status": [],
    "export": ["--out", "out.csv"],
    "report": ["--out", "out.html"],
    "map": ["--out", "out.nc"],
    "sql": ["select * from rain"],
}
COMMANDS = READERS | {
    "check": [],
    "forget": ["gauges/2025-06-01.csv"],
    "train": ["--out", "out.safetensors"],
    "fit-law": ["counts", "--out", "out.json"],
}


@pytest.fixture
def campaign(request, tmp_path, monkeypatch):
    """A copy of a kept store with its campaign. Its files have new times and inodes, as in any clone."""
    monkeypatch.chdir(tmp_path)
    kept = getattr(request, "param", THIS_VERSION)
    return shutil.copytree(kept, tmp_path / kept.name, copy_function=shutil.copy)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def succeeds(*arguments):
    done = kurain(*arguments)
    assert done.code == 0, done.text
    return done.text


def exported(campaign):
    """The export beside the one that was kept, in the kept one's columns."""
    succeeds("export", campaign, "--out", "rain.parquet")
    expected = pd.read_parquet(campaign / "expected.parquet")
    return pd.read_parquet("rain.parquet")[expected.columns], expected


def assert_refused(done, name):
    text = " ".join(done.text.split())
    assert done.code == 1 and name in text and f"format {NEWER}" in text and "Upgrade kurain" in text, text


def add_settings(campaign, text):
    with (campaign / "campaign.toml").open("a") as file:
        file.write(text)


def test_this_version_has_a_small_store_with_each_kind_of_rain():
    assert THIS_VERSION.is_dir(), "Run `make fixture`."
    assert sum(map(len, contents(THIS_VERSION).values())) < 450_000
    peaks_mm_h = pd.read_parquet(THIS_VERSION / "expected.parquet").groupby("method").rain_mm_h.max()
    assert set(peaks_mm_h.index) == {"dual", "path"} and (peaks_mm_h > 5).all()


def test_this_version_has_a_packed_store_with_the_same_rain():
    packed = STORES / f"{__version__}-packed"
    assert json.loads((packed / "store" / "store.json").read_text()) == {"format": 2}
    assert len(list(packed.glob("store/raw/packed/signals/*.zip"))) == 2
    pd.testing.assert_frame_equal(*(pd.read_parquet(kept / "expected.parquet") for kept in (packed, THIS_VERSION)))


@each_kept_store
def test_a_kept_store_is_read_as_it_is(campaign):
    before = contents(campaign)
    rain, expected = exported(campaign)
    pd.testing.assert_frame_equal(rain, expected, check_exact=True)
    assert "Rain is stored for 2 days" in succeeds("status", campaign)
    rows, peak_mm_h = succeeds("sql", campaign, "select count(*), max(rain_mm_h) from rain").split()[-1].split(",")
    assert (int(rows), float(peak_mm_h)) == (len(expected), pytest.approx(expected.rain_mm_h.max(), abs=0.01))
    assert int(succeeds("sql", campaign, "select count(*) from scores").split()[-1]) > 0
    succeeds("report", campaign, "--out", "report.html")
    names = [*expected.sensor_id.unique(), *pd.read_csv(campaign / "gauges.csv").gauge_id]
    assert all(name in Path("report.html").read_text() for name in names)
    assert contents(campaign) == before


@each_kept_store
@pytest.mark.parametrize("only_raw", [False, True])
def test_a_run_brings_a_kept_store_to_the_same_rain(campaign, only_raw):
    archive = contents(campaign / "store" / "raw")
    if only_raw:
        for path in (campaign / "store").iterdir():
            if path.is_dir() and path.name != "raw":
                shutil.rmtree(path)
    add_settings(campaign, DEFAULTS_OF.get(campaign.name, ""))
    succeeds("run", campaign)
    assert "Nothing is stale" in succeeds("status", campaign)
    assert contents(campaign / "store" / "raw") == archive
    rain, expected = exported(campaign)
    keys = ["time", "sensor_id", "channel", "method"]
    pd.testing.assert_frame_equal(rain[keys], expected[keys])
    # Methods may be refined, so this allows more than rounding, and far less than a misread archive would do.
    assert (rain.rain_mm_h.isna() != expected.rain_mm_h.isna()).mean() < 0.01
    for _, old in expected.groupby(["sensor_id", "channel"]):
        assert (rain.rain_mm_h[old.index] - old.rain_mm_h).abs().sum() <= 0.05 * old.rain_mm_h.sum()


def test_a_new_store_and_each_of_its_results_carry_the_format(processed):
    assert json.loads((processed / "store" / "store.json").read_text()) == {"format": 1}
    results = list((processed / "store").glob("*/day=*/*"))
    assert len(results) > 50
    assert {json.loads(pq.read_metadata(path).metadata[b"kurain"])["format"] for path in results} == {1}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_newer_store_is_refused_by_every_command(campaign, tmp_path, command):
    (campaign / "store" / "store.json").write_text(json.dumps({"format": NEWER}))
    (campaign / "signals").mkdir()
    (campaign / "signals" / "late.csv").write_text("time,sensor_id,a\n2025-06-03T00:00Z,roof,1\n")
    # An archived NetCDF file is indexed before all else, for the sensors that it describes.
    (campaign / "store" / "raw" / "signals" / "old.nc").write_bytes(b"CDF\x01")
    write(tmp_path / "counts", [" ".join(["9"] * 20)] * 5)
    before = contents(tmp_path)
    assert_refused(kurain(command, campaign, *COMMANDS[command]), "store.json")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("command", READERS)
def test_a_newer_result_in_an_older_store_is_refused_and_no_result_is_replaced(campaign, command):
    path = next((campaign / "store" / "retrieve").glob("*/*"))
    table = pq.ParquetFile(path).read()
    pq.write_table(table.replace_schema_metadata({"kurain": json.dumps({"format": NEWER})}), path)
    # So that a run has something to redo, in the stages before this one too.
    add_settings(campaign, "[wet_dry]\nthreshold = 0.9\n")

    def results():
        return {file: data for file, data in contents(campaign / "store").items() if file.name == path.name}

    before = results()
    assert_refused(kurain(command, campaign, *READERS[command]), f"retrieve/{path.parent.name}")
    assert results() == before and not list(Path().glob("out.*"))


def test_the_shipped_weights_carry_the_format():
    formats = {}
    for path in SHIPPED_WEIGHTS.parent.glob("*.safetensors"):
        with safe_open(path, "np") as weights:
            formats[path.stem] = json.loads(weights.metadata()["kurain"])["format_version"]
    assert formats == {"wet_dry": 2, "terrestrial": 1, "edge": 1}


def newer_weights(campaign):
    about = {"kurain": json.dumps({"format_version": NEWER})}
    save_file(load_file(SHIPPED_WEIGHTS), campaign / "own.safetensors", about)
    add_settings(campaign, '[wet_dry]\nweights = "own.safetensors"\n')
    return "own.safetensors"


def newer_law(campaign):
    (campaign / "own.json").write_text(json.dumps({"format_version": NEWER, "laws": "laid out otherwise"}))
    add_settings(campaign, '[retrieval]\nk_r_law = "own.json"\n')
    return "own.json"


@pytest.mark.parametrize("newer_file", [newer_weights, newer_law])
@pytest.mark.parametrize("command", ["run", "check"])
def test_newer_weights_and_laws_are_refused_and_the_rain_is_kept(campaign, newer_file, command):
    settings, name = (campaign / "campaign.toml").read_text(), newer_file(campaign)
    assert_refused(kurain(command, campaign), name)
    (campaign / "campaign.toml").write_text(settings)
    pd.testing.assert_frame_equal(*exported(campaign), check_exact=True)


def test_a_fitted_law_carries_the_format_and_is_read_back(campaign, tmp_path):
    rows = [" ".join(str(n + 20 if 3 < place < 9 + n % 4 else 0) for place in range(20)) for n in range(120)]
    succeeds("fit-law", campaign, write(tmp_path / "counts", rows), "--out", campaign / "own.json")
    assert json.loads((campaign / "own.json").read_text())["format_version"] == 1
    add_settings(campaign, '[retrieval]\nk_r_law = "own.json"\n')
    succeeds("run", campaign)
