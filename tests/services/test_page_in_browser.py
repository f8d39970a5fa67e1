"""The pages in a real Airflow and a real browser. Screenshots are left in pytest's temporary folder."""

import httpx
import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select

from kurain_airflow.local.server import admin_password
from tests.support.airflow_ui import api_server, find, logged_in, open_from_sidebar, wait
from tests.support.markup import every_address
from tests.support.stored_update import HOUR_MM, store_update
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
    store_update(campaign)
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
    found = every_address("b_Troubled_b", "silent")
    absent = ["/kurain/docs", "/kurain/openapi.json", "/kurain/nothing", "/kurain/static/nothing"]
    expected = dict.fromkeys(found, 200) | {"/kurain/": 307} | dict.fromkeys(absent, 404)
    with httpx.Client(base_url=home.address, trust_env=False, timeout=60) as client:
        assert {client.get(path).status_code for path in expected} == {401}
        for wrong in ({"Authorization": "Bearer wrong"}, {"Cookie": "_token=wrong"}):
            assert {client.get(path, headers=wrong).status_code for path in expected} <= {401, 403}
        token = client.post("/auth/token", json={"username": "admin", "password": admin_password(home)})
        bearer = {"Authorization": f"Bearer {token.json()['access_token']}"}
        assert {path: client.get(path, headers=bearer).status_code for path in expected} == expected
        assert 'kurain_campaign_up{campaign="b_Troubled_b"} 1.0' in client.get("/kurain/metrics", headers=bearer).text


def test_the_sidebar_opens_the_network(page, home):
    assert find(page, "h1").text == "<b>Troubled</b>"
    assert {each.text for each in page.find_elements(By.CSS_SELECTOR, "#attention tbody th")} == set(FAULTY)
    assert MARKUP in [each.text for each in page.find_elements(By.CSS_SELECTOR, ".grid th a")]
    assert not page.find_elements(By.TAG_NAME, "img")
    loaded = page.execute_script("return performance.getEntriesByType('resource').map(each => each.name)")
    assert sorted(loaded) == [f"{home.address}/kurain/static/{name}" for name in ("maps.css", "page.css", "page.js")]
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
    find(page, "#attention").find_element(By.LINK_TEXT, "silent").click()
    find(page, "form a").click()
    wait(page, lambda _: "2024-06-09" in page.execute_script("return location.search"))
    page.execute_script("location.search = '?id=silent&day=2024-06-07'")
    find(page, ".chart .line.series-0")
    shoot(page, home, f"sensor-{theme}")


def test_a_cell_opens_its_sensor_and_day(page):
    strip = find(page, "#grid").find_element(By.LINK_TEXT, PATHLIKE).find_element(By.XPATH, "../../td/*")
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


def script(page, text):
    return page.execute_script(f"return {text}")


def shown_frame(page):
    return script(page, "document.querySelector('image[visibility=visible]').dataset.frame")


def test_the_now_page_loops_and_shows_new_rain_without_losing_the_readers_place(page, home):
    campaign = home.folder.parent / "campaigns/troubled"
    store_update(campaign)
    page.find_element(By.LINK_TEXT, "Now").click()
    find(page, "image[visibility=visible]")
    wait(page, lambda _: int(shown_frame(page)) < 8)
    find(page, ".loop button").click()
    paused_at = find(page, ".loop output").text
    find(page, "summary").click()
    find(page, "input[type=search]").send_keys("half a na")

    store_update(campaign, HOUR_MM | {"dry": 7.25})
    wait(page, lambda _: "7.2" in script(page, "document.getElementById('sensors').textContent"))
    assert (find(page, ".loop button").text, find(page, ".loop output").text) == ("Play", paused_at)
    assert find(page, "details p").is_displayed()
    assert script(page, "document.activeElement.value") == "half a na"
    assert find(page, "#sensors tbody th").text == MARKUP
    assert find(page, ".unheard").value_of_css_property("stroke") == "rgb(107, 107, 107)"
    assert not page.find_elements(By.TAG_NAME, "img")
    assert not [each for each in page.get_log("browser") if each["level"] == "SEVERE" and "/now" in each["message"]]
    shoot(page, home, "now")


def test_on_a_phone_the_now_page_fits_keeps_still_and_ages_without_its_server(browser, home):
    store_update(home.folder.parent / "campaigns/troubled")
    cdp = browser.execute_cdp_cmd
    cdp("Emulation.setDeviceMetricsOverride", {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": False})
    cdp("Emulation.setEmulatedMedia", {"features": [{"name": "prefers-reduced-motion", "value": "reduce"}]})
    browser.get(f"{home.address}{CAMPAIGN}/now")
    assert script(browser, "document.documentElement.scrollWidth") <= 390
    assert (find(browser, ".loop button").text, shown_frame(browser)) == ("Play", "11")
    assert not find(browser, "#stale").is_displayed()
    cookies = cdp("Network.getCookies", {})["cookies"]
    try:
        cdp("Network.clearBrowserCookies", {})
        wait(browser, lambda _: find(browser, "#logged-out").is_displayed())
        cdp("Network.enable", {})
        cdp("Network.setBlockedURLs", {"urls": ["*/now"]})
        wait(browser, lambda _: find(browser, "#unanswered").is_displayed())
        browser.execute_script("const real = Date.now; Date.now = () => real() + 3 * 3600000")
        wait(browser, lambda _: "The newest data is 3 h old" in find(browser, "#stale").text)
        assert "grayscale" in find(browser, ".card").value_of_css_property("filter")
        shoot(browser, home, "now-old")
    finally:
        browser.get("about:blank")
        cdp("Network.setBlockedURLs", {"urls": []})
        cdp("Network.setCookies", {"cookies": cookies})
        cdp("Emulation.clearDeviceMetricsOverride", {})
        cdp("Emulation.setEmulatedMedia", {})
