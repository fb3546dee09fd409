import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize
from scipy.special import expit

import mortality_core as mc
from tests.made_up import gompertz, population, without_years


def kannisto(age, year):
    return expit(-11 + 0.11 * (age + 0.5))


def integral(hazards, interest=0.0):
    """By quadrature, year by year."""
    before = np.concatenate([[0], np.cumsum(hazards)])
    return sum(
        quad(lambda s, k=k, m=m: np.exp(-before[k] - m * s) / (1 + interest) ** (k + s), 0, 1)[0]
        for k, m in enumerate(hazards)
    )


def test_reference_expectancy_and_survival(danish_men):
    surface = mc.smooth(danish_men, age_bandwidth=2, year_bandwidth=3)
    expectancy = mc.life_expectancy(surface, age=60, to_age=99)
    chance = mc.survival_probability(surface, age=60, to_age=99)
    assert expectancy[[1974, 1998]].tolist() == pytest.approx([17.0715, 18.2072], abs=1e-4)
    assert chance[[1974, 1998]].tolist() == pytest.approx([0.003776, 0.005105], abs=1e-6)
    assert expectancy.attrs["notes"] == ()


@pytest.mark.parametrize("age", [0, 65, 80])
def test_complete_tables_agree_with_the_databases_own(real_data, age):
    folder = real_data / "hmd-layouts" / "DNK"
    theirs = pd.read_csv(folder / "fltper_1x1.txt", sep=r"\s+", skiprows=2, dtype={"Age": str})
    theirs = theirs[theirs["Age"] == str(age)].set_index("Year")["ex"].loc[1950:2020]
    ours = mc.life_expectancy(mc.read_population(folder, sex="female"), age=age)
    np.testing.assert_allclose(ours.loc[1950:2020], theirs, atol=0.03)


def test_expectancy_at_birth_agrees_with_the_databases_own_since_1835(real_data):
    folder = real_data / "hmd-layouts" / "DNK"
    theirs = pd.read_csv(folder / "fltper_1x1.txt", sep=r"\s+", skiprows=2, dtype={"Age": str})
    theirs = theirs[theirs["Age"] == "0"].set_index("Year")["ex"]
    women = mc.read_population(folder, sex="female")
    assert theirs.index[0] == 1835
    np.testing.assert_allclose(mc.life_expectancy(women)[theirs.index], theirs, atol=0.015)
    table = mc.life_table(women, year=1850).table
    assert table["q"][0] == pytest.approx(0.15581, abs=1e-5)
    assert table["life_expectancy"][0] == pytest.approx(theirs[1850], abs=0.015)


@pytest.mark.parametrize(
    ("sex", "rate", "lived"),
    [
        ("female", 0.01, 0.14903 - 0.0205527),
        ("female", 0.05, 0.04667 + 0.1940445),
        ("female", 0.2, 0.31411),
        ("male", 0.02, 0.14929 - 0.039909),
        ("male", 0.08, 0.02832 + 0.2608168),
        ("male", 0.2, 0.29915),
        ("total", 0.2, (0.31411 + 0.29915) / 2),
    ],
)
def test_every_way_to_age_0_follows_the_rule_for_infants(sex, rate, lived):
    data = population(rate, ages=range(100), sex=sex)
    dying = rate / (1 + (1 - lived) * rate)
    forecast = mc.blend(data, horizon=2)
    for surface in (data, mc.smooth(data), mc.fit(data, model="apc"), forecast):
        alive = mc.survival_probability(surface, age=0, to_age=2)
        np.testing.assert_allclose(alive, (1 - dying) * np.exp(-rate), rtol=1e-6)
    np.testing.assert_allclose(forecast.table().loc[0], dying, rtol=1e-6)
    np.testing.assert_allclose(forecast.values(age=0, to_age=1), dying / rate, rtol=1e-6)
    paid = (1 - dying / 1.05**lived - (1 - dying) / 1.05) / np.log(1.05)
    np.testing.assert_allclose(mc.annuity(data, age=0, to_age=1, interest=0.05), paid)


@pytest.mark.parametrize("interest", [0.0, 0.03, -0.01])
def test_a_constant_hazard_has_its_closed_form(interest):
    force = 0.05 + np.log1p(interest)
    value = mc.annuity(population(0.05), age=60, to_age=90, interest=interest)
    np.testing.assert_allclose(value, (1 - np.exp(-30 * force)) / force)


def test_no_deaths_means_every_year_is_lived():
    assert (mc.life_expectancy(population(0.0), age=60, to_age=70) == 10).all()


def test_a_cohort_follows_its_diagonal_as_far_as_the_data_go():
    value = mc.annuity(population(), age=70, to_age=80, interest=0.02, basis="cohort")
    diagonal = gompertz(np.arange(70, 80), np.arange(1995, 2005))
    assert value[1995] == pytest.approx(integral(diagonal, 0.02))
    assert value.dropna().index[-1] == 2000
    assert "aged 70 in 2001–2009" in value.attrs["notes"][-1]


@pytest.mark.parametrize(("last_age", "closed_from"), [(99, 95), (87, 88)])
@pytest.mark.parametrize("to_age", [None, 110])
def test_closing_continues_a_kannisto_curve_exactly(last_age, closed_from, to_age):
    found = mc.life_expectancy(
        population(kannisto, ages=range(60, last_age + 1)), age=60, to_age=to_age
    )
    assert found[2000] == pytest.approx(
        integral(kannisto(np.arange(60, to_age or 160), 0)), abs=1e-6
    )
    assert f"closed from age {closed_from} with a Kannisto curve" in found.attrs["notes"][0]


def test_the_closing_curve_is_the_poisson_maximum(danish_men):
    deaths, exposure = danish_men.deaths.loc[80:, 1990], danish_men.exposure.loc[80:, 1990]

    def hazard(parameters, ages):
        return expit(parameters[0] + parameters[1] * (np.asarray(ages) - 80))

    def loss(parameters):
        rates = hazard(parameters, deaths.index)
        return (rates * exposure - deaths * np.log(rates)).sum()

    best = minimize(loss, [-2, 0.1], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-9})
    rates = mc.life_table(danish_men, year=1990).table["m"]
    np.testing.assert_allclose(rates.loc[95:], hazard(best.x, range(95, 131)), rtol=1e-5)
    np.testing.assert_array_equal(rates.loc[:94], danish_men.rates.loc[:94, 1990])


@pytest.mark.parametrize("estimator", ["local_constant", "bias_corrected"])
def test_smoothing_over_ages_does_not_bend_the_closing_curve(estimator):
    data = population(kannisto, lambda age, year: 1e5 - 3000 * (age - 60), ages=range(60, 85))
    table = mc.life_table(mc.smooth(data, estimator=estimator, age_bandwidth=6), year=2000).table
    np.testing.assert_allclose(table.loc[85:, "m"], kannisto(np.arange(85, 131), 0), rtol=1e-5)


def test_a_year_whose_data_end_early_is_closed_whatever_other_years_are_selected():
    data = population(
        lambda age, year: np.where((age >= 88) & (year < 2000), np.nan, kannisto(age, year))
    )
    for years in ((1990, 1995), (1990, 2009)):
        found = mc.life_expectancy(data.select(years=years), age=60)
        np.testing.assert_allclose(found, integral(kannisto(np.arange(60, 160), 0)), atol=1e-6)


def test_own_rates_above_100_come_with_a_warning():
    found = mc.life_expectancy(population(ages=range(60, 110)), age=90, to_age=110)
    assert "own rates are used up to age 110" in found.attrs["notes"][0]


def test_a_cohort_is_closed_on_its_own_experience():
    def by_cohort(age, year):
        return expit(-11 + 0.11 * (age + 0.5) - 0.02 * (year - age - 1900))

    data = population(by_cohort, years=range(1970, 2010))
    found = mc.life_expectancy(data, age=70, basis="cohort")
    ages = np.arange(70, 170)
    assert found[1975] == pytest.approx(integral(by_cohort(ages, ages + 1905)), abs=1e-6)
    assert found.dropna().index[-1] == 1985


def test_with_few_old_ages_the_open_groups_rate_closes_the_table():
    data = population(
        lambda age, year: np.where(age < 80, 0.02, 0.1), ages=range(60, 81), open_age=80
    )
    found = mc.life_expectancy(mc.smooth(data), age=60)
    np.testing.assert_allclose(found, (1 - np.exp(-0.4)) / 0.02 + np.exp(-0.4) / 0.1)
    assert "open group 80+" in found.attrs["notes"][-1]


def test_a_table_that_cannot_be_closed_says_where_to_stop():
    with pytest.raises(mc.DataError, match="Stop at age 70"):
        mc.life_expectancy(population(ages=range(60, 70)), age=60)


def test_the_curve_takes_over_where_nobody_is_left():
    data = population(kannisto, lambda age, year: np.where((year == 2000) & (age > 91), 0, 100))
    found = mc.life_expectancy(data, age=60, to_age=99)
    np.testing.assert_allclose(found, integral(kannisto(np.arange(60, 99), 0)))
    assert "in 2000: a Kannisto curve" in found.attrs["notes"][0]


def test_rates_that_fall_with_age_do_not_give_an_endless_life():
    found = mc.life_expectancy(population(lambda age, year: 0.5 - age / 400), age=96)
    np.testing.assert_allclose(found, 1 / (0.5 - 89.5 / 400))
    assert "pooled rate" in found.attrs["notes"][-1]


def test_a_missing_year_has_no_value_and_breaks_only_the_cohorts_that_cross_it():
    data = without_years(population(), [2000])
    assert mc.life_expectancy(data, age=60).isna().loc[lambda s: s].index.tolist() == [2000]
    cohorts = mc.life_expectancy(data, age=85, to_age=90, basis="cohort").dropna()
    assert cohorts.index.tolist() == [*range(1990, 1996), *range(2001, 2006)]
    with pytest.raises(mc.DataError, match="no data for 2000"):
        mc.life_table(data, year=2000)


def test_the_life_table_adds_up(danish_men):
    table = mc.life_table(danish_men, year=1990).table
    assert table["deaths"].sum() == pytest.approx(100_000)
    np.testing.assert_allclose(table["deaths"] / table["years_lived"], table["m"])
    for age in (1, 65, 97):
        expectancy = table.loc[age, "life_expectancy"]
        assert expectancy == pytest.approx(integral(table.loc[age:, "m"].to_numpy()))
        assert expectancy == pytest.approx(mc.life_expectancy(danish_men, age=age)[1990])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"age": 59}, "from 60 to 99"),
        ({"to_age": 65}, "from 66"),
        ({"interest": 3}, "3% is 0.03"),
        ({"interest": np.nan}, "interest cannot be nan"),
        ({"basis": "calendar"}, "'period', 'cohort'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(mc.SettingsError, match=message):
        mc.annuity(population(), **{"age": 65, "interest": 0.02} | options)
