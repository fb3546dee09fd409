import os
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings

import mortality_core as mc

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("MORTALITY_TEST_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skips are not allowed: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("MORTALITY_TEST_DATA")
    if not folder:
        pytest.skip("Set MORTALITY_TEST_DATA to the validation data (see docs/validation.md).")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def hmd(real_data):
    @cache
    def read(code, sex="female"):
        return mc.read_population(real_data / "hmd" / code, sex=sex)

    return read


@pytest.fixture(scope="session")
def danish_men():
    """The data of Fledelius et al."""
    return mc.sample("denmark", sex="male").select(ages=(0, 98), years=(1974, 1998))
