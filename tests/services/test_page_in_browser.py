"""The network page in a real Airflow and a real browser. Screenshots are left in pytest's temporary folder."""

import httpx
import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select

from kurain_airflow.local.server import admin_password
from tests.support.airflow_ui import api_server, find, logged_in, open_from_sidebar, wait
from tests.support.troubled import FAULTY, MARKUP, PATHLIKE, make_troubled

CAMPAIGN = "/kurain/campaigns/b_Troubled_b"
ACTIVE_REPORT = """<!doctype html><meta http-equiv="refresh" content="0;url=campaign.html">
<h1 id="index">Untouched</h1><script>document.querySelector("h1").textContent = "Ran"</script>
<a id="next" href="campaign.html">Campaign</a>"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    campaign = make_troubled(folder / "campaigns" / "troubled")
    reports = campaign / "store" / "reports"
    (reports / "index.html").rename(reports / "published.html")
    (reports / "index.html").write_text(ACTIVE_REPORT)
    with api_server(folder / "airflow", campaign.parent) as home:
        yield home


@pytest.fixture(scope="module")
def browser(home):
    with logged_in(home) as browser:
        yield browser


@pytest.fixture
def page(home, browser):
    browser.get(home.address)
    open_from_sidebar(browser)
    find(browser, "#reports")
    return browser


def shoot(page, home, name):
    page.save_screenshot(home.folder.parent / f"{name}.png")


def test_every_route_needs_airflows_login(home):
    found = [
        "/kurain/static/page.css",
        f"{CAMPAIGN}/",
        f"{CAMPAIGN}/sensor?id=silent",
        f"{CAMPAIGN}/reports/index.html",
    ]
    absent = ["/kurain/docs", "/kurain/openapi.json", "/kurain/nothing", "/kurain/static/nothing"]
    expected = {"/kurain/": 307} | dict.fromkeys(found, 200) | dict.fromkeys(absent, 404)
    with httpx.Client(base_url=home.address, trust_env=False, timeout=60) as client:
        assert {client.get(path).status_code for path in expected} == {401}
        for wrong in ({"Authorization": "Bearer wrong"}, {"Cookie": "_token=wrong"}):
            assert {client.get(path, headers=wrong).status_code for path in expected} <= {401, 403}
        token = client.post("/auth/token", json={"username": "admin", "password": admin_password(home)})
        bearer = {"Authorization": f"Bearer {token.json()['access_token']}"}
        assert {path: client.get(path, headers=bearer).status_code for path in expected} == expected


def test_the_sidebar_opens_the_network(page, home):
    assert find(page, "h1").text == "<b>Troubled</b>"
    assert {each.text for each in page.find_elements(By.CSS_SELECTOR, "#attention tbody th")} == set(FAULTY)
    assert MARKUP in [each.text for each in page.find_elements(By.CSS_SELECTOR, ".grid th a")]
    assert not page.find_elements(By.TAG_NAME, "img")
    loaded = page.execute_script("return performance.getEntriesByType('resource').map(each => each.name)")
    assert sorted(loaded) == [f"{home.address}/kurain/static/page.{kind}" for kind in ("css", "js")]
    # Chromium warns about the sandbox of Airflow's own frame. Script errors and blocked loads are severe.
    assert not [each for each in page.get_log("browser") if each["level"] == "SEVERE" and "/kurain/" in each["message"]]


@pytest.mark.parametrize(("theme", "paper"), [("dark", "rgba(15, 22, 38, 1)"), ("light", "rgba(255, 255, 255, 1)")])
def test_it_follows_airflows_theme(page, home, theme, paper):
    page.execute_script("localStorage.setItem('theme', arguments[0])", theme)
    page.get(home.address)
    open_from_sidebar(page)
    find(page, "#reports")
    assert find(page, "body").value_of_css_property("background-color") == paper
    shoot(page, home, f"network-{theme}")
    page.execute_script("window.scrollTo(0, document.body.scrollHeight)")
    shoot(page, home, f"network-end-{theme}")
    page.find_element(By.LINK_TEXT, "silent").click()
    find(page, "form a").click()
    wait(page, lambda _: "2024-06-09" in page.execute_script("return location.search"))
    page.execute_script("location.search = '?id=silent&day=2024-06-07'")
    find(page, ".chart .line.series-0")
    shoot(page, home, f"sensor-{theme}")


def test_a_cell_opens_its_sensor_and_day(page):
    strip = page.find_element(By.LINK_TEXT, PATHLIKE).find_element(By.XPATH, "../../td/*")
    page.execute_script("arguments[0].scrollIntoView({block: 'center'})", strip)
    # The middle of the third of ten days.
    ActionChains(page).move_to_element_with_offset(strip, -strip.size["width"] // 4, 0).perform()
    assert find(page, "#readout").text == f"{PATHLIKE}, 2024-06-03: complete, 100% of the day usable"
    ActionChains(page).click().perform()
    for drawn in (".level", ".baseline", ".wet", ".series-0", ".series-1"):
        assert find(page, f".chart {drawn}").size["width"] > 0
    assert find(page, "h1").text == f"{PATHLIKE} 2024-06-03 (UTC)"
    Select(find(page, "select")).select_by_visible_text(MARKUP)
    find(page, "button").click()
    wait(page, lambda _: page.execute_script("return document.title").startswith(MARKUP))


def test_a_report_runs_nothing_and_its_links_work(page):
    page.find_element(By.LINK_TEXT, "index.html").click()
    assert find(page, "#index").text == "Untouched"
    find(page, "#next").click()
    assert find(page, "#verdict").text


def test_a_monthly_report_opens_its_folds_and_downloads_its_tables(page, home):
    page.find_element(By.LINK_TEXT, "monthly/2024-06.html").click()
    find(page, "nav a[href='#network']").click()
    link = find(page, "#network a[href$='.csv']")
    wait(page, lambda _: link.is_displayed())
    page.execute_script("arguments[0].scrollIntoView({block: 'center'})", link)
    link.click()
    stored = home.folder.parent / "campaigns/troubled/store/reports/tables/2024-06/links.csv"
    saved = home.folder / "downloads" / "links.csv"
    wait(page, lambda _: saved.exists() and saved.read_bytes() == stored.read_bytes())
    saved.unlink()


def test_a_reports_csv_link_downloads_its_file(page, home):
    page.find_element(By.LINK_TEXT, "published.html").click()
    link = find(page, "a[href$='campaign/links.csv']")
    link.find_element(By.XPATH, "../summary").click()
    page.execute_script("arguments[0].scrollIntoView({block: 'center'})", link)
    link.click()
    stored = home.folder.parent / "campaigns/troubled/store/reports/tables/campaign/links.csv"
    saved = home.folder / "downloads" / "links.csv"
    wait(page, lambda _: saved.exists() and saved.read_bytes() == stored.read_bytes())
