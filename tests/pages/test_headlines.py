"""The headline of every page and scene, against figures worked out by hand on a pandemic."""

import re

import numpy as np
import pandas as pd
import pytest
from flask import Flask

import mortality_core as mc
from mortality_ui.execution.workspace import Workspace
from tests.made_up import config, population, write_hmd
from tests.pages import by_hand
from tests.pages.by_hand import AGES, YEARS, annuity, closed, expectancy, exposure, hazard
from tests.viewing import PAGES, QUICK, Tab, assert_sound

CHECKS = {}
BEFORE = "years=1970-2019"


def made(rates):
    lives = pd.DataFrame(np.outer(exposure(AGES), np.ones(len(YEARS))), AGES, YEARS)
    return mc.Population(rates * lives, lives, open_age=110)


def workspace_of(folder, **populations):
    for code, data in populations.items():
        write_hmd(folder / "data" / code, data, name=code.title())
    return Workspace(Flask(__name__), config(folder, folder / "data"))


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    spared = by_hand.rates() / [by_hand.PANDEMIC.get(year, 1) for year in YEARS]
    return workspace_of(
        tmp_path_factory.mktemp("pandemic"),
        HIT=made(by_hand.rates()),
        SPARED=made(spared),
        ENDED=made(by_hand.rates()).select(years=(1970, 2020)),
        FIVE=population(0.01, ages=range(60, 66), open_age=65),
        FEW=population(exposure=20, ages=range(40, 111), open_age=110, seed=0),
    )


def opened(workspace, path, query=""):
    return Tab(workspace, f"{path}?population=HIT{QUICK.get(path, '')}&{query}").settle()


def assert_quotes(text, pattern, *expected, within=0.0):
    """Each # in `pattern` is a number that rounds the expected one, give or take `within`."""
    found = re.search(re.escape(pattern).replace(r"\#", r"([\d,]*\.?\d+)"), text)
    assert found, text
    for said, value in zip(found.groups(), expected, strict=True):
        rounding = 0.501 * 10.0 ** -len(said.partition(".")[2])
        assert float(said.replace(",", "")) == pytest.approx(value, abs=rounding + within), text


def headline_of(*paths):
    def register(check):
        CHECKS.update(dict.fromkeys(paths, check))
        return check

    return register


@pytest.mark.parametrize("path", PAGES)
def test_the_headline_is_the_figure_worked_out_by_hand(workspace, path):
    CHECKS[path](lambda query="": opened(workspace, path, query))


@headline_of("/")
def first_and_last_expectancy(view):
    for last in (2019, 2020, 2023):
        ends = expectancy(65, 1970), expectancy(65, last)
        sentence = view(f"years=1970-{last}").sentence
        assert_quotes(sentence, f"from # to #, between 1970 and {last}", *ends)


@headline_of("/surface")
def fall_at_the_marked_age(view):
    for last in (2019, 2020):
        tab = view(f"years=1970-{last}")
        fall = 100 * (1 - by_hand.level(last) / by_hand.level(1970))
        assert_quotes(tab.sentence, f"at 70 fell by #% from 1970 to {last}", fall)
        ends = expectancy(65, 1970), expectancy(65, last)
        assert_quotes(tab.text("title:expectancy"), f"from # to #, between 1970 and {last}", *ends)


@headline_of("/smoothing")
def effective_parameters(view):
    tab = view(BEFORE)
    parameters = by_hand.effective_parameters(1970, 2019)
    assert_quotes(tab.sentence, "boils # noisy death rates down to #", 110 * 50, parameters)
    fall = 100 * (1 - by_hand.level(2020) / by_hand.level(1970))
    title = view("years=1970-2020").text("title:by_year")
    assert_quotes(title, "fell by #% from 1970 to 2020", fall)


@headline_of("/bands")
def change_into_the_pandemic(view):
    tab = view("first_year=2019&last_year=2020")
    before, during = expectancy(60, 2019), expectancy(60, 2020)
    assert_quotes(tab.sentence, "fell by # years between 2019 and 2020, more", before - during)
    assert_quotes(tab.text("caption:change"), "The difference is −# years", before - during)
    assert_quotes(tab.text("title:band"), "went from # to # years", before, during)


@headline_of("/frailty")
def frailty_of_survivors(view):
    tab = view("year=2020&baseline=gompertz")
    fall = 100 * (1 - by_hand.mean_frailty(95))
    assert_quotes(tab.text("title:survivors"), "Those who reach 95 are #% less frail", fall)
    # A multiple of the population's hazard is that multiple of the baseline, with less variance.
    variance = by_hand.FRAILTY_VARIANCE / by_hand.level(2020)
    assert tab.rows("parameters")[1]["variance"] == pytest.approx(variance, rel=1e-3)


@headline_of("/forecast")
def steady_improvement_carried_on(view):
    for query, first in ((BEFORE, 2020), ("forecast.weight=0", 2024)):
        ends = (
            annuity(closed(hazard(AGES, 2000) * np.exp(-0.015 * (year - 2000)), oldest=99)[65:])
            for year in (first, first + 29)
        )
        sentence = view(f"{query}&forecast.model=lee_carter").sentence
        assert_quotes(sentence, f"from # in {first} to # years in {first + 29}", *ends)


@headline_of("/windows")
def error_of_the_best_window(view):
    origins, happened = range(2012, 2017), by_hand.bias_corrected(1970, 2023)[64:99]

    def mean_error(window):
        fits = {origin: by_hand.lee_carter(1970, origin, window) for origin in origins}
        return np.mean(
            [
                abs(annuity(np.exp(start + 5 * change)) - annuity(happened[:, origin + 5 - 1970]))
                for origin, (start, change) in fits.items()
            ]
        )

    errors = {window: mean_error(window) for window in (10, 20)}
    best, worst = sorted(errors, key=errors.get)
    tab = view("basis=period&horizon=5&windows=10-20&window_step=10&origins=2012-2016")
    assert f"a window of {best} years" in tab.sentence
    pattern = "was # years, and the worst window’s #"
    assert_quotes(tab.sentence, pattern, errors[best], errors[worst])


@headline_of("/small-population")
def deaths_against_the_trend(view):
    trend = mc.published_trend("female").surface(years=(2020, 2020)).rates[2020].loc[20:100]
    ages = trend.index.to_numpy()
    excess = exposure(ages) @ hazard(ages, 2020) / (exposure(ages) @ trend) - 1
    sentence = view("years=1970-2020").sentence
    assert_quotes(sentence, "deaths were #% above the trend in 2020", 100 * excess)


@headline_of("/valuation")
def price_of_a_pension(view):
    price = 1000 * annuity(closed(by_hand.cohort(70, 2020), oldest=99)[70:], 0.02)
    sentence = view(f"{BEFORE}&basis.forecast.model=lee_carter").sentence
    assert_quotes(sentence, "from 70 costs # for a woman in 2020", price)


@headline_of("/portfolio")
def actual_over_expected(view):
    lives = mc.sample_portfolio().lives
    # Each life's time in a hundred steps, each at the rate of the cell that it falls in.
    share = (np.arange(100) + 0.5) / 100
    span = (lives["exit_age"] - lives["entry_age"]).to_numpy()[:, None]
    exact = lives[["entry_age"]].to_numpy() + span * share
    ages, years = exact.astype(int), (lives[["born"]].to_numpy() + exact).astype(int)
    expected = (by_hand.rates()[ages, years - YEARS[0]] * span).sum() / len(share)
    deaths = lives["died"].sum()
    sentence = view("step=look&scheme.months_off=0&scheme.reject_heaped_births=false").sentence
    assert_quotes(sentence, "were # deaths, #% of those expected", deaths, 100 * deaths / expected)


@headline_of("/multi-state")
def years_healthy_and_ill(view):
    years = by_hand.years_in_each_state(closed(hazard(AGES, 2020)), 40, 110)
    sentence = view("years=1970-2020&mortality=raw").sentence
    assert_quotes(sentence, "expect # years in “Healthy” and # in “Sick”", *years)


@headline_of("/tour/lifespan")
def survivors(view):
    for year in (2019, 2020):
        reach = (100 * np.exp(-hazard(np.arange(65, end), year).sum()) for end in (80, 90))
        assert_quotes(view(f"years=1970-{year}").sentence, "# would reach 80, # reach 90", *reach)


@headline_of("/tour/map")
def rate_at_70(view):
    for year in (2019, 2020):
        rates = 1000 * hazard(70, year), 1000 * hazard(70, 1970)
        pattern = "about # of every 1,000 women aged 70 died, against # in 1970"
        assert_quotes(view(f"year={year}").sentence, pattern, *rates)


@headline_of("/tour/noise")
def deaths_at_40(view):
    deaths = np.mean([exposure(40) * hazard(40, year) for year in range(1974, 2024)])
    assert_quotes(view().sentence, "stands for about # deaths", deaths)


@headline_of("/tour/chance")
def expectancy_in_the_last_year(view):
    for year in (2019, 2020):
        sentence = view(f"years=1970-{year}").sentence
        assert_quotes(sentence, f"at 65 in {year} is # years", expectancy(65, year))


@headline_of("/tour/frailty")
def selection_by_100(view):
    pooled = np.mean([by_hand.level(year) for year in range(2014, 2024)])
    spent = hazard(80, 2000) * pooled * np.expm1(0.11 * 20) / 0.11
    gap = 100 * (1 - 1 / (1 + 0.3 * spent))
    assert_quotes(view("variance=0.3").sentence, "the risk at 100 is #% lower", gap)


@headline_of("/tour/history")
def price_on_a_window(view):
    for last in (2019, 2023):
        start, change = by_hand.lee_carter(1970, last, 15)
        price = 1000 * annuity(np.exp(start + np.arange(1, 36) * change), 0.02)
        assert_quotes(view(f"years=1970-{last}").sentence, "paid up to 100, costs #.", price)


@headline_of("/tour/leaning")
def movement_of_a_forecast(view):
    def forecast(origin):
        """Every age moves alike, so Lee–Carter fits exactly, and its drift joins the two ends."""
        drift = np.log(by_hand.level(origin) / by_hand.level(origin - 34)) / 34
        return annuity(hazard(np.arange(65, 95), origin) * np.exp(drift * (2043 - origin)))

    weeks = 52 * np.abs(np.diff([forecast(origin) for origin in range(2012, 2024)])).mean()
    assert_quotes(view().sentence, "their own forecast by about # weeks", weeks)


@headline_of("/tour/scheme")
def margin_for_luck(view):
    rates, chance = closed(hazard(AGES, 2020))[70:], np.random.default_rng(0)
    spent = np.concatenate([[0], rates.cumsum()])
    lifetimes = np.interp(chance.exponential(size=(50_000, 20)), spent, np.arange(len(spent)))
    costs = (1 - 1.02**-lifetimes).mean(axis=1) / np.log(1.02)
    margin = 100 * (np.quantile(costs, 0.99) / annuity(rates, 0.02) - 1)
    # Two standard errors of a 99th percentile from the page's 4,000 runs are 5% of the margin.
    sentence = view("years=1970-2020").sentence
    assert_quotes(sentence, "a scheme of 20 needs #% more", margin, within=0.05 * margin)


@pytest.mark.parametrize("path", PAGES)
def test_no_year_outside_the_bar_has_a_say(workspace, tmp_path, path):
    inside = (YEARS >= 1980) & (YEARS <= 2019)
    elsewhere = workspace_of(tmp_path, HIT=made(by_hand.rates() * np.where(inside, 1, 0.5)))
    first, second = (opened(each, path, "years=1980-2019") for each in (workspace, elsewhere))
    assert_sound(first)
    assert first.sentence == second.sentence
    for panel in first.panels:
        part = f"{'table' if panel.is_table else 'graph'}:{panel.id}"
        assert first.held[part] == second.held[part], panel.id


def test_a_year_before_the_pandemic_shows_no_gap_from_a_population_that_was_spared(workspace):
    query = "compare=populations&other_population=SPARED&last_year=2019"
    assert "no gap beyond" in opened(workspace, "/bands", query).sentence
    blended = opened(workspace, "/bands", f"{query}&verdict=smoothed").sentence
    assert "lower than for Spared (SPARED), women, on rates smoothed over 2017–2021" in blended


@pytest.mark.parametrize("verdict", ["raw", "smoothed"])
@pytest.mark.parametrize("outside", ["ages", "true"])
def test_the_same_lives_show_no_gap_where_one_series_ends_sooner(workspace, verdict, outside):
    query = "compare=populations&other_population=ENDED&last_year=2020"
    tab = opened(workspace, "/bands", f"{query}&verdict={verdict}&smoothing.neighbours={outside}")
    assert_quotes(tab.text("caption:change"), "The difference is # years,", 0)


def test_a_smoothed_verdict_that_own_deaths_reverse_comes_with_a_warning(workspace):
    assert "Warning" not in opened(workspace, "/bands", "verdict=smoothed").sentence
    sentence = opened(
        workspace, "/bands", "first_year=2018&last_year=2019&verdict=smoothed"
    ).sentence
    assert "fell by" in sentence
    ends = expectancy(60, 2019), expectancy(60, 2018)
    assert_quotes(sentence, "the other way, with # years against # years", *ends)


def test_a_comparison_opens_on_the_last_year_that_both_populations_have(workspace):
    query = "compare=populations&other_population=ENDED"
    assert "in 2020 was" in opened(workspace, "/bands", query).sentence
    later = opened(workspace, "/bands", f"{query}&last_year=2022").sentence
    assert "has no data at age 60 in 2022, so there is no comparison" in later


@pytest.mark.parametrize(
    "link",
    ["/forecast?", "/small-population?", "/valuation?step=capital", "/tour/history?"],
)
def test_a_forecast_through_the_pandemic_says_so_in_its_headline(workspace, link):
    path, query = link.split("?")
    assert "Deaths jumped in 2020" in opened(workspace, path, query).sentence
    assert "jumped" not in opened(workspace, path, f"{query}&{BEFORE}").sentence


def test_a_schemes_own_trend_is_not_carried_far_without_a_warning(workspace):
    far = opened(workspace, "/valuation", "who=portfolio").sentence
    assert re.search(r"Warning: .*own trend in 2005–2012, .* is carried to 2024", far), far
    assert "own trend" not in opened(workspace, "/valuation", "who=portfolio&year=2013").sentence


def test_a_saved_link_that_asks_for_other_years_keeps_them_and_names_them(workspace):
    tab = opened(workspace, "/surface", f"v=1&{BEFORE}&smoothing.neighbours=true")
    assert tab.text("title:life_table") == "Life table for 2019, smoothed over 2017–2021"
    assert "smoothing.neighbours=true" in tab.response["link"]
    title = opened(workspace, "/surface", BEFORE).text("title:life_table")
    assert title == "Life table for 2019, smoothed over 2017–2019"


def test_overdispersed_draws_widen_the_verdict_on_own_deaths(workspace):
    def width(draw):
        caption = opened(workspace, "/bands", f"draw={draw}").text("caption:change")
        lower, upper = re.search(r"from ([\d.]+) to ([\d.]+)\.$", caption).groups()
        return float(upper) - float(lower)

    assert width("overdispersed") > 3 * width("poisson")


def test_only_a_cohort_that_has_died_out_is_said_to_have_lived(workspace):
    tab = opened(workspace, "/surface", "expectancy_age=95")
    year = int(re.search(r"Those aged 95 in (\d+) lived", tab.text("caption:expectancy"))[1])
    rates, followed = closed(hazard(AGES, 2023))[95:], 2023 - year + 1
    to_come = [annuity(rates) - annuity(rates[:years]) for years in (followed, followed - 1)]
    assert to_come[0] < 0.05 < to_come[1]
    hovers = [trace["hovertemplate"] for trace in tab.figure("expectancy")["data"]]
    for label in ("Period, raw:", "Period, smoothed:", "partly extrapolated:"):
        assert any(label in hover for hover in hovers), label
    assert "extrapolated" in opened(workspace, "/bands", "basis=cohort&age=90").sentence


@pytest.mark.parametrize(
    ("link", "part"),
    [
        ("/?population=FIVE", "sentence"),
        ("/surface?population=FIVE", "title:expectancy"),
        ("/bands?population=FIVE", "sentence"),
        ("/tour/chance?population=FIVE", "sentence"),
        ("/tour/scheme?population=FIVE", "sentence"),
        ("/surface?population=FEW&age=45", "sentence"),
        ("/surface?population=FEW&age=100&layer=improvement", "title:map"),
        ("/surface?population=FEW&ages=40-60&smoothing.neighbours=false", "title:expectancy"),
        ("/smoothing?population=FEW&age=45", "title:by_year"),
        ("/smoothing?population=FEW&ages=40-60", "title:by_age"),
        ("/bands?population=FEW&quantity=hazard&age=45", "sentence"),
        ("/tour/map?population=FEW", "sentence"),
    ],
)
def test_thin_data_are_called_so(workspace, link, part):
    assert "too thin" in Tab(workspace, link).settle().text(part)


def test_a_thin_rate_pools_years_and_names_them(workspace):
    tab = Tab(workspace, "/surface?population=FEW&age=100").settle()
    data = population(exposure=20, ages=range(40, 111), open_age=110, seed=0)
    pattern = r"(rose|fell) by ([\d.]+)% from (1990)–(\d+) to (\d+)–(2009)"
    _, size, *years = re.search(pattern, tab.sentence).groups()
    early, late = (data.deaths.loc[100, int(a) : int(b)].sum() for a, b in (years[:2], years[2:]))
    assert min(early, late) >= 20
    assert float(size) == pytest.approx(100 * abs(late / early - 1), abs=0.5)


@pytest.mark.parametrize("errors", ["poisson", "binomial"])
def test_frailty_models_and_laws_share_one_ranking(workspace, errors):
    tab = opened(workspace, "/frailty", f"baseline=gompertz&errors={errors}")
    aic = {row["label"]: row["aic"] for row in tab.rows("ranking")}
    assert len(aic) == 10
    # Gompertz lives with gamma frailty follow Beard's law, but for a constant in its level.
    assert aic["Gamma frailty"] == pytest.approx(aic["Beard"], abs=0.01)


@pytest.mark.parametrize("ages", ["96-110", "103-110"])
def test_frailty_can_be_fitted_to_the_oldest_ages_alone(workspace, ages):
    assert_sound(opened(workspace, "/frailty", f"ages={ages}&years=2019-2020"))


def test_a_law_fitted_to_children_still_fills_the_page(workspace):
    assert_sound(
        Tab(workspace, "/frailty?ages=0-12&years=2011-2012").settle(), ["tests", "variance"]
    )


@pytest.mark.parametrize(
    ("link", "words"),
    [
        (
            "/bands?population=SWE&sex=male&last_year=2019&compare=populations&other_population=NOR",
            "23.74 years, against 23.71 years for Norway (NOR), men: no gap",
        ),
        (
            "/bands?population=SWE&sex=male&years=2015-2024&first_year=2019&last_year=2020",
            "fell by 0.66 years",
        ),
        ("/bands?compare=populations&other_population=DNK", "no gap"),
        ("/?population=USA&sex=male&years=1933-2019", "to 18.3, between 1933 and 2019"),
        ("/?population=USA&sex=male", "to 18.3, between 1933 and 2023"),
        ("/valuation?population=GBR_NP&risk.runs=200", "Deaths jumped in 2020"),
        ("/frailty?population=JPN&year=2006&law=makeham_beard", "Gamma frailty fits them better"),
    ],
)
def test_headlines_on_national_data(real_data, tmp_path, link, words):
    workspace = Workspace(Flask(__name__), config(tmp_path, real_data / "hmd"))
    assert words in Tab(workspace, link).settle().sentence
