import threading

from selenium.webdriver import Keys

from mortality_core.portfolio.sample import scheme_extract
from mortality_ui.library.data_page import controller
from mortality_ui.library.store.staging import MAX_BYTES
from scripts.chromium import wait_until_idle
from tests.writing import saved


def rows(header, line):
    cells = [(year, age) for year in range(2000, 2004) for age in range(60, 70)]
    return "\n".join([header, *(line.format(year=year, age=age) for year, age in cells)])


def test_from_a_question_to_a_kept_population_on_another_page(user, tmp_path):
    text = rows("Region;Year;Age;Deaths;Population", "<b>Ås</b>;{year};{age};20;1000")
    user.open("/data")
    user.upload(*saved(tmp_path, town_csv=text))
    user.reads(".banner.ask", "on what date")
    user.click("Population at the year’s end")
    user.reads("#preview .banner.good", "ages 60–69, 2001–2003")
    user.reads(".totals", "30,000")
    user.find("#preview .hm")
    user.choose("Measure of exposure", "Population at mid-year")
    user.reads(".totals", "40,000")
    user.click("Keep")
    user.reads("#outcome", "<b>Ås</b> is kept")
    assert not user.find("#preview").is_displayed()
    user.find(".menu a[href^='/smoothing?population=own-']").click()
    user.reads("#sentence", " ")
    user.until(lambda: user.setting("years") == "2000-2003")
    assert user.find(".bar input").get_attribute("value") == "<b>Ås</b> (yours)"
    assert [link.text for link in user.driver.find_elements("css selector", ".menu .here")] == [
        "Smoothing"
    ]


def test_changing_roles_mends_swapped_columns(user, tmp_path):
    user.open("/data")
    user.upload(*saved(tmp_path, a_csv=rows("year,age,deaths,exposure", "{year},{age},1000,20")))
    user.reads(".banner.bad", "look swapped")
    user.choose("Role of deaths", "Exposure")
    user.reads(".banner.bad", "no deaths")
    user.choose("Role of exposure", "Deaths")
    user.reads(".totals", "40,000")
    user.click("Discard all")
    user.until(lambda: not user.find("#preview").is_displayed())
    # The roles went with the file.
    user.upload(*saved(tmp_path, a_csv=rows("year,age,deaths,exposure", "{year},{age},20,2000")))
    user.reads(".totals", "80,000")


def test_a_pasted_block_is_kept_renamed_shared_and_deleted(user):
    user.open("/data")
    paste = """
        const clipboardData = new DataTransfer();
        clipboardData.setData("text/plain", arguments[0]);
        document.body.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true}));
    """
    user.run(paste, "Age\tDeaths\tExposure\n64\t10\t1 000,5\n65\t12\t900\n")
    user.reads(".banner.ask", "Which year")
    user.find("input[data-field=year]").send_keys("2019", Keys.ENTER)
    user.reads("#preview .banner.good", "ages 64–65, 2019")
    user.find("input[data-field=year]").send_keys(Keys.BACKSPACE, "5", Keys.TAB)
    user.reads("#preview .banner.good", "ages 64–65, 2015")
    user.find("input[data-field=name]").send_keys(
        Keys.CONTROL, "a", Keys.NULL, "Scheme", Keys.ENTER
    )
    user.reads("#library", "Scheme")
    user.click("Rename")
    user.find("input[data-field=new-name]").send_keys(" B", Keys.ENTER)
    user.reads("#library", "Scheme B")
    user.click("Share")
    link = user.find(".sharing-link input").get_attribute("value")
    owner = user.driver.get_cookie("mortality-explorer")

    user.driver.delete_all_cookies()
    user.open("/data")
    user.reads("#library", "No populations yet")
    user.open(link.removeprefix(user.url))
    assert user.find(".bar input").get_attribute("value") == "Scheme B (shared)"

    user.driver.add_cookie(owner)
    user.open("/data")
    user.click("Download all")
    archive = user.downloaded("mortality-library-*.zip")
    user.click("Delete")
    user.click("Delete for good")
    user.reads("#library", "No populations yet")
    user.upload(archive)
    user.click("Restore these")
    user.reads("#outcome", "Restored Scheme B.")
    user.reads("#library", "Scheme B")


def test_a_renamed_table_keeps_its_settings_and_its_link(user, tmp_path):
    rates = "age,Women 2008\n" + "".join(f"{age},0.05\n" for age in range(20, 121))
    user.open("/data")
    user.upload(*saved(tmp_path, rates_csv=rates))
    user.choose("These files hold", "Standard tables")
    user.reads("#preview .banner.good", "1 table")
    user.click("Keep")
    link = user.find("#outcome a").get_attribute("href")
    user.click("Rename")
    box = "input[data-field=new-name]"
    user.find(box).send_keys(Keys.CONTROL, "a", Keys.NULL, " ", Keys.ENTER)
    user.reads(".data-set .form", "A table needs a name")
    user.find(box).send_keys(Keys.CONTROL, "a", Keys.NULL, "<b>Men</b> 1950", Keys.ENTER)
    user.reads("#library", "<b>Men</b> 1950")
    menus = (f'input[aria-label="{label}: <b>Men</b> 1950"]' for label in ("Base year", "For"))
    assert [user.find(menu).get_attribute("value") for menu in menus] == ["2008", "Women"]
    user.open(link.removeprefix(user.url))
    assert "<b>Men</b> 1950" in user.find("[data-setting=basis] input").get_attribute("value")


def test_a_file_over_the_limit_is_refused_before_it_is_sent(user, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    user.open("/data")
    user.find("input.choose-files").send_keys(str(tmp_path / "huge.csv"))
    user.reads("#uploading", "over the limit, and nothing was sent")
    assert not (tmp_path / "store").exists()


def test_from_an_extract_with_a_question_to_a_checked_model(user, tmp_path):
    table = scheme_extract(3000, 0).drop(columns="planted")
    table.loc[table["status"] == "alive", "end date"] = ""
    user.open("/data")
    user.upload(*saved(tmp_path, members_csv=table.to_csv(index=False)))
    user.reads(".banner.ask", "no date of exit")
    user.find(".banner.ask button").click()
    user.reads("#preview .banner.good", f"{len(table):,} records")
    user.click("Keep")
    user.reads("#outcome", "members is kept")
    user.find("#outcome a").click()
    user.reads("#sentence", f"{len(table):,}")
    user.driver.find_element("xpath", "//label[normalize-space()='4. Check']").click()
    user.reads("#sentence", "five tests of fit")
    wait_until_idle(user.driver)


def test_a_long_reading_can_be_cancelled(user, tmp_path, monkeypatch):
    released, real = threading.Event(), controller._read_files
    monkeypatch.setattr(
        controller, "_read_files", lambda *given: released.wait(30) and real(*given)
    )
    (path,) = saved(tmp_path, a_csv=rows("year,age,deaths,exposure", "{year},{age},20,2000"))
    user.open("/data")
    user.find("input.choose-files").send_keys(str(path))
    user.until(lambda: user.find(".loading button").is_displayed())
    user.find(".loading button").click()
    user.until(lambda: not user.find(".uploading").is_displayed())
    released.set()
    user.open("/data")
    assert not user.find("#preview").is_displayed()
