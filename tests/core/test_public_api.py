"""Every public name is documented, and every result has the same face."""

import pickle
from typing import Any, Literal

import pandas as pd
import pytest

import mortality_core as mc
from scripts.api_reference import FOLDER
from scripts.reference import markdown, public
from scripts.reference.docstrings import parsed
from scripts.reference.faults import example_failures, examples_of, faults_of, function_faults

EXAMPLES = {path: text for item in public.exported() for path, text in examples_of(item).items()}
RESULT_TYPES = [cls for cls in public.public_classes() if issubclass(cls, mc.Result)]
MARKUP = "<b>Ours</b>"
MAX_LINES, MAX_WIDTH = 6, 100


def test_every_public_name_is_documented_and_typed():
    faults = [fault for item in public.exported() for fault in faults_of(item)]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("path", EXAMPLES)
def test_an_example_prints_what_it_shows(path):
    report = example_failures(path, EXAMPLES[path])
    assert not report, report


def test_the_reference_is_up_to_date():
    written = {path.name: path.read_text(encoding="utf-8") for path in FOLDER.glob("*.md")}
    pages = markdown.pages()
    stale = [name for name in sorted({*written, *pages}) if written.get(name) != pages.get(name)]
    assert not stale, f"Run `make reference`, for {', '.join(stale)}."


def test_a_careless_function_and_a_wrong_example_are_found_out():
    def careless(age: int, basis: str, paid: Literal["yearly"], **more: Any) -> mc.DataError:
        """Something.

        Parameters
        ----------
        basis, paid, more, year
            Described.
        """

    assert [*function_faults(careless, parsed(careless.__doc__))] == [
        "does not document age",
        "takes **more with no TypedDict",
        "documents year, which it does not take",
        "takes basis as str, not as a Literal",
        "has no Returns",
        "returns a DataError, which is not a Result",
    ]
    assert "Expected" in example_failures("sum", ">>> 1 + 1\n3")


def results_of_a_population(women):
    recent = women.select(years=(2010, 2012))
    surface = mc.smooth(women)
    bands = mc.bands(women, age=70, simulations=50)
    frailty, law = mc.fit_frailty(recent), mc.fit_law(recent)
    yield from (women, mc.reference_pool(women), surface, mc.life_table(surface, year=2012, age=60))
    yield from (bands, bands.change(2000, 2012), mc.choose_penalty(women, along="age"))
    yield mc.choose_bandwidth(women, age_bandwidths=[2, 3], year_bandwidths=[2])
    yield from (frailty, mc.frailty_variance(recent), mc.visual_test(frailty, bandwidth=0.2))
    yield from (law, mc.residual_tests(law), mc.compare_laws(recent))


def results_of_forecasting(women):
    fit, saint = mc.fit(women), mc.fit_saint(women)
    forecast = fit.forecast(horizon=5)
    yield from (fit, fit.bootstrap(simulations=20), mc.compare_models(women, models=["cbd"]))
    yield from (forecast, forecast.simulate("hazard", age=70, simulations=50), forecast.index("k"))
    yield from (mc.blend(women, horizon=5), mc.fit(women, model="blend"))
    yield from (saint, saint.forecast(horizon=5), mc.published_trend("female"))
    yield mc.MODELS["cbd"]
    yield mc.fit_li_lee(women, reference=mc.sample("denmark").select(ages=(60, 99)))
    yield mc.backtest(women, to_age=95, basis="period", horizon=3, windows=[10], origins=[2005])
    yield mc.backtest_fit(women, age=65, to_age=95, origin=2005, window=10, horizon=3)
    yield mc.league(women, models=["cbd"], windows=[10], horizons=[3], origins=[2005])
    yield mc.stability(women, year=2020, models=["cbd"], origins=[2010, 2011, 2012])
    yield mc.trend_scenarios(forecast, over="run_off", simulations=100)


def results_of_a_portfolio(women):
    lives = mc.sample_portfolio(members=2000)
    model = mc.fit_survival(lives, factors=["sex"])
    basis = mc.mortality_basis(model)
    reserve = mc.value(basis, lives=lives, interest=0.02)
    risk = mc.misestimation_risk(reserve, simulations=100, level=0.9)
    yield from (lives, mc.survival_curve(lives, by="sex"), mc.log_rank(lives, by="sex"))
    yield from (mc.actual_to_expected(lives, women), mc.concentration(lives))
    yield from (model, mc.fit_cox(lives, factors=["sex"]), mc.age_curve(lives, model))
    yield from (
        basis,
        reserve,
        risk,
        mc.aggregate_capital(risk, 0.02, correlation=[[1, 0], [0, 1]], names=[MARKUP, "Other"]),
    )
    yield mc.StandardTable(MARKUP, q=pd.Series([0.01, 0.02], [60, 61]))


def results_of_multiple_states():
    model = mc.state_model([(MARKUP, "ill", "constant", 0.1), ("ill", "dead", "constant", 0.2)])
    life = {"state": MARKUP, "age": 60, "to_age": 65}
    study = model.simulate(**life, lives=300)
    yield from (model, model.occupancy(**life), study)
    yield model.price(**life, interest=0.02, benefits={"ill": 1})
    yield from (mc.aalen_johansen(study, state=MARKUP, age=60), mc.intensities(study))


@pytest.fixture(scope="module")
def results():
    """One of each type. The user's own text, wherever there is any, looks like HTML."""
    sample = mc.sample("denmark", sex="female").select(ages=(60, 99), years=(1990, 2012))
    women = mc.Population(
        sample.deaths, sample.exposure, name=MARKUP, sex="female", open_age=99, notes=[MARKUP]
    )
    return [
        *results_of_a_population(women),
        *results_of_forecasting(women),
        *results_of_a_portfolio(women),
        *results_of_multiple_states(),
    ]


@pytest.fixture(params=RESULT_TYPES, ids=lambda cls: cls.__name__)
def result(request, results):
    """Of that very type or, for a base such as Result, of any that inherits from it."""
    found = [each for each in results if isinstance(each, request.param)]
    assert found, f"Add a {request.param.__name__} to the results."
    return min(found, key=lambda each: type(each) is not request.param)


def test_a_result_has_notes_and_every_attribute_that_it_documents(result):
    assert isinstance(result.notes, tuple)
    assert all(isinstance(note, str) for note in result.notes)
    assert [name for name in public.attributes_of(type(result)) if not hasattr(result, name)] == []


def test_a_summary_is_a_table_that_can_be_changed_without_harm(result):
    summary = result.summary()
    assert isinstance(summary, pd.DataFrame)
    assert not summary.empty
    before = summary.copy()
    del summary[summary.columns[0]]
    pd.testing.assert_frame_equal(result.summary(), before)


def test_a_result_prints_in_a_few_lines(result):
    lines = repr(result).splitlines()
    assert isinstance(result, getattr(mc, lines[0].partition(": ")[0]))
    assert len(lines) <= MAX_LINES
    assert max(map(len, lines)) <= MAX_WIDTH


def test_a_result_shows_a_table_in_jupyter_and_a_users_text_stays_text(result):
    shown = result._repr_html_()
    assert "<table" in shown
    assert "<b>" not in shown
    if MARKUP in repr(result) or MARKUP in result.notes:
        assert "&lt;b&gt;Ours&lt;/b&gt;" in shown


def test_a_result_survives_pickling(result):
    copy = pickle.loads(pickle.dumps(result))
    assert repr(copy) == repr(result)
    pd.testing.assert_frame_equal(copy.summary(), result.summary())
