import re
from pathlib import Path

import pytest

import mortality_core as mc
from tests.viewing import PAGES, Tab

ROOT = Path(__file__).parents[1]


def run_examples(name):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / name).read_text(encoding="utf-8"), re.S)
    assert blocks
    names = {"__name__": __name__}
    exec("\n".join(blocks), names)
    return names


def test_the_readmes_example_prints_what_it_says(capsys):
    run_examples("README.md")
    assert capsys.readouterr().out.startswith("18.207")


def test_the_notebook_quick_start_ends_in_a_figure():
    names = run_examples("docs/api.md")
    assert names["mortality_ui"].plot(names["expectancy"]).data


def test_the_api_page_links_to_every_page_of_the_reference():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    linked = set(re.findall(r"\(reference/([\w.-]+)\)", text))
    assert linked == {path.name for path in (ROOT / "docs" / "reference").iterdir()}


def test_the_example_page_works(workspace, monkeypatch):
    page = run_examples("docs/architecture.md")["PAGE"]
    monkeypatch.setitem(PAGES, page.path, page)
    wanted = mc.survival_probability(mc.sample("denmark", sex="female"), age=80, to_age=100)[2012]
    tab = Tab(workspace, "/hundred?age=80").settle()
    assert tab.trace("chance", "")[2012] == pytest.approx(100 * wanted)
