"""The script of a view is run, and must give every number of every panel."""

import ast
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mortality_core.data.long_table import csv_pieces
from mortality_ui.catalogue import Source
from mortality_ui.exports.script import data_files, script
from mortality_ui.exports.snapshot import take
from mortality_ui.running.visit import visiting
from tests.exports.reading import rows_of
from tests.viewing import PAGES

API = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
UNITS = (1, 100, 1000, 1000**2)
VIEWS = [
    *PAGES,
    *(f"{path}?population=GAPS&sex=male&ages=40-100&years=1960-2015" for path in PAGES),
    "/surface?layer=improvement&population=YOUNG",
    "/surface?layer=residuals&rates=both&smoothing.estimator=local_linear",
    "/bands?quantity=annuity&interest=0.03&seed=7&replicates=200&level=0.9",
    "/tour/chance?halvings=3",
    "/windows?quantity=annuity&sex=total",
    "/windows?model=apc&origins=2000-2002&others=",
    "/smoothing?smoothing.estimator=p_spline&ages=50-98&smoothing.neighbours=false",
    "/small-population?reference.trend=blend&reference.members=simulated,GAPS&halvings=3&paths=200",
    "/windows?model=saint&origins=2001-2002&others=&league_models=saint",
    "/frailty?law=makeham_perks&errors=binomial",
    "/portfolio?step=look&amounts=true&estimator=nelson_aalen&by=size",
    "/portfolio?step=model&scheme.law=perks&scheme.slopes=sex",
    "/portfolio?step=check&scheme.study_ages=60-95",
    "/valuation?step=compare&reversion=0.5&other.on_curve=true&other.curve=1 2%25%0A20 3%25",
    "/valuation?step=risks&risk.runs=500&sex=male",
    "/valuation?step=capital&risk.runs=200&who=portfolio&paid=monthly&to_age=90",
    "/multi-state?step=price&template=joint&mortality=forecast&deferred=4",
    "/multi-state?step=simulate&template=income&lives=1000&multiple=0.5",
    "/multi-state?step=estimate&study.ages=50-90&study.method=makeham",
    "/multi-state?step=competing&study.state=Ill",
    "/forecast?forecast.model=m6&quantity=annuity&basis=cohort&forecast.weights=2010:0.5&paths=200",
    "/forecast?forecast.model=p_spline&quantity=hazard&forecast.converge=true",
]


def numbers_in(found):
    if isinstance(found, pd.DataFrame | pd.Series):
        return pd.DataFrame(found).select_dtypes("number").to_numpy(float).ravel().tolist()
    if isinstance(found, tuple | list):
        return [number for each in found for number in numbers_in(each)]
    if type(found).__module__.startswith("mortality_core"):
        # Only what the manual tells a reader of.
        parts = (getattr(found, name) for name in dir(found) if re.search(rf"[`.]{name}\b", API))
        return numbers_in([part for part in parts if not hasattr(part, "notes")])
    return [found] if isinstance(found, int | float) else []


def run(code):
    names = {"print": lambda _: None}
    exec(code, names)
    return np.unique(numbers_in(list(names.values())))


def columns_not_given(view, given):
    def among(values):
        above = np.searchsorted(given, values - 1e-12 * np.abs(values)).clip(max=len(given) - 1)
        return np.allclose(given[above], values, rtol=1e-12, atol=0)

    missing = []
    for panel, content in view.contents.items():
        numbers = content.numbers()
        for heading, column in list(numbers.frame.items())[numbers.labels :]:
            values = pd.to_numeric(column, errors="coerce").dropna().to_numpy(float)
            if not any(among(values / unit) for unit in UNITS):
                missing.append((panel, heading))
    return missing


@pytest.mark.parametrize("link", VIEWS)
def test_it_gives_the_views_numbers_from_public_names(workspace, tmp_path, monkeypatch, link):
    monkeypatch.chdir(tmp_path)
    with visiting(workspace, patient=True) as visit:
        view = take(visit, PAGES, link)
        for population, name in data_files(view).items():
            sexes = visit.catalogue.sexes(population)
            every = [visit.catalogue.load(Source(population, sex)) for sex in sexes]
            Path(name).write_text("".join(csv_pieces(every)), encoding="utf-8")
        code = script(view)
        assert columns_not_given(view, run(code)) == []
    used = {node.attr for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Attribute)}
    assert [name for name in used if not re.search(rf"[`.]{name}\b", API)] == []


def test_the_comparison_notices_a_script_with_another_setting(workspace):
    with visiting(workspace, patient=True) as visit:
        view = take(visit, PAGES, "/bands?replicates=200")
        assert columns_not_given(view, run(script(view).replace("seed=0", "seed=1")))


def test_an_upload_of_any_name_is_read_from_its_download(ann, awkward, tmp_path, monkeypatch):
    link = awkward[1]
    answer = ann.export("python", link).json
    ((population, _, name),) = answer["files"]
    (tmp_path / name).write_bytes(ann.export("data", subject=population).data)
    monkeypatch.chdir(tmp_path)
    rates = rows_of(ann.export("table", link, subject="m").data)
    assert np.isin(np.array(rates[1:], float)[:, 1:], run(answer["code"])).all()
