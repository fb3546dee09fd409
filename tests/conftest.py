import os
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from flask import Flask
from hypothesis import settings

import mortality_core as mc
from mortality_ui.app.config import Config
from mortality_ui.application import create_app
from mortality_ui.execution.workspace import Workspace
from tests.client import Browser
from tests.made_up import config, gompertz, population, without_years, write_hmd
from tests.viewing import stop_sweepers

pytest_plugins = ["tests.selection"]

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("MORTALITY_TEST_DATA")
    if not folder:
        pytest.skip("Needs the validation data in MORTALITY_TEST_DATA, see docs/validation.md")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def hmd(real_data):
    @cache
    def read(code, sex="female"):
        return mc.read_population(real_data / "hmd" / code, sex=sex)

    return read


@pytest.fixture(scope="session")
def english_men(real_data):
    return mc.read_population(real_data / "reference" / "england-wales-men.csv")


@pytest.fixture(scope="session")
def danish_men():
    """The data of Fledelius et al."""
    return mc.sample("denmark", sex="male").select(ages=(0, 98), years=(1974, 1998))


@pytest.fixture(scope="session")
def made_up_folder(tmp_path_factory):
    """Awkward populations in the Human Mortality Database's layout."""
    folder = tmp_path_factory.mktemp("data")
    everyone = {"ages": range(111), "years": range(1950, 2020), "open_age": 110}

    def village(age, year):
        return np.floor(30 * np.exp(-gompertz(age, year) / 0.095))

    def made(hazard=gompertz, exposure=10_000, **more):
        return population(hazard, exposure, seed=0, **everyone | more)

    populations = {
        "TINY": made(exposure=village),
        "GAPS": without_years(made(), [1950, 1980, 1981, 2019]),
        "ONE": made(years=range(2000, 2001)),
        "YOUNG": made(ages=range(20, 66), open_age=None),
        "DEATHLESS": made(0.0),
        "WORSE": made(lambda age, year: gompertz(age, 4000 - year)),
        "STILL": population(lambda age, year: gompertz(age, 2000), **everyone),
    }
    for code, data in populations.items():
        write_hmd(folder / code, data, name=code.title())
    write_hmd(folder / "TAGS", made(), name="<b>%{x}</b> & co")
    write_hmd(folder / "BROKEN", made())[0].write_text(
        "Not the file it should be", encoding="utf-8"
    )
    return folder


@pytest.fixture(scope="session")
def warm_cache(tmp_path_factory):
    """For tests that go over the same views, and are not about the cache."""
    return tmp_path_factory.mktemp("cache")


@pytest.fixture
def workspace(made_up_folder, tmp_path):
    return Workspace(Flask(__name__), config(tmp_path, made_up_folder))


@pytest.fixture
def warm_workspace(made_up_folder, warm_cache, tmp_path):
    return Workspace(Flask(__name__), Config((made_up_folder,), warm_cache, tmp_path))


@pytest.fixture
def app(tmp_path):
    yield create_app(config(tmp_path))
    stop_sweepers()


@pytest.fixture
def ann(app):
    return Browser(app)


@pytest.fixture
def bob(app):
    return Browser(app)
