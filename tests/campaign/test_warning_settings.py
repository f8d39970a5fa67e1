import pytest

from kurain_core.campaign.settings_file import load_settings
from kurain_core.errors import KurainError
from tests.support.campaigns import dump, kurain, make_campaign

FLOOD = '[[warnings]]\nname = "Flood"\ndepth_mm = 30\nduration = "1h"\n'


def thresholds(folder, text):
    (folder / "campaign.toml").write_text(text)
    return load_settings(folder / "campaign.toml").warnings


@pytest.mark.parametrize(
    ("lines", "sensors", "areas"),
    [
        ("", "all", ()),
        ('areas = "all"', (), "all"),
        ('sensors = "roof"', ("roof",), ()),
        ('sensors = [17, "b"]\nareas = ["vale"]', ("17", "b"), ("vale",)),
    ],
)
def test_what_a_threshold_watches(tmp_path, lines, sensors, areas):
    [threshold] = thresholds(tmp_path, FLOOD + lines)
    assert (threshold.minutes, threshold.places) == (60, {"sensor": sensors, "area": areas})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FLOOD.replace("1h", "48h"), "line 4.*from 5min to 24h"),
        (FLOOD.replace("1h", "soon"), "line 4.*from 5min to 24h"),
        (FLOOD.replace("30", "0"), "line 3.*greater than 0"),
        (FLOOD + "sensors = []", "would watch nothing"),
        (FLOOD + "sensor = 'a'", "Did you mean sensors"),
        (FLOOD + FLOOD, 'warnings: 2 thresholds have the name "Flood"'),
        (FLOOD.replace("[[warnings]]", "[warnings]"), "two pairs of brackets"),
    ],
)
def test_a_faulty_threshold_is_explained(tmp_path, text, message):
    with pytest.raises(KurainError, match=message):
        thresholds(tmp_path, text)


def test_check_names_each_threshold_that_can_never_warn(tmp_path):
    folder = make_campaign(tmp_path, dump(step_s=300), settings=FLOOD + 'sensors = ["rof"]\nareas = ["vale"]')
    text = " ".join(kurain("check", folder).text.split())
    assert (
        'warning "Flood": sensors.csv has no sensor rof, so no warning can come from there. Did you mean "roof"?'
        in text
    )
    assert "it watches areas, but there is none. List them in areas.geojson." in text
    assert "Set now_minutes = 5 under [airflow]." in text
