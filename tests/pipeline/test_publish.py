import re
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from kurain_core import __version__
from kurain_core.days import Span
from kurain_core.errors import KurainError
from kurain_core.pipeline.publish import publish, write_report
from kurain_core.pipeline.workspace import Workspace
from tests.support.made_store import START, gauge, link, made_store


def page(work):
    return Path(publish(work)).read_text()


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
    assert re.findall(r'(?:src|href)="(\w+)', html) == ["data", "data"]


def test_a_dry_gauge_gives_no_zero_scores(tmp_path):
    html = page(made_store(tmp_path, [link([0] * 120)], gauge([0] * 12)))
    assert "stayed dry" in html and html.count("<td>undefined</td>") == 4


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
