"""The script of a view is run, and must give every cell of every panel in its place."""

import ast
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mortality_core.data.long_table import csv_pieces
from mortality_ui.execution.context import request_context
from mortality_ui.exports.files.script import data_files, script
from mortality_ui.exports.snapshot import take_snapshot
from mortality_ui.library.catalogue import PopulationRef
from tests.ui.exports.comparing import Script, is_documented, run
from tests.ui.exports.reading import rows_of
from tests.viewing import PAGES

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


def faults(view, code):
    found = Script(code)
    cells = {panel: [*found.misplaced(each.numbers())] for panel, each in view.contents.items()}
    return [*found.misprinted(view), *((panel, bad[:3]) for panel, bad in cells.items() if bad)]


@pytest.mark.slow
@pytest.mark.parametrize("link", VIEWS)
def test_it_gives_the_views_numbers_from_public_names(workspace, tmp_path, monkeypatch, link):
    monkeypatch.chdir(tmp_path)
    with request_context(workspace, without_jobs=True) as context:
        view = take_snapshot(context, PAGES, link)
        for population, name in data_files(view).items():
            sexes = context.catalogue.sexes(population)
            every = [context.catalogue.load(PopulationRef(population, sex)) for sex in sexes]
            Path(name).write_text("".join(csv_pieces(every)), encoding="utf-8")
        code = script(view)
        assert faults(view, code) == []
    used = {node.attr for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Attribute)}
    assert [name for name in used if not is_documented(name)] == []


@pytest.mark.parametrize(
    ("link", "right", "wrong"),
    [
        ("/bands?replicates=200", "seed=0", "seed=1"),
        # Each of these leaves every number somewhere in the script.
        ("/portfolio?step=check", "print(table_age)", "print(experience.table('sex'))"),
        ("/multi-state", "print(intensities)", "print(intensities.shift())"),
        ("/multi-state", "print(intensities)", "intensities.index += 1"),
    ],
)
def test_the_comparison_notices_a_faulty_script(workspace, link, right, wrong):
    with request_context(workspace, without_jobs=True) as context:
        view = take_snapshot(context, PAGES, link)
        code = script(view)
        assert right in code
        assert faults(view, code.replace(right, wrong))


@pytest.mark.parametrize(
    ("link", "panel"),
    [
        ("/surface", "map"),
        ("/surface", "life_table"),
        ("/forecast", "by_year"),
        ("/forecast", "models"),
        ("/portfolio?step=check", "actual_and_expected"),
        ("/multi-state", "occupancy"),
    ],
)
def test_the_comparison_notices_swapped_columns_and_shifted_rows(workspace, link, panel):
    with request_context(workspace, without_jobs=True) as context:
        view = take_snapshot(context, PAGES, link, panels=[panel])
        found, numbers = Script(script(view)), view.contents[panel].numbers()
    assert not [*found.misplaced(numbers)]
    last = numbers.frame.shape[1] - 1
    values = numbers.frame.iloc[:, -2:].to_numpy(float)
    for wrong in (values[:, ::-1], np.roll(values, 1, axis=0)):
        frame = numbers.frame.copy()
        frame.isetitem([last - 1, last], wrong)
        assert next(found.misplaced(replace(numbers, frame=frame)), None)


def test_an_upload_of_any_name_is_read_from_its_download(ann, awkward, tmp_path, monkeypatch):
    link = awkward[1]
    answer = ann.export("python", link).json
    ((population, _, name),) = answer["files"]
    (tmp_path / name).write_bytes(ann.export("data", subject=population).data)
    monkeypatch.chdir(tmp_path)
    rates = rows_of(ann.export("table", link, subject="m").data)
    tables = [each for printed in run(answer["code"])[1].values() for each in printed]
    written = np.array(rates[1:], float)[:, 1:]
    assert any(isinstance(t, pd.DataFrame) and np.array_equal(t, written) for t in tables)


def test_variables_are_named_by_what_sets_them_apart(ann):
    code = ann.export("python", "/forecast?rivals=lee_carter&paths=200").json["code"]
    names = {line.partition(" = ")[0] for line in code.splitlines()}
    assert {"blend", "values_blend", "values_lee_carter", "mean_residuals_cohort"} <= names
