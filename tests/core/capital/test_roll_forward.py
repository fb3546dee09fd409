"""A base table brought up to date by the data, and carried on by a forecast."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.data.standard_table import StandardTable
from mortality_core.wording import cautions
from tests.made_up import gompertz, population, without_years

YEARS = range(1970, 2023)
SHOCK = 2020


def uneven(age, year):
    """Still until 1995, then a fast fall, a slow one from 2011, and one year 20% higher."""
    fall = 0.03 * np.clip(year - 1995, 0, 16) + 0.01 * np.maximum(year - 2011, 0)
    return gompertz(age, 2000) * np.exp(-fall) * np.where(year == SHOCK, 1.2, 1)


def table_of(year, **more):
    ages = np.arange(60, 100)
    return StandardTable("Own", pd.Series(-np.expm1(-uneven(ages, year)), ages), **more)


def valued(basis, year=2027):
    return mc.value(basis, age=65, to_age=95, interest=0, year=year)


def rolled(forecast, year, valued_in=2027, **more):
    basis = mc.mortality_basis(table_of(year), improvements=forecast, base_year=year, **more)
    return valued(basis, valued_in)


@pytest.fixture(scope="module")
def data():
    return population(uneven, 100_000, years=YEARS)


@pytest.fixture(scope="module")
def blend(data):
    return mc.blend(data, horizon=1, weights={SHOCK: 0})


@pytest.mark.parametrize("model", mc.MODELS)
def test_a_populations_own_table_rolls_forward_to_its_forecast(hmd, model):
    uk = hmd("GBR_NP", "male")
    data = uk.select(ages=(50, 99), years=(1982, 2022))
    if model == "blend":
        forecast = mc.blend(data, horizon=1)
    elif model == "li_lee":
        forecast = mc.fit_li_lee(data, reference=hmd("FRATNP", "male")).forecast(horizon=1)
    elif model == "saint":
        forecast = mc.fit_saint(data).forecast(horizon=1)
    else:
        forecast = mc.fit(data.select(years=(1982, 2019)), model=model).forecast(horizon=1)
    terms = {"age": 65, "interest": 0, "year": 2027}
    if not forecast.credible:
        with pytest.raises(mc.DataError, match="not credible"):
            mc.value(mc.mortality_basis(uk, improvements=forecast, base_year=1993), **terms)
        return
    for year in (1970, 1993, 2003, 2013):
        basis = mc.mortality_basis(uk, improvements=forecast, base_year=year, history=uk)
        # From 95 the forecast closes each cohort with a curve, and the table has its own rates.
        for to_age, within in ((95, 0.05), (None, 0.3)):
            found, wanted = (mc.value(b, to_age=to_age, **terms).value for b in (basis, forecast))
            assert found == pytest.approx(wanted, abs=within)


@pytest.mark.parametrize("year", [1975, 2003, SHOCK, 2022])
def test_every_base_year_leads_to_the_forecast_even_a_shock_with_no_weight(blend, year):
    found = rolled(blend, year)
    assert found.value == pytest.approx(valued(blend).value, abs=0.005)
    assert len(cautions(found.notes)) == (year == SHOCK)
    assert ("Deaths in 2020 were 20% above their trend." in found.notes) == (year == SHOCK)


def test_past_years_have_the_rates_that_happened(blend):
    wanted = uneven(np.arange(65, 95), np.arange(1993, 2023))
    for found in (valued(blend, 1993), rolled(blend, 1980, 1993)):
        assert found.rates["q"].tolist() == pytest.approx(-np.expm1(-wanted), rel=1e-3)


def test_years_before_the_fit_come_from_the_history_or_are_said_to_be_lacking(data):
    short = mc.blend(data.select(years=(2005, 2022)), horizon=1)
    whole = rolled(short, 1990, history=data)
    assert whole.value == pytest.approx(valued(short).value, abs=0.005)
    assert cautions(whole.notes) == cautions(short.notes)
    assert "The data start in 2005" in cautions(rolled(short, 1990).notes)[-1]
    assert "The data start in 1970" in cautions(rolled(short, 1960, history=data).notes)[-1]
    with pytest.raises(mc.DataError, match="must cover ages 60–99"):
        rolled(short, 1990, history=data.select(ages=(70, 99)))


def test_a_missing_base_year_lies_between_its_neighbours(data):
    forecast = mc.blend(without_years(data, [2002, 2003, 2004]), horizon=1)
    found = rolled(forecast, 2003)
    assert found.value == pytest.approx(valued(forecast).value, abs=0.005)
    assert "no deaths for the base year, 2003" in cautions(found.notes)[0]


def test_thin_data_with_zeros_give_a_sound_value_and_its_doubt():
    thin = population(uneven, 100, years=YEARS, seed=1)
    assert (thin.deaths[2003] == 0).any()
    forecast = mc.blend(thin, horizon=1)
    found, deaths = rolled(forecast, 2003), thin.deaths[2003].sum()
    ratios = np.log1p(-found.rates["q"]) / np.log1p(-valued(forecast).rates["q"])
    assert np.abs(np.log(ratios)).max() < 3 / deaths**0.5
    assert "rests on few deaths" in cautions(found.notes)[-1]
    assert any(f"With {deaths:,.0f} deaths in 2003" in note for note in found.notes)


def test_the_latest_rates_move_as_the_forecast_does_and_keep_their_shock(data):
    known = data.select(years=(1970, SHOCK))
    fit = mc.fit(known, weights={SHOCK: 0})
    forecast = fit.forecast(horizon=1)
    found = valued(mc.mortality_basis(known, improvements=forecast))
    ages = np.arange(65, 95)
    excess = uneven(ages, SHOCK) / fit.rates.loc[ages, SHOCK].to_numpy()
    wanted = excess * np.log1p(-valued(forecast).rates["q"])
    assert np.log1p(-found.rates["q"]).tolist() == pytest.approx(wanted.tolist())
    assert "keeps that shock for good" in cautions(found.notes)[0]


def test_a_model_with_no_trend_is_rolled_from_all_the_years_of_its_study(scheme):
    """A shock in the middle year alone must not be taken for the level of the whole study."""
    fit = mc.fit_survival(scheme)
    lives = scheme.lives[scheme.lives["died"]]
    years = (lives["born"] + lives["exit_age"]).astype(int)
    middle = fit._middle_year
    shocked = population(
        lambda age, year: gompertz(age, 2000) * np.where(year == middle, 1.5, 1),
        years=range(1980, years.max() + 1),
    )
    forecast = mc.blend(shocked, horizon=1, weights={middle: 0})
    found = valued(mc.mortality_basis(fit, improvements=forecast), 2040)
    ratios = np.log1p(-found.rates["q"]) / np.log1p(-valued(fit, 2040).rates["q"])
    assert ratios.tolist() == pytest.approx([1 - (years == middle).mean() / 3] * 30, rel=1e-3)


def test_the_base_year_is_the_tables_own_unless_another_is_given():
    def hazard(table, year=2020, **more):
        found = valued(mc.mortality_basis(table, improvements=0.02, **more), year)
        return -np.log1p(-found.rates["q"][0]) / uneven(65, 2000), cautions(found.notes)

    dated = table_of(2000, base_year=2008)
    assert hazard(dated) == (pytest.approx(0.98**12), [])
    assert hazard(dated, base_year=2015) == (pytest.approx(0.98**5), [])
    assert hazard(dated, year=None) == (pytest.approx(1), [])
    factor, warnings = hazard(table_of(2000))
    assert factor == pytest.approx(1)
    assert "does not say its base year" in warnings[0]


def test_a_table_or_scale_for_one_sex_warns_when_it_values_the_other():
    men, women = (table_of(2000, sex=sex) for sex in ("male", "female"))
    terms = {"age": 70, "term": 5, "interest": 0, "sex": "male", "year": 2020}

    def warnings(basis, **more):
        return cautions(mc.value(basis, **terms, **more).notes)

    assert warnings(men) == []
    assert warnings(men, reversion=0.5) == ["“Own” is a table for men, but is used for women."]
    assert warnings(mc.mortality_basis(women, for_men=men), reversion=0.5) == []
    scale = StandardTable("S", improvement=pd.DataFrame({0: 0.01}, range(120)), sex="female")
    basis = mc.mortality_basis(men, improvements=scale, base_year=2000)
    assert warnings(basis) == ["“S” is a scale for women, but is used for men."]
