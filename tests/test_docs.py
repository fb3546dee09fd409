import re
from pathlib import Path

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
