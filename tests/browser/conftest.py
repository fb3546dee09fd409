import re
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import pytest
from dash.testing.browser import Browser
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait

from mortality_ui.app.config import Config
from mortality_ui.application import create_app
from scripts.chromium import browser_options, set_viewport, wait_until_idle
from scripts.serving import serving
from tests.browser.looking import wait_until_drawn
from tests.viewing import stop_sweepers


def pytest_setup_options():
    return browser_options()


class User:
    def __init__(self, browser, url, downloads):
        self.url, self.downloads = url, downloads
        browser.driver.execute_cdp_cmd(
            "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(downloads)}
        )
        self.driver, self.find = browser.driver, browser.find_element
        self.run = browser.driver.execute_script

    def until(self, condition):
        WebDriverWait(self.driver, 60, 0.02).until(lambda _: condition())

    def open(self, link, wait=True):
        self.assert_nothing_came_from_outside()
        self.driver.get(self.url + link)
        if wait:
            wait_until_idle(self.driver)

    def setting(self, key):
        """As the address bar has it."""
        return parse_qs(urlsplit(self.driver.current_url).query).get(key, [None])[0]

    def wait_for(self, key, value):
        self.until(lambda: self.setting(key) == value)
        wait_until_idle(self.driver)

    def reveal(self, selector):
        """Open the tab that holds a panel, or anything in one."""
        script = "return document.querySelector(arguments[0])?.closest('.closed')?.dataset.panel"
        if panel := self.run(script, re.match(r"(\[[^]]*\]|\S)+", selector)[0]):
            self.run("explorer.view.showPanel(arguments[0])", panel)
            wait_until_drawn(self.driver)

    def reads(self, selector, words):
        self.reveal(selector)
        script = "return document.querySelector(arguments[0])?.innerText ?? ''"
        self.until(lambda: words in self.run(script, selector))

    def centred(self, selector):
        self.reveal(selector)
        element = self.find(selector)
        self.run("arguments[0].scrollIntoView({block: 'center'})", element)
        return element

    def thumb(self, key):
        self.reveal(f"[data-setting='{key}']")
        return self.find(f"[data-setting='{key}'] [role=slider]")

    def press(self, key, label):
        control = self.centred(f"[data-setting='{key}']")
        control.find_element("xpath", f".//label[.='{label}']").click()

    def pick(self, key, label):
        self.centred(f"[data-setting='{key}'] input").click()
        self._option(label)

    def edit(self, key, row, column, text):
        cell = f"[data-setting='{key}'] [row-index='{row}'] [col-id=c{column}]"
        self.centred(cell).click()
        self.find(f"{cell} input").send_keys(Keys.CONTROL, "a", Keys.NULL, text, Keys.ENTER)

    def _option(self, label):
        options = f"//*[@role='option'][.='{label}']"
        self.until(
            lambda: any(o.is_displayed() for o in self.driver.find_elements("xpath", options))
        )
        next(o for o in self.driver.find_elements("xpath", options) if o.is_displayed()).click()

    def choose(self, spoken, label):
        """From a menu on the Data page."""
        self.centred(f'input[aria-label="{spoken}"]').click()
        self._option(label)

    def click(self, label):
        wait_until_idle(self.driver)
        path = f"//main//*[self::button or self::summary or self::a][.='{label}']"
        self.until(lambda: self.driver.find_elements("xpath", path))
        element = self.driver.find_element("xpath", path)
        if panel := self.run("return arguments[0].closest('.closed')?.dataset.panel", element):
            self.reveal(f"[data-panel={panel}]")
        self.run("arguments[0].scrollIntoView({block: 'center'})", element)
        element.click()

    def tool(self, label, within="main header"):
        """A button that may be in a drop-down, or in a dialog."""
        self.reveal(within)
        path = f".//button[.='{label}' or @aria-label='{label}']"
        self.until(lambda: self.find(within).find_elements("xpath", path))
        button = self.find(within).find_element("xpath", path)
        for summary in button.find_elements("xpath", "ancestor::details/summary"):
            self.run("arguments[0].scrollIntoView({block: 'center'})", summary)
            summary.click()
        self.run("arguments[0].scrollIntoView({block: 'center'})", button)
        button.click()

    def keys(self, *keys):
        ActionChains(self.driver).send_keys(*keys).perform()

    def downloaded(self, pattern):
        self.until(lambda: [path for path in self.downloads.glob(pattern) if path.stat().st_size])
        return next(self.downloads.glob(pattern))

    def upload(self, *paths):
        self.find("input.choose-files").send_keys("\n".join(map(str, paths)))
        self.reads("#preview", paths[-1].name)
        wait_until_idle(self.driver)

    def plot(self, panel, expression):
        """JavaScript on the drawn plot `p`."""
        selector = f"[data-panel={panel}] .js-plotly-plot"
        self.reveal(selector)
        return self.run(
            f"const p = document.querySelector(arguments[0]); return {expression}", selector
        )

    def drawn(self, panel, name, x):
        trace = f"p._fullData?.find(t => t.name == '{name}')"
        return self.plot(panel, f"{trace}?.y[{trace}.x.indexOf({x})]")

    def point_at(self, panel, x, y):
        area = self.centred(f"[data-panel={panel}] .nsewdrag")
        axes = "p._fullLayout.xaxis", "p._fullLayout.yaxis"
        offsets = (
            self.plot(panel, f"{axis}.l2p({value}) - {axis}._length / 2")
            for axis, value in zip(axes, (x, y), strict=True)
        )
        ActionChains(self.driver).move_to_element_with_offset(area, *map(round, offsets)).perform()
        self.find(f"[data-panel={panel}] .hovertext")
        return ActionChains(self.driver)

    def assert_nothing_came_from_outside(self):
        asked = self.run("return performance.getEntriesByType('resource').map(r => r.name)")
        assert [url for url in asked if not url.startswith(self.url)] == []


@pytest.fixture(scope="session")
def chromium():
    """Shared, like the address, since fetching and compiling the scripts again takes seconds."""
    with Browser("chrome", options=[browser_options()], percy_run=False) as browser:
        yield browser


@pytest.fixture(scope="session")
def site():
    """One address, which serves whichever app was last put there."""
    site = SimpleNamespace(app=None, server=lambda *request: site.app.server(*request))
    with serving(site) as site.url:
        yield site


@pytest.fixture
def user(chromium, site, made_up_folder, warm_cache, tmp_path):
    """Every test also shows that there was no console error and no outside request."""
    site.app = create_app(Config((made_up_folder,), warm_cache, tmp_path / "store"))
    driver = chromium.driver
    home = driver.current_window_handle
    driver.switch_to.new_window("tab")
    set_viewport(driver)
    user = User(chromium, site.url, tmp_path / "downloads")
    yield user
    try:
        errors = chromium.get_logs()
        user.assert_nothing_came_from_outside()
        assert errors == []
    finally:
        driver.close()
        driver.switch_to.window(home)
        kept = {"origin": site.url, "storageTypes": "cookies,local_storage"}
        driver.execute_cdp_cmd("Storage.clearDataForOrigin", kept)
        stop_sweepers()
