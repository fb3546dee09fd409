"""Find Chromium and its driver, for the browser tests, the benchmarks and the screenshot."""

import os
import shutil
import sys

from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

_INSTALL_ADVICE = """The browser tests need Chromium or Chrome, and its driver on the PATH.
  Debian:   sudo apt-get install chromium chromium-driver
  Fedora:   sudo dnf install chromium chromedriver
  macOS:    brew install --cask google-chrome chromedriver
  Others:   install Chrome, and the chromedriver of the same version from Chrome for Testing"""
_QUIET_FLAGS = (
    "--disable-background-networking",
    "--disable-component-update",
    # The address bar's pop-up is a page of its own, which costs a second to start.
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,"
    "InitialWebUI,PreloadTopChromeWebUI",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
)


def _is_root() -> bool:
    return hasattr(os, "geteuid") and os.geteuid() == 0


def browser_options() -> webdriver.ChromeOptions:
    """Options for a headless Chromium with software 3-D."""
    # Named outright, so that Selenium does not go to the internet for a driver.
    os.environ["SE_CHROMEDRIVER"] = shutil.which("chromedriver") or sys.exit(_INSTALL_ADVICE)
    options = webdriver.ChromeOptions()
    if browser := shutil.which("chromium") or shutil.which("chromium-browser"):
        options.binary_location = browser
    for flag in (
        "--headless",
        "--enable-unsafe-swiftshader",
        "--disable-dev-shm-usage",
        *_QUIET_FLAGS,
    ):
        options.add_argument(flag)
    if _is_root():
        # Chromium refuses to start as root with its sandbox on.
        options.add_argument("--no-sandbox")
    return options


def set_viewport(driver: webdriver.Chrome, width: int = 1366, height: int = 768) -> None:
    size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)


def set_media(driver: webdriver.Chrome, theme: str) -> None:
    """Choose the light or the dark theme, and turn off animation."""
    preferences = {"prefers-color-scheme": theme, "prefers-reduced-motion": "reduce"}
    features = [{"name": name, "value": value} for name, value in preferences.items()]
    driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})


def wait_until_idle(driver: webdriver.Chrome) -> None:
    """Wait until the page has all of its results, and its main figure is drawn."""
    ready = (
        "return document.body.dataset.view == 'idle' && "
        "!!document.querySelector('.panel.problem, .trace, .hm, .gl-container canvas, "
        ".panel.ready .content .ag-row, #library h2')"
    )
    WebDriverWait(driver, 60, 0.02).until(lambda _: driver.execute_script(ready))
