"""Leave a page and come back, by every way there is, and take back what replaced typed work."""

from selenium.webdriver import Keys

import mortality_core as mc
from scripts.chromium import wait_until_idle

RAW = "risk.runs=200&basis.table=raw&basis.improvements=none"
CURVE = "[data-setting='basis.curve'] textarea"
RATE = "[data-setting=transitions] [row-index='0'] [col-id=c3]"


def at(user, path):
    """Waits until that page has opened."""
    here = "return JSON.parse(document.querySelector('.menu .here')?.id ?? '{}').key"
    user.until(lambda: user.run(here) == path and user.run("return location.pathname") == path)
    wait_until_idle(user.driver)


def menu(user, path):
    user.find(f".menu a[id*='\"{path}\"']").click()
    at(user, path)


def retype(box, text):
    box.send_keys(Keys.CONTROL, "a", Keys.NULL, text)


def undo(user, way="Undo"):
    user.tool(way, ".undo-tools")


def keep(user, path):
    menu(user, "/data")
    user.upload(path)
    user.click("Keep")


def test_a_valuation_outlasts_the_menu_back_and_a_reload(user):
    def costs(amount, sex="female"):
        wanted = mc.value(mc.sample("denmark", sex=sex), age=70, amount=amount, interest=0.03)
        user.reads(".sentence", f"costs {wanted.value:,.0f}")

    user.open(f"/valuation?{RAW}&basis.on_curve=true")
    # Left before the box has reported what was typed.
    retype(user.find(CURVE), "1 3%")
    menu(user, "/frailty")
    user.press("sex", "Men")
    menu(user, "/valuation")
    costs(1000, "male")
    assert user.find(CURVE).get_attribute("value") == "1 3%"

    retype(user.centred("[data-setting=amount] input"), "2500")
    user.driver.refresh()
    costs(2500, "male")
    user.driver.back()
    at(user, "/frailty")
    user.driver.back()
    at(user, "/valuation")
    costs(2500, "male")
    assert user.find("#notices").text == ""

    user.tool("Reset", ".undo-tools")
    user.wait_for("amount", "1000")
    assert (user.setting("basis.table"), user.setting("sex")) == ("forecast", "male")
    user.driver.refresh()
    wait_until_idle(user.driver)
    undo(user)
    costs(2500, "male")


def test_the_smoother_outlasts_frailty_and_untouched_settings_follow_the_data(user):
    user.open("/surface?smoothing.age_bandwidth=6")
    # In one turn of the browser's loop, so that the server cannot have answered in between.
    user.run(
        """document.querySelector('[data-setting=rates] input[value=raw]').click();
        document.querySelector('.menu a[href^="/frailty"]').click()"""
    )
    at(user, "/frailty")
    user.pick("population", "Simulated population")
    menu(user, "/smoothing")
    assert user.setting("smoothing.age_bandwidth") == "6"
    menu(user, "/surface")
    found = [user.setting(key) for key in ("population", "rates", "years", "table_year")]
    assert found == ["simulated", "raw", "1900-2020", "2020"]
    assert user.find("#notices").text == ""


def test_a_link_means_what_it_says_whatever_the_tab_remembers(user):
    user.open("/surface?age=80")
    first = user.driver.current_url
    user.press("rates", "Raw")
    user.press("sex", "Men")
    user.wait_for("sex", "male")
    user.open("/surface?age=80")
    assert user.driver.current_url == first
    user.tool("Undo", ".toast")
    user.wait_for("rates", "raw")

    user.open("/frailty?population=simulated")
    user.driver.back()
    at(user, "/surface")
    assert (user.setting("population"), user.setting("rates")) == ("denmark", "raw")


def test_a_model_outlasts_an_upload_and_whatever_replaces_it_can_be_undone(user, tmp_path):
    file = tmp_path / "stays.csv"
    rows = [f"{n},Well,{'Gone' if n % 2 else ''},{40 + n % 9},{55 + n % 17}" for n in range(60)]
    file.write_text("\n".join(["life,from_state,to_state,entry_age,exit_age", *rows]), "utf-8")
    user.open("/multi-state")
    # Left with the cell still open.
    user.centred(RATE).click()
    retype(user.find(f"{RATE} input"), "-6.5 0.055")
    keep(user, file)
    user.click("Go to Multiple states")
    at(user, "/multi-state")
    assert user.setting("study.histories").startswith("histories-")
    typed = user.setting("transitions")
    assert "-6.5 0.055" in typed

    user.click("Use these estimates as the model")
    user.reads("[data-setting=transitions]", "Gone")
    wait_until_idle(user.driver)
    estimated = user.setting("transitions")
    user.thumb("multiple").send_keys(Keys.RIGHT)
    undo(user)
    user.wait_for("transitions", typed)
    assert user.setting("multiple") == "1.05"
    undo(user, "Redo")
    user.wait_for("transitions", estimated)

    user.pick("template", "Alive–dead")
    user.reads("[data-setting=transitions]", "Alive")
    undo(user)
    user.wait_for("transitions", estimated)


def test_a_scenes_link_sets_what_the_scene_shows_and_keeps_the_rest(user):
    user.open("/surface?rates=raw")
    user.find(".menu a[href^='/tour']").click()
    user.reads(".sentence", "Of 100 women")
    user.keys(Keys.RIGHT)
    user.find("[data-setting=year] button")
    wait_until_idle(user.driver)
    user.thumb("year").send_keys(Keys.LEFT)
    user.find(".ways a[href^='/surface']").click()
    at(user, "/surface")
    assert (user.setting("year"), user.setting("rates")) == ("2011", "raw")


def test_data_that_are_gone_give_one_sentence_no_figure_and_a_way_on(user, tmp_path):
    file = tmp_path / "fund.csv"
    rows = [f"{year},{age},{age - 50},1000" for year in range(2010, 2016) for age in range(60, 90)]
    file.write_text("\n".join(["year,age,deaths,exposure", *rows]), "utf-8")
    user.open("/surface?rates=raw&years=1980-1990")
    keep(user, file)
    user.click("Look at fund")
    at(user, "/surface")
    assert (user.setting("years"), user.setting("rates")) == ("2010-2015", "raw")
    own = user.setting("population")
    (stored,) = (tmp_path / "store").rglob(f"{own}.parquet")
    stored.unlink()

    def is_refused_until_other_data_are_chosen():
        user.reads(".unavailable", "has been deleted")
        assert own not in user.find("main").text
        assert user.run("return document.querySelectorAll('[data-panel]').length") == 0
        user.tool("Continue with this", "main")
        user.wait_for("population", "denmark")
        assert (user.setting("years"), user.setting("rates")) == ("1974-2012", "raw")

    user.thumb("age").send_keys(Keys.RIGHT)
    is_refused_until_other_data_are_chosen()
    user.open(f"/surface?population={own}&years=2010-2015&rates=raw", wait=False)
    is_refused_until_other_data_are_chosen()


def test_a_model_follows_a_change_to_shorter_data_and_gets_a_removed_row_back(user):
    user.open("/multi-state?population=simulated")
    user.pick("population", "Denmark")
    user.wait_for("years", "1974-2012")
    model = user.setting("transitions")
    user.centred("[data-setting=transitions] [row-index='2'] [col-id=remove]").click()
    user.until(lambda: user.setting("transitions") != model)
    undo(user)
    user.wait_for("transitions", model)


def test_reset_spares_a_smoother_that_is_not_in_view(user):
    user.open("/smoothing?smoothing.age_bandwidth=6")
    user.find("[aria-label='Years: last']").click()
    user.keys(Keys.LEFT)
    user.wait_for("years", "1974-2011")
    menu(user, "/multi-state")
    user.click("Mortality")
    user.pick("mortality", "Raw rates")
    user.wait_for("mortality", "raw")
    user.tool("Reset", ".undo-tools")
    user.wait_for("years", "1974-2012")
    assert user.setting("smoothing.age_bandwidth") == "6"
