"""The tour, the glossary, and accessibility."""

from importlib import resources

import pytest
from selenium.webdriver import ActionChains, Keys

from scripts.chromium import set_viewport
from tests.viewing import PAGES, QUICK

AXE = resources.files("selenium_axe_python").joinpath("axe-core", "axe.min.js")
SERIOUS = """return axe.run({{resultTypes: ['violations'], ...{}}})
    .then(found => found.violations
    .filter(each => ['serious', 'critical'].includes(each.impact))
    .map(each => [each.id, each.nodes.slice(0, 3).map(node => node.html.slice(0, 200))]))"""
THEME = "return document.documentElement.dataset.mantineColorScheme"
SWITCH = "[aria-label*=dark]"
SETTLED = """const tables = document.querySelectorAll('.panel.ready:not(:has(.dash-graph))');
return document.body.dataset.view == 'idle'
    && [...tables].every(panel => panel.querySelector('.ag-cell'))
    && !document.getAnimations().some(each => each.playState == 'running')"""


def test_the_start_page_leads_to_the_tour_whose_years_play(user):
    user.open("/?sex=male&years=2000-2012")
    user.find(".ways a").click()
    user.reads(".sentence", "Of 100 men aged 65")
    user.keys(Keys.RIGHT)
    user.reads(".sentence", "In 2012")
    user.click("Play")
    user.until(lambda: "In 200" in user.find(".sentence").text)
    user.reads(".sentence", "In 2012")
    user.reads("[data-setting=year] .motion", "Play")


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


def serious_in_both_themes(user):
    def switch():
        before = user.run(THEME)
        user.run("document.querySelector(arguments[0]).click()", SWITCH)
        user.until(lambda: user.run(THEME) != before and user.run(SETTLED))

    user.until(lambda: user.run(SETTLED))
    found = user.run(SERIOUS.format("{}"))
    switch()
    # A theme changes only colours.
    return found + user.run(SERIOUS.format("{runOnly: ['color-contrast', 'link-in-text-block']}"))


@pytest.mark.parametrize("half", [0, 1])
def test_no_route_has_a_serious_fault_for_axe_or_is_wider_than_a_phone(user, half):
    found = {}
    for path in ["/data", *PAGES][half::2]:
        set_viewport(user.driver)
        user.open(path + QUICK.get(path, "").replace("&", "?", 1))
        user.run(AXE.read_text(encoding="utf-8"))
        found[path] = serious_in_both_themes(user)
        set_viewport(user.driver, 390, 844)
        user.until(lambda: user.run("return document.documentElement.scrollWidth") <= 390)
    assert {path: faults for path, faults in found.items() if faults} == {}


def test_axe_finds_nothing_serious_while_presenting_or_in_a_dialog_and_can_find_a_fault(user):
    user.open("/tour/noise")
    user.run(AXE.read_text(encoding="utf-8"))
    user.keys("p")
    user.find(".remote")
    assert serious_in_both_themes(user) == []
    user.tool("Exit", ".remote")
    user.tool("Show the Python")
    user.find("dialog pre")
    assert serious_in_both_themes(user) == []
    user.run("document.querySelector('dialog').append(document.createElement('button'))")
    assert user.run(SERIOUS.format("{}"))
