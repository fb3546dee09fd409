from pathlib import Path

import pytest
from typer.testing import CliRunner

import mortality_core as mc
from mortality_ui.cli import main
from tests.made_up import STORED
from tests.ui.exports.reading import WILD, Report, body_of, book_of, rows_of, table_named

PINS = STORED / "pins-format-1" / "pins.json"


@pytest.fixture
def run(tmp_path):
    folders = {f"MORTALITY_EXPLORER_{n.upper()}": str(tmp_path / n) for n in ("cache", "store")}

    def invoke(link, out, *more):
        arguments = ["run", link, "--out", tmp_path / out, *more]
        return CliRunner().invoke(main, map(str, arguments), env=folders, catch_exceptions=False)

    return invoke


def test_the_extension_chooses_what_is_written(run, tmp_path):
    link = "/bands?sex=male&ages=0-98&years=1974-1998&smoothing.neighbours=false&lifelong=false"
    link += "&verdict=smoothed"
    for name in ("a.xlsx", "a.HTML", "a.csv"):
        more = ["--table", "band"] if name.endswith("csv") else []
        assert run(f"http://127.0.0.1:8050{link}", name, *more).exit_code == 0
    # Fledelius et al.: life expectancy at 60 in 1998.
    last = body_of(book_of((tmp_path / "a.xlsx").read_bytes())["Band"])[-1]
    assert pytest.approx(18.207, abs=5e-4) in last
    assert tuple(map(float, rows_of((tmp_path / "a.csv").read_bytes())[-1])) == last
    assert "from 17.07 to 18.21 years" in Report((tmp_path / "a.HTML").read_bytes()).text


def test_data_folders_and_uploads_can_be_named(run, tmp_path, made_up_folder, ann):
    link, more = "/surface?population=GAPS", ["--table", "deaths"]
    assert "GAPS" in run(link, "a.csv", *more).stderr
    assert not (tmp_path / "a.csv").exists()
    assert run(link, "a.csv", "--data", made_up_folder, *more).exit_code == 0
    headings, *rows = rows_of((tmp_path / "a.csv").read_bytes())
    deaths = mc.read_population(made_up_folder / "GAPS", sex="female").deaths
    assert float(rows[80][headings.index("2000")]) == deaths.loc[80, 2000]
    assert (rows[80][headings.index("1980")], rows[-1][0]) == ("", "110+")

    id = ann.keep(table_named("Atlantis"))
    assert run(f"/surface?population={id}", "b.xlsx").exit_code == 0


def test_a_table_that_is_not_credible_is_written_with_a_warning_last(run):
    said = run(WILD, "a.csv", "--table", "q").stderr.splitlines()
    assert said[-1].startswith("Warning: M7: This forecast is not credible")
    assert "Warning" not in run(WILD, "a.csv", "--table", "deaths").stderr


def test_pins_give_a_report(run, tmp_path):
    assert run(PINS, "pins.html").exit_code == 0
    report = Report((tmp_path / "pins.html").read_bytes())
    assert "Of 100 men aged 70" in report.text
    assert "Mænd, “60+” & <older>" in report.text
    assert "Life table for 1998" in report.text


@pytest.mark.parametrize(
    ("link", "out", "more", "cure"),
    [
        ("/surface", "a.pdf", [], "End it in .xlsx"),
        ("/surface", "absent/a.csv", [], "Make it"),
        ("/surface", "a.xlsx", ["--table", "q"], "Leave it out"),
        ("/surface", "a.csv", ["--table", "z"], "Choose among"),
        ("/data", "a.csv", [], "Choose among"),
        ("http://[", "a.csv", [], "Use Copy link"),
        ("/surface?year=1066", "a.csv", [], "year cannot be"),
        ("/surface?yaer=2000", "a.csv", [], "yaer"),
        ("absent.json", "a.html", [], "Check the path"),
        (PINS, "a.xlsx", [], "End --out in .html"),
    ],
)
def test_a_refusal_names_the_cure_and_leaves_the_file_alone(run, tmp_path, link, out, more, cure):
    kept = tmp_path / Path(out).name
    kept.write_bytes(b"earlier")
    ended = run(link, out, *more)
    assert (ended.exit_code, kept.read_bytes()) == (1, b"earlier")
    assert cure in ended.stderr
