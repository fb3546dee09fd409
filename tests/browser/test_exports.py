"""What leaves the browser says what it is: pins, pictures and flagged tables."""

import json
from xml.etree import ElementTree

from scripts.chromium import set_media
from tests.ui.exports.reading import WILD, Report

STORED = "return JSON.parse(localStorage.getItem('mortality-explorer-pins')).pins"
SVG = "{http://www.w3.org/2000/svg}"


def pin(user):
    user.tool("Pin")
    user.tool("Pin it", "dialog")
    user.reads(".toast", "Pinned")


def contrast(one, other):
    """Of two colours written as #rrggbb or rgb(), by WCAG 2."""

    def luminance(colour):
        is_hex = colour.startswith("#")
        parts = bytes.fromhex(colour[1:]) if is_hex else json.loads(f"[{colour[4:-1]}]")
        shares = [part / 255 for part in parts]
        light = [s / 12.92 if s <= 0.04045 else ((s + 0.055) / 1.055) ** 2.4 for s in shares]
        return 0.2126 * light[0] + 0.7152 * light[1] + 0.0722 * light[2]

    darker, lighter = sorted(map(luminance, (one, other)))
    return (lighter + 0.05) / (darker + 0.05)


def test_pin_takes_the_figure_of_the_step_on_screen(user):
    user.open("/multi-state?step=competing")
    pin(user)
    user.press("step", "Price")
    pin(user)
    assert [each["panel"] for each in user.run(STORED)] == ["incidence", "reserves"]
    user.tool("Pinned views", "nav")
    user.tool("Report (HTML)", "dialog")
    report = Report(user.downloaded("pinned-views.html").read_bytes())
    assert user.find("[data-panel=reserves] h2").text in report.text
    assert "Interest: 2%" in report.text


def test_a_dark_picture_and_a_table_say_that_a_forecast_is_not_credible(user):
    set_media(user.driver, "dark")
    user.open(WILD)
    user.tool("Picture (SVG)", "[data-panel=improvement]")
    picture = ElementTree.parse(user.downloaded("*-not-credible-improvement.svg")).getroot()
    lines = picture.findall(f"{SVG}text")
    words = " ".join(line.text for line in lines)
    assert user.find("[data-panel=improvement] .caption").text in words
    for said in ("This forecast is not credible", "Model: M7", "Ages fitted: 0–98"):
        assert said in words
    assert "Paths simulated" not in words
    ground = picture.find(f"{SVG}rect").get("fill")
    assert contrast(ground, "#000000") < 2
    assert min(contrast(line.get("fill"), ground) for line in lines) >= 4.5

    user.tool("Close", ".toast")
    user.tool("Rates as q (CSV)")
    user.downloaded("*-not-credible-period-table-*.csv")
    user.reads(".toast[role=alert]", "This forecast is not credible")
