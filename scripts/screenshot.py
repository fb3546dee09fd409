"""Remake the README's screenshot."""

import tempfile
from pathlib import Path

from selenium import webdriver

from mortality_ui.application import create_app
from mortality_ui.config import Config
from scripts.chromium import browser_options, set_viewport, wait_until_idle
from scripts.serving import serving

TARGET = Path(__file__).parents[1] / "docs" / "surface.png"


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as cache,
        serving(create_app(Config((), Path(cache), Path(cache, "store")))) as url,
        webdriver.Chrome(browser_options()) as driver,
    ):
        set_viewport(driver)
        driver.get(f"{url}/surface?rates=both")
        wait_until_idle(driver)
        driver.save_screenshot(TARGET)


if __name__ == "__main__":
    main()
