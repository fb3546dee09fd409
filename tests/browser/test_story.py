"""The tour, the glossary, and accessibility."""

from importlib import resources

import pytest
from selenium.webdriver import ActionChains, Keys

from scripts.chromium import set_media
from tests.viewing import PAGES

AXE = resources.files("selenium_axe_python").joinpath("axe-core", "axe.min.js")
SERIOUS = """return axe.run().then(found => found.violations
    .filter(each => ['serious', 'critical'].includes(each.impact))
    .map(each => [each.id, each.nodes.slice(0, 3).map(node => node.html.slice(0, 200))]))"""


def test_the_start_page_leads_to_the_tour_whose_years_play(user):
    user.open("/?sex=male&years=2000-2012")
    user.find(".ways a").click()
    user.reads(".sentence", "Of 100 men aged 65")
    user.keys(Keys.RIGHT)
    user.reads(".sentence", "In 2012")
    user.click("Play")
    user.until(lambda: "In 200" in user.find(".sentence").text)
    user.reads(".sentence", "In 2012")
    user.reads("[data-setting=year] button", "Play")


def test_reruns_appear_one_by_one_and_the_band_last(user):
    user.open("/tour/chance")
    user.click("Replay")
    delays = user.plot(
        "band", "p.getAnimations({subtree: true}).map(each => each.effect.getTiming().delay)"
    )
    assert len(set(delays)) == 30 + 1


def test_a_term_is_explained_on_hover_and_on_focus(user):
    user.open("/bands")
    term = user.find(".sentence .term")
    ActionChains(user.driver).move_to_element(term).perform()
    user.reads("[role=tooltip]", "average number of years")
    user.keys(Keys.ESCAPE)
    user.until(lambda: not user.driver.find_elements("id", "explanation"))
    user.run("document.querySelector('[data-command=present]').focus()")
    user.keys(Keys.TAB)
    user.reads("[role=tooltip]", "average number of years")
    assert term.get_attribute("aria-describedby") == "explanation"


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_axe_finds_nothing_serious_on_any_route(user, theme):
    set_media(user.driver, theme)
    found = {}
    for path in ["/data", *PAGES]:
        user.open(path)
        user.until(
            lambda: user.run("return !document.querySelector('.ag-root:not(:has(.ag-cell))')")
        )
        user.run(AXE.read_text(encoding="utf-8"))
        found[path] = user.run(SERIOUS)
    user.keys("p")
    user.reads(".remote", "1 of")
    found["presenting"] = user.run(SERIOUS)
    user.tool("Exit", ".remote")
    user.tool("Show the Python")
    user.find("dialog pre")
    found["dialog"] = user.run(SERIOUS)
    assert {path: faults for path, faults in found.items() if faults} == {}
    user.run("document.querySelector('dialog').append(document.createElement('button'))")
    assert user.run(SERIOUS)
