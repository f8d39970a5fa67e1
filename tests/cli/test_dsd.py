import pandas as pd
import pytest

from tests.support.campaigns import kurain
from tests.support.gamma_rain import measure, rain_mm_h, usual_slope

NUMBERS = ["rain_mm_h", "mu", "lambda", "nt"]


def dsd(folder, text, *options):
    (folder / "in.csv").write_text(text)
    result, out = kurain("dsd", folder / "in.csv", "--out", folder / "out.csv", *options), folder / "out.csv"
    return result, pd.read_csv(out) if out.exists() else None


def gamma_file(*names, slope=None, elevation_deg=0):
    cells = [str(measure(name, 3, slope or usual_slope(3), 800, elevation_deg)) for name in names]
    return f"time,{','.join(names)}\n2024-06-01T00:00:00Z,{','.join(cells)}\n"


@pytest.mark.parametrize(
    ("names", "slope"),
    [
        (("38V", "38H"), None),
        (("38H", "26H"), None),
        (("38phi", "26H", "38H", "38V"), 4.2),
        (("26H", "38H", "38V"), None),
    ],
)
def test_each_set_of_channels_gives_the_rain_back(tmp_path, names, slope):
    result, rows = dsd(tmp_path, gamma_file(*names, slope=slope))
    slope = slope or usual_slope(3)
    assert result.code == 0
    assert list(rows) == ["time", *NUMBERS, "reason"]
    assert list(rows.loc[0, NUMBERS]) == pytest.approx([rain_mm_h(3, slope, 800), 3, slope, 800], rel=0.02)


def test_bad_rows_stay_in_place_and_say_why(tmp_path):
    _, rows = dsd(tmp_path, "time,38H,38V\n5,0,0\n4,-1,1\n3,,1\n3,oops,1\n2,1,2\n1,1.1,1\n")
    assert list(rows.time) == [5, 4, 3, 3, 2, 1]
    assert list(rows.reason.fillna("")) == ["not_positive"] * 2 + ["missing"] * 2 + ["no_solution", ""]
    assert list(rows[NUMBERS].count(axis=1)) == [0, 0, 0, 0, 0, 4]


def test_a_header_alone_gives_a_header(tmp_path):
    result, rows = dsd(tmp_path, "time,38H,38V\n")
    assert (result.code, len(rows)) == (0, 0)


def test_a_steep_ku_path_gives_no_numbers(tmp_path):
    result, rows = dsd(tmp_path, gamma_file("12H", "12V", elevation_deg=60), "--elevation", 60)
    assert "cannot tell drop sizes apart" in result.text
    assert rows[NUMBERS].isna().all(axis=None)
    assert rows.reason[0] == "channels_too_alike"


def test_local_spectra_change_the_relation(tmp_path, shared):
    files = sorted((shared / "data/drops/zaragoza/rawDataParsivel").rglob("*.gz"))
    result, rows = dsd(tmp_path, gamma_file("38H", "38V"), *(word for path in files for word in ("--spectra", path)))
    a, b, c = map(float, result.text.partition("relation = [")[2].partition("]")[0].split(","))
    mu = rows.mu[0]
    assert rows["lambda"][0] == pytest.approx(a * mu**2 + b * mu + c, rel=0.01)
    assert rows["lambda"][0] != pytest.approx(usual_slope(mu), rel=0.01)


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("time,38H,38X\n", (), "column 38X is unknown"),
        ("time,38H\n1,1\n", (), "a single channel"),
        ("time,38H,38.0H\n", (), "twice"),
        ("time,38H,38000V\n", (), "between 1 and 100 GHz"),
        ("time,26phi,38phi\n", (), "phase alone"),
        ("38H,38V\n", (), "no column time"),
        ("time,38H,38V\n1,2\n", (), "line 2"),
        ("time,38H,38V\n", ("--channels", "38H,26H"), "Name two or three of 38H, 38V"),
        ("time,38H,38V\n", ("--elevation", "nan"), "from 0 to 90"),
    ],
)
def test_a_file_that_cannot_serve_is_refused(tmp_path, text, options, said):
    result, rows = dsd(tmp_path, text, *options)
    assert (result.code, rows) == (1, None)
    assert said in result.text
