"""A user's own `app.py`, gunicorn command and page, as the released manual gave them."""

import io
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import mortality_core as mc
from scripts.release.record import FOLDER
from scripts.release.server import CODE, environment, running_app

pytestmark = pytest.mark.slow
PROGRAMS = FOLDER / "programs"


@pytest.fixture
def checkout(tmp_path):
    """Today's code, with the released `app.py` and a folder of pages to add to."""
    for name in ("mortality_core", "mortality_ui", "assets"):
        (tmp_path / name).symlink_to(CODE / name)
    shutil.copytree(CODE / "pages", tmp_path / "pages")
    shutil.copy(PROGRAMS / "app.txt", tmp_path / "app.py")
    return tmp_path


@pytest.mark.parametrize("example", sorted(each.name for each in PROGRAMS.glob("example-page-*")))
def test_a_released_example_of_a_page_works(checkout, example):
    shutil.copy(PROGRAMS / example, checkout / "pages" / "hundred.py")
    with running_app(checkout, code=checkout) as server:
        content = server.export("table", "/hundred?age=80", subject="chance")
    chance = mc.survival_probability(mc.sample("denmark", sex="female"), age=80, to_age=100)
    table = pd.read_csv(io.BytesIO(content), index_col=0)
    assert table.iloc[:, 0].to_dict() == pytest.approx((100 * chance).to_dict())


def test_gunicorn_loads_the_released_configuration_and_app(checkout):
    command = "gunicorn --print-config --config python:mortality_ui.serving.gunicorn app:server"
    done = subprocess.run(
        [sys.executable, "-m", *command.split()],
        cwd=checkout,
        env=environment(checkout) | {"WEB_CONCURRENCY": "3"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    lines = [line.partition("=") for line in done.stdout.splitlines()]
    settings = {name.strip(): value.strip() for name, _, value in lines}
    assert (settings["workers"], settings["limit_request_line"]) == ("3", "0")
    assert (checkout / "cache").is_dir(), "The app was not built."
