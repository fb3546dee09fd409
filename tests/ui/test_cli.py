import io

import pandas as pd
import pytest
from typer.testing import CliRunner

import mortality_core as mc
from mortality_ui.cli import main
from tests.writing import saved


def convert(*arguments):
    return CliRunner().invoke(main, ["convert", *map(str, arguments)])


def test_it_prints_the_long_table_and_keeps_notes_apart(tmp_path):
    text = (
        "Kön;Year;Age;Dx;Ex\nM;2000;64;1,5;100\nM;2000;65+;..;1 200,25\nTotal;Total;Total;1,5;1 300"
    )
    ended = convert(*saved(tmp_path, Åland_csv=text))
    assert (ended.exit_code, ended.stdout_bytes.decode()) == (
        0,
        "population,sex,year,age,deaths,exposure\n"
        "Åland,male,2000,64,1.5,100\n"
        "Åland,male,2000,65+,,1200.25\n",
    )
    assert "left out 1 row of totals" in ended.stderr
    assert "Age 65 in 2000: deaths missing" in ended.stderr


def test_a_question_is_put_as_options_which_then_answer_it(tmp_path):
    text = "s,year,age,n,population\n1,2000,64,1,100\n1,2001,64,2,200\n2,2000,64,3,300\n2,2001,64,4,500"
    given = [*saved(tmp_path, a_csv=text), "--column", "n=deaths", "--column", "s=sex"]
    for option, answer in (("--sex-codes", "1=male,2=female"), ("--exposure", "year_end")):
        asked = convert(*given)
        assert (asked.exit_code, asked.stdout) == (1, "")
        assert f"{option} {answer}" in asked.stderr
        given += [option, answer]
    assert convert(*given, "--sex", "female").stdout.endswith(",female,2001,64,4,400\n")


@pytest.mark.parametrize(
    ("options", "message"),
    [([], "cannot be opened"), (["--exposure", "x"], "Choose one of"), (["--year", "x"], "year")],
)
def test_a_refusal_is_one_line(tmp_path, options, message):
    ended = convert(tmp_path / "absent.csv", *options)
    assert (ended.exit_code, len(ended.stderr.splitlines())) == (1, 1)
    assert message in ended.stderr


def test_a_name_like_a_formula_stays_text_and_the_mark_of_ungrouping_survives(tmp_path):
    rows = (f"=1+1,2000,{ages},10,1000" for ages in ("60-64", "65-69"))
    printed = convert(
        *saved(tmp_path, a_csv="\n".join(["country,year,age,deaths,exposure", *rows]))
    )
    assert set(pd.read_csv(io.StringIO(printed.stdout))["population"]) == {"'=1+1 (ungrouped)"}
    again = mc.read_population(*saved(tmp_path, b_csv=printed.stdout))
    assert (again.name, again.ungrouped) == ("=1+1", True)
