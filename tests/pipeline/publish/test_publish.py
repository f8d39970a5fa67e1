import re
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from kurain_core import __version__
from kurain_core.days import Span
from kurain_core.errors import KurainError
from kurain_core.pipeline.publish.publish import publish, report_page, write_report
from kurain_core.pipeline.workspace.workspace import Workspace
from tests.support.made_store import START, gauge, link, made_store, put


def page(work):
    return report_page(work).decode()


def test_the_verdict_and_what_is_missing(tmp_path):
    links = [
        link([9] * 60 + [0] * 60, method="dual"),
        link([3] * 60 + [0] * 60, best=False),
        link([0] * 10, start=START + pd.Timedelta("3D"), method="dual"),
    ]
    html = page(made_store(tmp_path, links, gauge([1] * 6 + [0] * 6), distances_km={"dish": 10, "silent": 20}))
    for words in (
        "The link measured 50% more rain than its gauge",
        "+50% by the dual method and −50% by the standard",
        "10.0 km away",
        "2024-05-02 to 2024-05-03",
        "it sent nothing",
        f"kurain {__version__}",
    ):
        assert words in html
    assert set(re.findall(r'(?:src|href)="(#|\w+)', html)) == {"data", "#"}


def test_a_dry_gauge_gives_no_zero_scores(tmp_path):
    html = page(made_store(tmp_path, [link([0] * 120)], gauge([0] * 12)))
    scores = html.partition("Scores, with their")[2].partition("</table>")[0]
    assert "stayed dry" in html and scores.count(">undefined</td>") == 4


def test_without_gauges_the_network_stands_alone(tmp_path):
    html = page(made_store(tmp_path, [link([7] * 60)]))
    assert "measured 7 mm" in html and 'id="network"' in html and 'id="scores"' not in html


def test_names_stay_text(tmp_path):
    name = "\"'><script>$\\x{$ {{7*7}}"
    html = page(made_store(tmp_path, [link([6] * 60, sensor_id=name)], gauge([1] * 6, gauge_id=name)))
    assert "<script" not in html and "&lt;script&gt;$\\x{$ {{7*7}}" in html and 'id="curves"' in html


def test_a_span_has_its_own_report(tmp_path):
    work = made_store(tmp_path, [link([1] * 1440 + [2] * 1440)])
    part = Path(publish(work, Span(first=date(2024, 5, 2))))
    assert part == tmp_path / "store/reports/2024-05-02_2024-05-02.html"
    assert "measured 48 mm" in part.read_text()


def test_refusals(tmp_path):
    work = made_store(tmp_path, [link([0])])
    with pytest.raises(KurainError, match=r"\.html"):
        write_report(work, tmp_path / "report.pdf")
    with pytest.raises(KurainError, match="no rain yet"):
        publish(Workspace(tmp_path, tmp_path / "empty"))


def test_addresses_stay_off_the_page_and_settings_are_on_it(tmp_path):
    made_store(tmp_path, [link([1] * 10)])
    with (tmp_path / "campaign.toml").open("a") as file:
        file.write('[retrieval]\nwet_antenna_db = 0.37\n[gauges]\nsource = "sftp://someone@localhost/private"\n')
    html = page(Workspace(tmp_path))
    assert "wet_antenna_db&nbsp;=&nbsp;0.37" in html and "weights whose digest" in html and "someone" not in html


def test_publishing_redoes_only_what_changed(tmp_path, monkeypatch):
    monkeypatch.setattr("kurain_core.report.page.SECTIONS", ("scores",))
    start, name = START + pd.Timedelta("30D"), "=1+1"
    links = [link([6] * 288, "10min", start, sensor_id=name)]
    work = made_store(tmp_path, links, gauge([2] * 288, start=start))
    reports = Path(publish(work)).parent

    def redone():
        before = work.objects.versions("reports/")
        publish(work)
        after = work.objects.versions("reports/")
        return {Path(key).stem for key in after if key.endswith(".html") and after[key] != before.get(key)} - {"index"}

    targets = re.findall(r'href="([^"]+)"', (reports / "index.html").read_text())
    assert all((reports / target).is_file() for target in targets)
    assert [target for target in targets if target.endswith(".html")] == [
        "campaign.html",
        *(f"monthly/2024-{month}.html" for month in ("06", "05")),
        *(f"daily/2024-{day}.html" for day in ("06-01", "05-31")),
    ]
    table = pd.read_csv(reports / "tables/2024-05/scores.csv")
    assert table[["sensor_id", "gauge_mm", "link_mm", "bias"]].values.tolist() == [["'=1+1", 288, 144, -0.5]]
    assert redone() == set()

    put(work, "gauges", date(2024, 6, 1), gauge([1] * 144, start=start + pd.Timedelta("1D")))
    assert redone() == {"campaign", "2024-06", "2024-06-01"}
    (reports / "tables/2024-05-31/scores.csv").unlink()
    assert redone() == {"2024-05-31"}
    (tmp_path / "radar").mkdir()
    (tmp_path / "radar/new.csv").write_text("time,sensor_id,rain_mm\n")
    assert redone() == {"campaign", "2024-05", "2024-06"}
    work.results.remove("retrieve", date(2024, 6, 1))
    publish(work)
    assert not [key for key in work.objects.versions("reports/") if "2024-06" in key]
