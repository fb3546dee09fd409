"""What a designer would wince at: an answer below the fold, and text that overlaps or is cut."""

from pathlib import Path

from selenium.webdriver.support.wait import WebDriverWait

from scripts.chromium import wait_until_idle

_CHECKS = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")


def _check(driver, name):
    return driver.execute_script(f"{_CHECKS}; return {name}()")


def wait_until_drawn(driver):
    """Until every open figure has been drawn at the size of its box."""
    wait_until_idle(driver)
    WebDriverWait(driver, 30, 0.05).until(lambda _: _check(driver, "isDrawn"))
    driver.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")


def text_faults(driver):
    return _check(driver, "textFaults")


def below_the_fold(driver):
    return _check(driver, "belowTheFold")


def each_tab(driver):
    """Open each of the page's tabs in turn, and give its label."""
    wait_until_drawn(driver)
    labels = [
        tab.get_attribute("textContent")
        for tab in driver.find_elements("css selector", "#tabs button")
    ]
    if not labels:
        yield ""
    for number, label in enumerate(labels, start=1):
        tab = f"document.querySelector('#tabs button:nth-child({number})')"
        if driver.execute_script(f"return {tab}.ariaSelected") != "true":
            driver.execute_script(f"{tab}.click()")
            wait_until_drawn(driver)
        yield label
