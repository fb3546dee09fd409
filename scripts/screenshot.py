"""Remake the README's screenshots."""

import tempfile
from pathlib import Path

from selenium import webdriver

from mortality_ui.app.config import Config
from mortality_ui.application import create_app
from scripts.chromium import browser_options, set_media, set_viewport, wait_until_idle
from scripts.serving import serving

FOLDER = Path(__file__).parents[1] / "docs" / "screenshots"
VIEWS = {
    "surface": ("/surface", "light"),
    "tour": ("/tour/chance?halvings=4", "light"),
    "forecast": ("/forecast?sex=male", "dark"),
}


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as cache,
        serving(create_app(Config((), Path(cache), Path(cache, "store")))) as url,
        webdriver.Chrome(browser_options()) as driver,
    ):
        set_viewport(driver)
        for name, (link, theme) in VIEWS.items():
            set_media(driver, theme)
            driver.get(url + link)
            wait_until_idle(driver)
            driver.save_screenshot(FOLDER / f"{name}.png")


if __name__ == "__main__":
    main()
