"""Every page answers on its first screen, and no tab has text that overlaps or is cut off."""

import pytest
from selenium.webdriver import Keys

from pages.multi_state import controls as states
from pages.portfolio import settings as portfolio
from pages.valuation import controls as valuation
from scripts.chromium import set_viewport
from tests.browser.looking import below_the_fold, each_tab, text_faults, wait_until_drawn
from tests.viewing import PAGES, QUICK

STEPS = {"/portfolio": portfolio.STEPS, "/valuation": valuation.STEPS, "/multi-state": states.STEPS}
LINKS = [
    f"{path}?v=1{QUICK.get(path, '')}{step}"
    for path in PAGES
    for step in [f"&step={name}" for name in STEPS.get(path, ())] or [""]
]


@pytest.mark.parametrize("link", LINKS)
def test_each_tab_fits_the_first_screen_and_its_text_can_be_read(user, link):
    user.open(link)
    driver = user.driver
    faults = {tab: below_the_fold(driver) + text_faults(driver) for tab in each_tab(driver)}
    assert {tab: found for tab, found in faults.items() if found} == {}


@pytest.mark.parametrize("path", [path for path, page in PAGES.items() if page.kind == "analysis"])
def test_the_first_tab_can_be_read_on_a_phone(user, path):
    set_viewport(user.driver, 390, 800)
    user.open(f"{path}?v=1{QUICK.get(path, '')}")
    wait_until_drawn(user.driver)
    assert text_faults(user.driver) == []


def test_the_checks_see_faults_that_are_planted(user):
    user.open("/forecast?paths=200")
    wait_until_drawn(user.driver)
    user.run("""
        const cut = { width: "90px", overflow: "hidden", whiteSpace: "nowrap" };
        Object.assign(document.querySelector("h1").style, cut);
        document.querySelector("[data-panel] .caption").style.marginTop = "-18px";
        document.querySelector(".page > header").style.marginTop = "500px";
    """)
    faults = " ".join(text_faults(user.driver) + below_the_fold(user.driver))
    assert all(fault in faults for fault in ("is cut off", "overlaps", "below the fold"))


def open_tab(user):
    return user.run("return document.querySelector('#tabs [aria-selected=true]').textContent")


def tab_of(path, panel_id):
    return next(panel.tab for panel in PAGES[path].panels if panel.id == panel_id)


def test_a_tab_is_in_the_link_and_is_kept_on_leaving_and_reloading(user):
    user.open("/forecast?paths=200")
    first, wanted = open_tab(user), tab_of("/forecast", "residuals")
    assert user.plot("fan", "p !== null")
    assert user.run("return document.querySelector('[data-panel=residuals] .dash-graph')") is None
    user.click(wanted)
    user.until(lambda: user.setting("panel"))
    address = user.driver.current_url
    assert tab_of("/forecast", user.setting("panel")) == wanted != first

    user.find(".menu a[href*='/surface']").click()
    user.reads("h1", PAGES["/surface"].question)
    user.find(".menu a[href*='/forecast']").click()
    user.reads("[data-panel=residuals]:not(.closed) h2", "")
    user.until(lambda: user.driver.current_url == address)
    user.driver.refresh()
    wait_until_drawn(user.driver)
    assert open_tab(user) == wanted

    user.find("#tabs [aria-selected=true]").send_keys(Keys.HOME)
    user.wait_for("panel", None)
    assert open_tab(user) == first


@pytest.mark.parametrize("start", ["/forecast?paths=200", "/surface"])
def test_a_pin_opens_the_tab_that_holds_its_panel(user, start):
    user.open(start)
    pin = {"title": "Old", "link": "/forecast?v=1&paths=200", "panel": "means"}
    pins = {"kind": "mortality-explorer-pins", "format": 1, "pins": [pin]}
    user.run("localStorage.setItem(arguments[0].kind, JSON.stringify(arguments[0]))", pins)
    user.tool("Pinned views", "nav")
    user.tool("Open", "dialog")
    user.find("[data-panel=means].ready .js-plotly-plot")
    assert open_tab(user) == tab_of("/forecast", "means")


def test_a_sliders_value_can_be_typed_by_keyboard_after_a_skip_link(user):
    user.open("/surface")
    user.keys(Keys.TAB)
    assert user.driver.switch_to.active_element.text == "Skip to the answer"
    user.keys(Keys.ENTER)
    assert user.driver.switch_to.active_element.get_attribute("id") == "sentence"

    user.find("[data-setting=years] .readout").send_keys(Keys.ENTER)
    user.keys("1980-1999", Keys.ENTER)
    user.wait_for("years", "1980-1999")
    assert user.thumb("years").get_attribute("aria-valuenow") == "1980"
    user.keys(Keys.ENTER, "1066", Keys.ENTER)
    user.reads("#notices", "“Years” cannot be “1066”")
    assert user.setting("years") == "1980-1999"
    user.tool("Undo", "aside")
    user.wait_for("years", "1974-2012")
