import threading

import pytest
from selenium.webdriver import Keys

from mortality_core.smoothing import bootstrap
from mortality_ui.execution import context
from scripts.chromium import wait_until_idle
from tests.viewing import finish_jobs


def test_the_bar_carries_over_and_back_restores_the_page(user):
    user.open("/surface")
    user.pick("population", "Simulated population")
    user.wait_for("years", "1900-2020")
    user.press("sex", "Men")
    user.press("rates", "Raw")
    user.wait_for("rates", "raw")
    user.find("nav a[href^='/smoothing']").click()
    user.wait_for("loss", "deviance")
    assert (user.setting("population"), user.setting("sex")) == ("simulated", "male")
    user.reads(".sentence", "Simulated data.")
    user.driver.back()
    user.wait_for("rates", "raw")
    user.find("[data-panel=map] .small-print summary").click()
    user.reads("[data-panel=map] .notes", "not smoothed")


def test_a_bad_link_gives_a_message_as_text_and_the_default(user):
    user.open("/bands?replicates=99999999999&age=<img src=x>")
    user.reads("#notices", "The default is used: 1,000")
    user.reads("#notices", "<img src=x>")
    user.reads(".sentence", "life expectancy at 60 rose")
    user.open("/nowhere", wait=False)
    user.reads("h1", "Page not found")


@pytest.fixture
def slow_bootstrap(monkeypatch):
    """Each block of replicates takes a while, until the returned event is set."""
    hurry, redraw = threading.Event(), bootstrap.redraw
    monkeypatch.setattr(bootstrap, "redraw", lambda *given: (hurry.wait(0.1), redraw(*given))[1])
    # Waiting takes no processor time, which is what sends work to a job.
    monkeypatch.setattr(context, "MAX_REQUEST_SECONDS", 0)
    yield hurry
    hurry.set()
    finish_jobs()


def test_slow_work_shows_progress_leaves_the_sliders_live_and_can_be_cancelled(
    user, slow_bootstrap
):
    user.open("/bands?quantity=hazard&replicates=10000", wait=False)
    user.reads(".job.working", "Computing")
    user.until(
        lambda: float(user.find(".job [role=progressbar]").get_attribute("aria-valuenow")) > 0
    )
    user.thumb("level").send_keys(Keys.LEFT)
    user.reads("[data-setting=level] .readout", "94%")

    user.find(".button-cancel").click()
    user.reads("[data-panel=band]", "Cancelled")
    user.until(lambda: not any(thread.name == "job" for thread in threading.enumerate()))
    slow_bootstrap.set()
    user.find(".button-resume").click()
    user.reads(".sentence", "death rate at 60 fell")
    wait_until_idle(user.driver)


def test_the_theme_reaches_the_figures(user):
    user.open("/smoothing")
    before = user.plot("by_age", "p._fullLayout.paper_bgcolor")
    user.find("#theme").click()
    user.until(lambda: user.plot("by_age", "p._fullLayout.paper_bgcolor") != before)
