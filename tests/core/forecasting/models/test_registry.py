"""Every built-in model does what it declares, and is taken wherever a model is."""

import pickle
from typing import get_args

import pytest

import mortality_core as mc
from mortality_core.forecasting.models.registry import ModelLike


@pytest.fixture(scope="module")
def women():
    return mc.sample("denmark", sex="female").select(ages=(65, 94), years=(1993, 2012))


@pytest.fixture(scope="module")
def pool():
    return mc.sample("denmark", sex="total")


def test_the_names_in_the_annotations_are_those_of_the_registry():
    assert {name for part in get_args(ModelLike) for name in get_args(part)} == set(mc.MODELS)


@pytest.mark.parametrize("name", mc.MODELS)
def test_a_model_is_what_it_declares(women, pool, name):
    model = mc.MODELS[name]
    needs = {"reference": pool} if model.reference == "population" else {}
    fit = pickle.loads(pickle.dumps(mc.fit(women, model=name, **needs)))
    forecast = fit.forecast(horizon=5)
    assert (forecast.model, forecast.label) == (name, model.label)
    assert isinstance(fit, mc.Fit) == model.has_likelihood
    assert isinstance(forecast, mc.IndexForecast) == model.has_indices
    assert (model.has_likelihood and "g" in fit.by_cohort) == model.has_cohort_term
    assert fit.rates.equals(women.rates) != model.fits_past

    past = mc.past_forecast(women, model=model, origin=2012, window=20, horizon=5, **needs)
    assert past.rates.equals(forecast.rates)
    if not model.needs_reference:
        with pytest.raises(mc.SettingsError, match=r'takes it: "saint" and "li_lee"'):
            mc.fit(women, model=name, reference=pool)
    if not model.has_indices:
        with pytest.raises(mc.SettingsError, match="has no index"):
            fit.forecast(horizon=5, dynamics="arima")
    if not model.has_likelihood:
        with pytest.raises(mc.SettingsError, match="no likelihood"):
            mc.compare_models(women, models=[name])


def test_fit_gives_what_each_models_own_function_does(women, pool):
    weights = {"weights": {2011: 0.5}}
    pairs = [
        (mc.fit(women, model="blend", **weights), mc.blend(women, horizon=5, **weights)),
        (
            mc.fit(women, model="saint", terms=2, long_run="usual_gap", **weights),
            mc.fit_saint(women, terms=2, long_run="usual_gap", **weights).forecast(horizon=5),
        ),
        (
            mc.fit(women, model="li_lee", reference=pool, **weights),
            mc.fit_li_lee(women, reference=pool, **weights).forecast(horizon=5),
        ),
    ]
    for fit, wanted in pairs:
        assert fit.forecast(horizon=5).rates.equals(wanted.rates)
