import inspect
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

import mortality_core as mc
from mortality_ui import plot
from mortality_ui.text.words import Caution
from tests.ui.plotting.examples import examples

WOMEN = mc.sample("denmark", sex="female")
EXAMPLES = examples(WOMEN, mc.sample("denmark", sex="male"))
DECLARATIONS = {mc.Model: mc.MODELS["cbd"], mc.Law: mc.LAWS["gompertz"]}


def trace(figure, name):
    return next(figure.select_traces({"name": name}))


def test_every_type_of_result_has_an_example():
    public = [getattr(mc, name) for name in mc.__all__]
    types = {each for each in public if inspect.isclass(each) and issubclass(each, mc.Result)}
    results = [make() for make in EXAMPLES.values()]
    assert len(types) > 40
    missing = {each for each in types if not any(isinstance(result, each) for result in results)}
    assert missing <= DECLARATIONS.keys()


def test_every_function_that_returns_a_table_has_an_example():
    functions = {name for name in mc.__all__ if inspect.isfunction(getattr(mc, name))}
    returns = {name: str(getattr(mc, name).__annotations__["return"]) for name in functions}
    tables = {name for name, kind in returns.items() if "Series" in kind or "DataFrame" in kind}
    assert {"annuity", "shocks"} <= tables <= EXAMPLES.keys()


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_figure_stands_alone(name):
    figure = plot(EXAMPLES[name]())
    assert isinstance(figure, go.Figure)
    assert figure.layout.title.text
    values = [each.z if each.type == "heatmap" else each.y for each in figure.data]
    assert any(np.isfinite(each).any() for each in values)
    for axis in figure.select_xaxes():
        assert axis.title.text or axis.visible is False
    y = figure.layout.yaxis
    assert y.title.text or y.ticktext or y.visible is False


def test_a_map_holds_the_rates_per_thousand():
    (heat,) = plot(WOMEN).data
    rate = WOMEN.deaths.loc[70, 1990] / WOMEN.exposure.loc[70, 1990]
    cell = heat.z[list(heat.y).index(70), list(heat.x).index(1990)]
    assert 10**cell == pytest.approx(1000 * rate, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "factor", "axis"),
    [
        ("life_expectancy", 1, "Years of life left"),
        ("annuity", 1, "Value of 1 a year"),
        ("survival_probability", 100, "Chance"),
        ("forecast_values", 1000, "Deaths per 1,000 a year"),
    ],
)
def test_a_series_is_drawn_in_the_unit_on_its_axis(name, factor, axis):
    series = EXAMPLES[name]()
    figure = plot(series)
    assert figure.layout.yaxis.title.text == axis
    assert list(figure.data[0].x) == list(series.index)
    np.testing.assert_allclose(figure.data[0].y, factor * series, rtol=1e-6)


def test_a_forecast_is_drawn_as_its_title_says():
    forecast = EXAMPLES["blend"]()
    figure = plot(forecast)
    assert figure.layout.title.text == "Forecast of period life expectancy at 65"
    np.testing.assert_allclose(trace(figure, "Forecast").y, forecast.values(age=65), rtol=1e-6)
    np.testing.assert_allclose(
        trace(figure, "Observed").y, mc.life_expectancy(WOMEN, age=65), rtol=1e-3
    )


@pytest.mark.parametrize("model", [name for name, each in mc.MODELS.items() if each.has_indices])
def test_every_index_of_a_registered_model_is_drawn(model):
    fit = mc.fit(WOMEN.select(ages=(60, 79), years=(1995, 2012)), model=model)
    drawn = [each.y for each in plot(fit).data if list(each.x) == list(fit.years)]
    np.testing.assert_allclose(np.transpose(drawn), fit.by_year, rtol=1e-5, atol=1e-9)


def test_a_warning_goes_with_the_figure():
    notes = (Caution("The table is for men."), "A routine note.")
    subtitle = plot(replace(EXAMPLES["life_table"](), notes=notes)).layout.title.subtitle.text
    assert "Warning: The table is for men." in subtitle
    assert "routine" not in subtitle


def test_a_wild_forecast_and_its_simulation_say_so():
    wild = replace(EXAMPLES["forecast"](), credible=False, notes=("It runs wild.",))
    for result in (wild, wild.simulate("hazard", age=70, simulations=200)):
        assert "Warning: It runs wild." in plot(result).layout.title.subtitle.text


def test_a_users_text_stays_text():
    text = "<i>$1 to $2</i>"
    model = mc.state_model([(text, "Dead", 0.1)])
    own = mc.define_model("own", label=text, age_functions={text: 1})
    results = [
        WOMEN.replace(name=text),
        model,
        model.occupancy(state=text, age=60, to_age=70),
        mc.fit(WOMEN.select(ages=(60, 69)), model=own),
        mc.aggregate_capital(0.1, correlation=[[1]], names=[text]),
    ]
    for figure in [*map(plot, results), plot(WOMEN, title=text)]:
        written = str(figure.to_dict())
        assert "&lt;i&gt;&#36;1" in written
        assert "<i>" not in written
        assert "$1" not in written


def test_a_figure_can_be_changed_and_saved_without_touching_the_next():
    figure = plot(WOMEN, dark=True)
    paper = figure.layout.template.layout.paper_bgcolor
    assert paper != plot(WOMEN).layout.template.layout.paper_bgcolor
    figure.update_layout(title_text="Changed", template_layout_paper_bgcolor="red")
    assert "Changed" in figure.to_html(include_plotlyjs=False)
    assert plot(WOMEN, dark=True).layout.template.layout.paper_bgcolor == paper


@pytest.mark.parametrize("value", [None, "denmark", [1, 2], pd.Series([1.0]), WOMEN.deaths, mc.Fit])
def test_anything_else_is_refused(value):
    with pytest.raises(mc.DataError, match=r"no figure for .* Give a result of mortality_core"):
        plot(value)


@pytest.mark.parametrize("declaration", DECLARATIONS.values(), ids=str)
def test_a_declaration_must_be_fitted_first(declaration):
    with pytest.raises(mc.DataError, match="until it is fitted"):
        plot(declaration)


def test_a_series_with_no_values_gives_its_reason():
    with pytest.raises(mc.DataError, match="no cohort value"):
        plot(mc.life_expectancy(WOMEN, age=0, basis="cohort"))


def test_the_package_loads_nothing_until_it_plots_and_then_no_server():
    program = """
import sys, mortality_ui
assert not {"plotly", "pandas", "mortality_core"} & sys.modules.keys()
import mortality_core as mc
mortality_ui.plot(mc.sample("denmark", sex="male"))
assert not {"dash", "flask"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", program], check=True)
