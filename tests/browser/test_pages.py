"""On each page: move a control, see the right number, and reload the link."""

import re

import pytest
from selenium.webdriver import ActionChains, Keys

import mortality_core as mc
from scripts.chromium import wait_until_idle

PAPER = "sex=male&ages=0-98&years=1974-1998&smoothing.neighbours=false"


def assert_reloading_restores_the_view(user):
    link, before = user.driver.current_url, user.find(".sentence").text
    user.driver.refresh()
    wait_until_idle(user.driver)
    user.reads(".sentence", before)
    assert user.driver.current_url == link
    assert user.find("#notices").text == ""


def shows(user, panel, name, x, wanted):
    user.until(lambda: user.drawn(panel, name, x) == pytest.approx(wanted, rel=1e-5))


def test_surface(user):
    user.open(f"/surface?{PAPER}")
    pointer = user.point_at("map", 1986, 70)
    hover = user.plot("map", "p.querySelector('.hovertext').textContent")
    deaths = mc.sample("denmark", sex="male").deaths.loc[70, 1986]
    for part in (
        "Age 70 in 1986",
        "born about 1916",
        f"Deaths: {deaths:,.0f}",
        "Exposure",
        "41.72",
    ):
        assert part in hover
    pointer.click().perform()
    user.wait_for("year", "1986")
    user.reads("[data-panel=cohort] h2", "born in 1916")
    shows(user, "cohort", "Smoothed", 70, 41.71954)
    assert user.thumb("year").get_attribute("aria-valuenow") == "1986"
    assert_reloading_restores_the_view(user)

    for label, kind in (("Contours", "contour"), ("3-D", "surface"), ("Map", "heatmap")):
        user.press("view", label)
        user.until(lambda kind=kind: user.plot("map", "p._fullData[0].type") == kind)


def test_the_3d_surface_turns_without_marking_a_cell_and_its_hover_is_of_one_cell(user):
    user.open("/surface?view=3d")
    canvas = user.centred("[data-panel=map] .gl-container canvas")
    label = "p.querySelector('.hovertext')?.textContent"
    user.until(
        lambda: (
            ActionChains(user.driver).move_to_element(canvas).move_by_offset(15, 5).perform()
            or user.plot("map", label)
        )
    )
    numbers = re.match(
        r"Age (\d+) in (\d+) \(born about (\d+)\)Deaths: ([\d,]+)", user.plot("map", label)
    )
    age, year, born, deaths = (int(number.replace(",", "")) for number in numbers.groups())
    assert (born, deaths) == (year - age, mc.sample("denmark", sex="female").deaths.loc[age, year])

    eye = "p._fullLayout.scene._scene.getCamera().eye.x"
    before = user.plot("map", eye)
    ActionChains(user.driver).click_and_hold().move_by_offset(40, 0).move_by_offset(
        60, 0
    ).release().perform()
    user.until(lambda: user.plot("map", "p.layout.scene.camera?.eye.x"))
    user.thumb("age").send_keys(Keys.RIGHT)
    user.wait_for("age", "71")
    assert user.setting("year") == "2004"
    assert user.plot("map", eye) != pytest.approx(before, abs=0.1)


def test_a_double_click_on_a_map_changes_no_setting(user):
    user.open("/smoothing")
    user.point_at("validation", 7, 7).double_click().perform()
    user.point_at("surface", 1990, 40).click().perform()
    user.wait_for("year", "1990")
    assert user.setting("smoothing.age_bandwidth") == "2"


def test_a_span_closed_up_at_the_end_can_be_dragged_open(user):
    user.open("/surface?years=2012-2012")
    ActionChains(user.driver).click_and_hold(user.thumb("years")).move_by_offset(
        -80, 0
    ).release().perform()
    user.until(lambda: user.setting("years") != "2012-2012")
    assert user.setting("years").endswith("-2012")


def test_smoothing(user):
    user.open(f"/smoothing?{PAPER}&age=90&loss=squared")
    shows(user, "by_year", "Smoothed", 1998, 234.28362)
    user.pick("smoothing.estimator", "Local linear")
    shows(user, "by_year", "Smoothed", 1998, 229.48414)
    user.pick("smoothing.estimator", "Local constant")
    user.wait_for("smoothing.estimator", "local_constant")

    user.point_at("validation", 4, 5).click().perform()
    user.wait_for("smoothing.age_bandwidth", "5")
    assert user.setting("smoothing.year_bandwidth") == "4"
    user.centred(".button-choose").click()
    user.wait_for("smoothing.year_bandwidth", "2.5")
    assert user.thumb("smoothing.age_bandwidth").get_attribute("aria-valuenow") == "2"
    assert_reloading_restores_the_view(user)


def test_a_figure_follows_a_slider_that_is_still_held_and_keeps_its_zoom(user):
    user.open(f"/smoothing?{PAPER}&age=90")
    user.point_at(
        "by_year", 1991, "Math.log10(p._fullData[1].y[17])"
    ).click_and_hold().move_by_offset(-90, 60).release().perform()
    user.until(lambda: user.plot("by_year", "p._fullLayout.xaxis.range[1]") < 1993)
    zoom = user.plot("by_year", "p._fullLayout.xaxis.range")

    thumb = user.thumb("smoothing.year_bandwidth")
    ActionChains(user.driver).click_and_hold(thumb).move_by_offset(60, 0).perform()
    user.until(lambda: thumb.get_attribute("aria-valuenow") != "3")
    data = mc.sample("denmark", sex="male").select(ages=(0, 98), years=(1974, 1998))
    wanted = mc.smooth(data, year_bandwidth=float(thumb.get_attribute("aria-valuenow"))).rates
    shows(user, "by_year", "Smoothed", 1990, 1000 * wanted.loc[90, 1990])
    ActionChains(user.driver).release().perform()
    assert user.plot("by_year", "p._fullLayout.xaxis.range") == zoom


def test_bands(user):
    user.open(f"/bands?{PAPER}&age=59&verdict=smoothed")
    user.find("[data-setting=lifelong] label").click()
    user.thumb("age").send_keys(Keys.RIGHT)
    user.reads(
        ".sentence", "at 60 up to 99 rose by 1.1 years between 1974 and 1998, on rates smoothed"
    )
    shows(user, "band", "Estimate", 1998, 18.2072)
    user.reads("[data-panel=intervals]", "17.07")
    user.wait_for("age", "60")
    assert_reloading_restores_the_view(user)


def test_frailty(user):
    user.open("/frailty")
    user.thumb("from_age").send_keys(Keys.RIGHT)
    user.press("baseline", "Gompertz")
    user.wait_for("baseline", "gompertz")
    data = mc.sample("denmark", sex="female").select(ages=(41, 99), years=(2012, 2012))
    fit = mc.fit_frailty(data, baseline="gompertz")
    user.reads("[data-panel=comparison]", f"{fit.deviance:,.2f}")
    shows(user, "hazards", "Population", 90, 1000 * fit.table.loc[90, "hazard"])
    user.centred(".button-choose").click()
    user.wait_for("bandwidth", f"{mc.visual_test(fit).bandwidth:g}")
    assert_reloading_restores_the_view(user)


def test_windows(user):
    user.open("/windows")
    user.thumb("horizon").send_keys(Keys.LEFT)
    user.wait_for("horizon", "9")
    found = mc.backtest(mc.sample("denmark", sex="female"), to_age=99, basis="period", horizon=9)
    shows(user, "errors", "Fixed window", 7, found.errors.loc[7, "mae"])
    user.point_at("map", 1995, 8).click().perform()
    user.reads("[data-panel=fit] h2", "8 years up to 1995")
    user.wait_for("fit_window", "8")
    assert_reloading_restores_the_view(user)


def test_forecast(user):
    user.open("/forecast?paths=200&rivals=")
    user.pick("forecast.model", "Lee–Carter")
    user.wait_for("forecast.model", "lee_carter")
    box = user.centred("[data-setting='forecast.weights'] input")
    data = mc.sample("denmark", sex="female").select(ages=(50, 98))
    typed = {"2011-2012:0": {2011: 0, 2012: 0}, Keys.BACKSPACE * 20: None}
    for keys, weights in typed.items():
        box.send_keys(keys, Keys.ENTER)
        wanted = mc.fit(data, weights=weights).forecast(horizon=30).values(age=65)[2042]
        shows(user, "fan", "Forecast", 2042, wanted)
        user.wait_for("forecast.weights", weights and "2011-2012: 0")
    assert_reloading_restores_the_view(user)
    user.tool("Cohort table as q (CSV)")
    assert (
        user.downloaded("*cohort*.csv").read_text(encoding="utf-8").splitlines()[-1][:5] == "120,1"
    )


def test_small_population(user):
    user.open("/small-population?paths=200")
    user.thumb("halvings").send_keys(Keys.RIGHT)
    user.reads(".sentence", "In a simulated 1 in 2 of the women")
    half = mc.sample("denmark", sex="female").select(ages=(20, 98)).thinned(0.5)
    shows(
        user, "fan", "Forecast", 2042, mc.fit_saint(half).forecast(horizon=30).values(age=65)[2042]
    )
    user.wait_for("halvings", "1")
    assert_reloading_restores_the_view(user)


def test_valuation(user):
    user.open(
        "/valuation?risk.runs=200&basis.on_curve=true&basis.table=raw&basis.improvements=none"
    )
    box = user.find("[data-setting='basis.curve'] textarea")
    box.send_keys(Keys.CONTROL, "a", Keys.NULL, "1 3%")
    wanted = mc.value(mc.sample("denmark", sex="female"), age=70, amount=1000, interest=0.03)
    user.reads(".sentence", f"costs {wanted.value:,.0f}")
    user.press("step", "Capital")
    user.wait_for("step", "capital")
    user.edit("risk.correlations", 1, 1, "3")
    user.edit("risk.correlations", 2, 1, "4")
    user.reads(".sentence", "the capital is 5.00%")
    user.edit("risk.correlations", 2, 3, "2")
    user.reads(".sentence", "must lie between")
    user.edit("risk.correlations", 2, 3, "1")
    user.reads(".sentence", "the capital is 7.00%")
    # A table and a plot that were made only when their step was chosen follow too.
    user.reads("[data-panel=contributions] .content", "7.000%")
    user.until(lambda: "7.00%" in user.plot("aggregate", "p?.textContent ?? ''"))
    wait_until_idle(user.driver)
    assert_reloading_restores_the_view(user)


def test_a_model_is_edited_saved_and_opened_again(user):
    def boxes():
        return user.plot("diagram", "p.layout.annotations.map(a => a.text).join('')")

    user.open("/multi-state?template=alive")
    user.edit("transitions", 1, 0, "Alive")
    user.reads("#sentence", "needs two states")
    user.edit("transitions", 1, 1, "Lapsed")
    user.until(lambda: "Lapsed" in boxes())
    user.centred("[data-setting=transitions] [row-index='1'] [col-id=c2]").click()
    user.find(".ag-cell .ag-picker-field-wrapper")
    if not user.run("return !!document.querySelector('.ag-select-list')"):
        user.keys(Keys.ENTER)
    user.find(".ag-select-list-item").click()
    user.edit("transitions", 1, 3, "50")
    user.reads("#sentence", "0.0 years")
    user.tool("Save the model", "main")
    file = user.downloaded("model.json")
    user.centred("[data-setting=transitions] [row-index='1'] .remove").click()
    user.until(lambda: "Lapsed" not in boxes())
    user.run("HTMLInputElement.prototype.click = () => {}")
    user.tool("Open a model", "main")
    user.find("main input[type=file]").send_keys(str(file))
    user.reads("#sentence", "0.0 years")
    user.click("Reset to the template")
    user.until(lambda: "Lapsed" not in boxes())
