"""A report written with --out, in a real browser: on a phone, through its links, and on paper."""

import os
import shutil

import numpy as np
import pytest
from selenium import webdriver

from kurain_core.pipeline.publish.publish import write_report
from tests.support.airflow_ui import FLAGS, find, wait
from tests.support.made_store import gauge, link, made_store

FOLDED_TABLE_SHOWS = "return document.querySelector('#scores table').checkVisibility()"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    links = [link(np.repeat([3] * 22 + [12, 36], 60), sensor_id=name) for name in ("a", "b")]
    work = made_store(folder, links, gauge(np.repeat([2] * 22 + [20, 60], 6) / 6), distances_km={"b": 3})
    write_report(work, folder / "report.html")
    return folder


@pytest.fixture(scope="module")
def browser(folder):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.add_experimental_option("prefs", {"download.default_directory": str(folder / "downloads")})
    for flag in [*FLAGS.split(), "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={folder / 'chromium'}"]:
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as browser:
        yield browser


@pytest.fixture
def page(folder, browser):
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "screen"})
    browser.get("about:blank")
    browser.get((folder / "report.html").as_uri())
    return browser


@pytest.mark.parametrize(("width", "height"), [(390, 844), (1280, 720)])
def test_the_main_figures_are_on_the_first_screen(page, width, height):
    screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    plots = page.execute_script("return [...document.querySelectorAll('#verdict .plot')]")
    assert [plot.rect["y"] + plot.rect["height"] <= height for plot in plots] == [True, True]
    assert page.execute_script("return document.documentElement.scrollWidth") <= width


def test_a_link_opens_a_fold_and_its_csv_downloads(page, folder):
    assert not page.execute_script(FOLDED_TABLE_SHOWS)
    find(page, "nav a[href='#scores']").click()
    wait(page, lambda _: page.execute_script(FOLDED_TABLE_SHOWS))
    find(page, "#scores a[download]").click()
    saved = folder / "downloads" / "scores.csv"
    wait(page, lambda _: saved.exists() and saved.read_text().startswith("gauge_id,sensor_id"))


def test_folds_are_open_in_print(page):
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    assert page.execute_script(FOLDED_TABLE_SHOWS)
