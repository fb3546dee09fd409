"""Exports, pins and presentation."""

import json
import struct
from xml.etree import ElementTree

from selenium.webdriver import Keys

from scripts.chromium import set_viewport, wait_until_idle
from tests.ui.exports.reading import body_of, book_of, rows_of
from tests.viewing import PAGES

SHOWN = "return [...document.querySelectorAll('nav, [data-panel], [data-setting]')]" + (
    ".filter(e => e.checkVisibility()).map(e => e.dataset.panel ?? e.dataset.setting ?? 'menu')"
)


def test_exports_follow_the_controls_and_keep_a_name_as_text(user):
    user.open("/smoothing?population=TAGS")
    user.thumb("smoothing.age_bandwidth").send_keys(Keys.RIGHT)
    user.tool("Excel workbook")
    book = book_of(user.downloaded("*.xlsx").read_bytes())
    link = next(row[1] for row in book["About"].values if row[0] == "Link")
    assert link == user.driver.current_url
    assert "age_bandwidth=2&" not in link
    user.tool("Rates as q (CSV)")
    rows = rows_of(user.downloaded("*-q.csv").read_bytes())
    assert tuple(map(float, rows[71])) == body_of(book["q"])[71]

    panel = "[data-panel=by_age]"
    user.tool("Picture (SVG)", panel)
    words = " ".join(ElementTree.parse(user.downloaded("*.svg")).getroot().itertext())
    assert user.find(f"{panel} h2").text in words
    assert "<b>%{x}</b> & co (TAGS), women. Source: Human Mortality Database" in words
    user.tool("Picture (PNG)", panel)
    assert struct.unpack(">I", user.downloaded("*.png").read_bytes()[16:20]) == (1840,)

    user.driver.set_permissions("clipboard-read", "granted")
    user.tool("Copy link")
    user.reads(".toast", "Link copied")
    assert user.run("return navigator.clipboard.readText()") == link
    user.tool("Show the Python")
    user.reads("dialog pre", 'mc.read_population("TAGS.csv", sex="female")')
    user.tool("TAGS.csv", "dialog")
    assert rows_of(user.downloaded("TAGS.csv").read_bytes())[1][0] == "<b>%{x}</b> & co"


def test_the_report_draws_every_figure_offline(user):
    user.open("/surface?view=3d")
    figures = sum(not panel.is_table for panel in PAGES["/surface"].panels)
    user.tool("Report (HTML)")
    report = user.downloaded("*.html")
    user.assert_nothing_came_from_outside()
    user.driver.get(report.as_uri())
    user.find("body[data-drawn]")
    drawn = "return [...document.images].filter(image => image.naturalWidth).length"
    user.until(lambda: user.run(drawn) == figures)
    assert user.run("return performance.getEntriesByType('resource').length") == 0


def test_a_presenter_steps_through_the_tour_and_leaves(user):
    set_viewport(user.driver, 1280, 720)
    user.open("/tour/lifespan?sex=male")
    user.keys("p")
    user.reads(".remote", "1 of 8")
    user.keys(Keys.PAGE_DOWN)
    user.reads("h1", "on a map")
    user.keys(Keys.RIGHT, Keys.RIGHT)
    user.reads(".remote", "4 of 8")
    user.keys(Keys.PAGE_UP)
    user.reads(".remote", "3 of 8")
    user.reads("[data-panel=curve] h2", "men aged 40")
    wait_until_idle(user.driver)
    assert sorted(user.run(SHOWN)) == ["curve", "year_bandwidth"]
    assert user.plot("curve", "p._fullLayout.xaxis.tickfont.size") >= 18
    assert user.run("return document.documentElement.scrollHeight") <= 720
    user.keys(Keys.ESCAPE)
    user.until(lambda: "menu" in user.run(SHOWN))


def test_pins_are_titled_reordered_saved_opened_and_presented(user):
    for link, within, label, title in [
        ("/tour/lifespan?age=70", "main header", "Pin", "<b>First</b>"),
        ("/surface?table_year=1998", "[data-panel=life_table]", "Pin this", "=Second"),
    ]:
        user.open(link)
        user.tool(label, within)
        user.find("dialog input").send_keys(title, Keys.ENTER)
        user.reads(".toast", "Pinned")
    user.tool("Pinned views", "nav")
    user.tool("Move down", "dialog")
    user.tool("Save as a file", "dialog")
    saved = user.downloaded("pins.json")
    content = json.loads(saved.read_bytes())
    assert content["format"] == 1
    assert [pin["title"] for pin in content["pins"]] == ["=Second", "<b>First</b>"]

    user.run("localStorage.clear()")
    user.open("/")
    user.tool("Pinned views", "nav")
    user.find("dialog [type=file]").send_keys(str(saved))
    user.reads(".toast", "Pins added: 2")
    user.tool("Present these", "dialog")
    user.reads("[data-presented]", "Life table for 1998")
    user.reads("#pin-title", "=Second")
    user.keys(Keys.PAGE_DOWN)
    user.reads("#pin-title", "<b>First</b>")
    user.reads(".sentence", "aged 70")
