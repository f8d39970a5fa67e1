"""What opens a report, and the bases of its tables, against figures worked out by hand."""

import base64
import gzip
import html
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kurain_core.days import Span
from kurain_core.pipeline.publish.publish import publish
from kurain_core.pipeline.publish.reporting import Reporter
from kurain_core.report.methods import MEANINGS
from kurain_core.report.sections import SECTIONS
from tests.support.made_store import START, gauge, link, made_store

MAPS = ("rain_map", "site_map", "areas", "map_scores", "events")
# A day of 20 light hours, a heavy one, a violent one and two dry ones: 120 mm.
GAUGE_MM = [2] * 20 + [20, 60, 0, 0]


@pytest.fixture(scope="module", autouse=True)
def without_maps():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("kurain_core.report.page.SECTIONS", [name for name in SECTIONS if name not in MAPS])
        yield


def hourly_link(rain_mm_h, **options):
    return link(np.repeat(rain_mm_h, 6), "10min", **options)


def hourly_gauge(rain_mm, **options):
    return gauge(np.repeat(rain_mm, 6) / 6, **options)


def report_of(work):
    reporter = Reporter(work, Span())
    return reporter.report(reporter.first, reporter.last)


def part(report, name):
    return report.page.decode().partition(f'<section id="{name}">')[2].partition("</section>")[0]


def words(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


@pytest.fixture(scope="module")
def two_dishes(tmp_path_factory):
    """They catch 108 and 132 mm: too much in light rain, and too little in heavy."""
    links = [
        hourly_link([3] * 20 + [12, 36, 0, 0], sensor_id="south"),
        hourly_link([4] * 20 + [8, 44, 0, 0], sensor_id="north"),
    ]
    folder = tmp_path_factory.mktemp("two")
    return report_of(made_store(folder, links, hourly_gauge(GAUGE_MM), distances_km={"north": 3.5}))


def test_the_verdict_gives_how_much_when_where_and_what_cancels(two_dishes):
    verdict = words(part(two_dishes, "verdict"))
    assert verdict.startswith("The median link measured 120 mm of rain in 24 hours of data.")
    for sentence in (
        "21:00 to 22:00 UTC on 1 May 2024, with 40 mm on the median link and up to 44 mm",
        "at north in the north of the network (44.03°N, 9.00°E): 132 mm. Least was at south: 108 mm",
        "off by −10% and +10%: 108 and 132 mm against 120 mm",
        "errors that cancel",
        "too much in light rain (+75%: 70 mm against 40 mm)",
        "too little in heavy rain (−50%: 10 mm against 20 mm) and in violent rain (−33%: 40 mm against 60 mm)",
    ):
        assert sentence in verdict
    assert "Scatter of link against gauge" in part(two_dishes, "verdict")


def test_errors_of_one_sign_are_not_said_to_cancel(tmp_path):
    report = report_of(made_store(tmp_path, [hourly_link(np.array(GAUGE_MM) / 2)], hourly_gauge(GAUGE_MM)))
    assert "50% less rain than its gauge: 60 mm against 120 mm" in report.headline
    assert "cancel" not in part(report, "verdict")


@pytest.mark.parametrize("name", ["intensity_classes", "agreement_by_intensity"])
def test_hours_and_millimetres_are_both_of_the_mean_pair(two_dishes, name):
    classes = two_dishes.tables[name].to_pandas()
    expected = [[2, 2, 0, 0], [20, 20, 40, 70], [1, 1, 20, 10], [1, 1, 60, 40]]
    np.testing.assert_allclose(classes[["steps", "hours", "gauge_mm", "link_mm"]], expected, rtol=1e-5)
    np.testing.assert_allclose(classes.bias[1:], [0.75, -0.5, -1 / 3], rtol=1e-5)


def test_types_steps_and_views_each_keep_one_base(two_dishes):
    tables = {name: table.to_pandas() for name, table in two_dishes.tables.items()}
    types = tables["rain_types"][["steps", "hours", "gauge_mm", "link_mm"]].sum()
    np.testing.assert_allclose(types, [132, 22, 120, 120], rtol=1e-5)
    hourly = tables["steps"].set_index("step_s").loc[3600]
    assert [hourly.pairs, hourly.steps, hourly.gauge_mm, hourly.link_mm] == pytest.approx([2, 48, 240, 240])
    for name in ("scores", "agreement"):
        assert tables[name].set_index("sensor_id").bias.to_dict() == pytest.approx({"south": -0.1, "north": 0.1})
    for name in ("paired_days", "rainy_days"):
        np.testing.assert_allclose(tables[name][["gauge_mm", "link_mm"]].mean(), [120, 120], rtol=1e-5)


def test_a_link_that_was_mostly_silent_does_not_pass_for_dry(tmp_path):
    links = [hourly_link([1] * 24, sensor_id="a"), hourly_link([2] * 24, sensor_id="b")]
    links.append(hourly_link([0] * 2, sensor_id="c"))
    report = report_of(made_store(tmp_path, links, distances_km={"b": 9}))
    assert report.tables["network_days"]["median_rain_mm"].to_pylist() == pytest.approx([36])
    assert "measured 36 mm" in report.headline
    assert "Least was at a: 24 mm" in words(part(report, "verdict"))


def test_one_wild_step_sets_neither_the_quantile_plot_nor_its_slope(tmp_path):
    gauge_mm_h = np.linspace(1, 8, 48)
    link_mm_h = np.append(gauge_mm_h[:-1] / 2, 900)
    work = made_store(tmp_path, [link(link_mm_h.repeat(3), "10min")], gauge(gauge_mm_h.repeat(3) / 6))
    report = report_of(work)
    assert report.tables["quantile_slopes"]["slope_without_highest"].to_pylist() == pytest.approx([0.5], rel=1e-4)
    quantiles, ratio = part(report, "quantiles").split("</figure>")[:2]
    assert max(map(float, re.findall(r">([\d.]+)</text>", quantiles))) < 10
    # On an axis from 0 to 2, a ratio of a half is three quarters of the way down.
    assert "Link ÷ gauge" in ratio
    assert set(re.findall(r",(\d+)h0", ratio)) == {"750"}


def test_what_does_not_apply_is_left_out_and_methods_are_defined_first(two_dishes):
    page = words(two_dishes.page.decode().partition("<body>")[2])
    assert "ΔG" not in page
    assert page.partition(" standard ")[2].startswith(f"takes {MEANINGS['standard']}")
    assert MEANINGS["dual"] not in page


def test_each_line_has_its_own_colour(two_dishes):
    colours = re.findall(r'class="(?:line|bold)" color="(#\w+)"', part(two_dishes, "curves").split("</figure>")[0])
    assert len(set(colours)) == len(colours) == 3


@pytest.mark.parametrize("with_gauge", [True, False])
def test_months_show_how_much_of_them_was_covered(tmp_path, with_gauge):
    start = START + pd.Timedelta("30D")
    readings = hourly_gauge([2] * 96, start=start) if with_gauge else None
    report = report_of(made_store(tmp_path, [hourly_link([1] * 96, start=start)], readings))
    rows = ("2024-06 10% 144.0 72.0 −50%", "2024-05 3% 48.0 24.0") if with_gauge else ("06 10% 72.0", "05 3% 24.0")
    assert all(row in words(part(report, "months")) for row in rows)


@pytest.mark.parametrize("most_plain_bytes", [1_000_000, 0])
def test_a_page_by_itself_holds_its_csv_files(two_dishes, monkeypatch, most_plain_bytes):
    monkeypatch.setattr("kurain_core.report.page.MOST_PLAIN_BYTES", most_plain_bytes)
    name, encoded = re.search(r'download="(\S+)" href="data:[^,]+,([^"]+)"', part(two_dishes, "network")).groups()
    content = base64.b64decode(encoded)
    assert name == ("links.csv" if most_plain_bytes else "links.csv.gz")
    links = pd.read_csv(io.BytesIO(content if most_plain_bytes else gzip.decompress(content)))
    assert links.rain_mm.tolist() == pytest.approx([132, 108])


def test_each_published_page_links_to_its_own_tables(tmp_path):
    # Within one month, one report is stored both as the campaign's and as the month's.
    name = '<a data-csv="nothing">'
    reports = Path(publish(made_store(tmp_path, [hourly_link([1] * 6, sensor_id=name)], hourly_gauge([1] * 6)))).parent
    for file in ("campaign.html", "monthly/2024-05.html", "daily/2024-05-01.html"):
        page = reports / file
        targets = [(page.parent / href).resolve() for href in re.findall(r'<a href="([^#"]+)"', page.read_text())]
        assert reports.resolve() / "tables" / page.stem / "scores.csv" in targets
        assert all(target.is_file() for target in targets)
        assert "<a data-csv" not in page.read_text()
