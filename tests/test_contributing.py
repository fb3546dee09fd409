"""The examples of the contributing guide, each followed as a contributor would."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mortality_core as mc
from tests.made_up import population
from tests.viewing import PAGES, Tab

ROOT = Path(__file__).parents[1]
GUIDE = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")


def blocks_of(heading):
    section = GUIDE.partition(f"## {heading}\n")[2].partition("\n## ")[0]
    return re.findall(r"```\w+\n(.*?)```", section, re.S)


def run_example(heading):
    names = {"__name__": __name__}
    exec(blocks_of(heading)[0], names)
    return names


def added_to_a_copy(tmp_path, file, addition, program):
    """What `program` prints in a copy of the project with lines added to one file of the engine."""
    for package in ("mortality_core", "mortality_ui", "pages", "assets"):
        shutil.copytree(ROOT / package, tmp_path / package)
    with (tmp_path / "mortality_core" / file).open("a", encoding="utf-8") as source:
        source.write(addition)
    return subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, encoding="utf-8")


def exported(tmp_path, heading, file, register, link, table):
    """A page's table once the example's definition has been put in the registry."""
    definition = re.search(r"mc\.(define_\w+\(.*?\n\))", blocks_of(heading)[0], re.S)[1]
    addition = f"import numpy as np\n{register}({definition})\n"
    arguments = ["run", link, "--out", "table.csv", "--table", table]
    program = (
        "import os, sys; from mortality_ui.cli import main;"
        "os.environ.update(MORTALITY_EXPLORER_CACHE='cache', MORTALITY_EXPLORER_STORE='store');"
        f"sys.argv[1:] = {arguments}; main()"
    )
    added_to_a_copy(tmp_path, file, addition, program)
    return (tmp_path / "table.csv").read_text(encoding="utf-8")


def test_the_example_page_works(workspace, monkeypatch):
    page = run_example("Adding a page")["PAGE"]
    monkeypatch.setitem(PAGES, page.path, page)
    wanted = mc.survival_probability(mc.sample("denmark", sex="female"), age=80, to_age=100)[2012]
    tab = Tab(workspace, "/hundred?age=80").settle()
    assert tab.trace("chance", "")[2012] == pytest.approx(100 * wanted)


def test_the_example_model_extends_the_one_that_it_nests():
    names = run_example("Adding a model")
    table = mc.compare_models(names["older"], models=["apc", names["oldest_apart"]]).table
    more = table.loc["oldest_apart"] - table.loc["apc"]
    assert more["parameters"] == len(names["older"].years) - 1
    assert more["deviance"] < 0


@pytest.mark.slow
def test_the_example_model_reaches_the_page_from_the_registry_alone(tmp_path):
    link = "/forecast?forecast.model=oldest_apart&paths=200"
    registry = "forecasting/models/registry.py"
    assert "Oldest apart" in exported(
        tmp_path, "Adding a model", registry, "register", link, "comparison"
    )


def test_the_example_law_recovers_its_own_parameters():
    weibull = run_example("Adding a law")["weibull"]
    data = population(lambda age, year: 0.03 * ((age + 0.5) / 75) ** 8, ages=range(60, 100))
    assert mc.fit_law(data, law=weibull).estimates.tolist() == pytest.approx([np.log(0.03), 8])


@pytest.mark.slow
def test_the_example_law_reaches_the_page_from_the_registry_alone(tmp_path):
    link = "/frailty?law=weibull"
    assert "Weibull" in exported(
        tmp_path, "Adding a law", "laws/registry.py", "_register", link, "ranking"
    )


def test_the_example_language_teaches_the_readers_its_file(tmp_path):
    table, addition = blocks_of("Adding a file layout")
    (tmp_path / "office.csv").write_text(table, encoding="utf-8")
    with pytest.raises(mc.DataError):
        mc.read_population(tmp_path / "office.csv")

    program = (
        "import mortality_core as mc; men = mc.read_population('office.csv', sex='male');"
        "print(men.open_age, *men.deaths[2020], *men.exposure[2020])"
    )
    printed = added_to_a_copy(tmp_path, "readers/parsing/languages.py", addition, program)
    assert printed.split() == ["85", "28.0", "161.0", "265.5", "790.75"]
