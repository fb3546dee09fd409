"""A pytest plugin: which tests are slow, and one line on those that were skipped."""

import os
import shutil
from collections import Counter
from pathlib import Path

import pytest

BROWSER_TESTS = Path(__file__).with_name("browser")


def pytest_configure(config):
    config.addinivalue_line(
        "markers",
        "slow: left out of `make check`. For a sweep, a simulation study, or a test that needs a "
        "browser, Redis, nginx, gunicorn or the validation data.",
    )


# First, so that `-m` sees the marks.
@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    has_driver = shutil.which("chromedriver")
    for item in items:
        if "real_data" in item.fixturenames:
            item.add_marker(pytest.mark.slow)
        if item.path.is_relative_to(BROWSER_TESTS):
            item.add_marker(pytest.mark.slow)
            item.add_marker(pytest.mark.skipif(not has_driver, reason="Needs chromedriver"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("MORTALITY_TEST_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skips are not allowed: {report.longrepr}"
    return report


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
    if reasons:
        counts = (f"{count} ({why[0].lower()}{why[1:]})" for why, count in reasons.most_common())
        terminalreporter.write_line(f"Tests skipped: {'; '.join(counts)}.", yellow=True)
