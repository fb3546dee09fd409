"""A small result of every type, and the table of every function that returns a plain one."""

from functools import cache

import numpy as np
import pandas as pd

import mortality_core as mc

ILLNESS = [("Healthy", "Ill", 0.02), ("Ill", "Healthy", 0.3)]
DEATHS = [("Healthy", "Dead", 0.01), ("Ill", "Dead", 0.05)]
LIFE = {"state": "Healthy", "age": 40, "to_age": 65}


def examples(data, other):
    """By name, functions that make results of `data`. `other` is a second population."""
    last = data.years[-1]
    old, old_other = (each.select(ages=(60, 89), years=(last - 29, last)) for each in (data, other))
    recent = data.select(ages=(40, 95), years=(last, last))
    ages = np.arange(20, 111)
    q = pd.Series(1 / (1 + np.exp(10.5 - 0.1 * ages)), ages)
    falls = pd.DataFrame({2020 + n: (120 - ages) / (4000 + 300 * n) for n in range(12)}, ages)
    block = {"age": 65, "to_age": 85}
    own_model = mc.define_model("own", age_functions=[1, lambda x: x.mean() - x])
    own_law = mc.define_law(
        "weibull", hazard=lambda x, a, b: np.exp(a) * (x / 75) ** b, start={"a": -3, "b": 7}
    )

    def get(name):
        return makers[name]()

    def valued():
        return mc.value(get("smooth"), interest=0.03, age=65, amount=1000)

    def against_other():
        return valued(), mc.mortality_basis(mc.smooth(other), improvements=0.01)

    makers = {
        "population": lambda: data,
        "one_year": lambda: recent,
        "reference_pool": lambda: mc.reference_pool(old, old_other),
        "smooth": lambda: mc.smooth(data),
        "life_table": lambda: mc.life_table(data, year=last),
        "standard_table": lambda: mc.StandardTable("Made up", q),
        "scale": lambda: mc.StandardTable("Made up", improvement=falls),
        "level_scale": lambda: mc.StandardTable("Made up", improvement=falls[2020].to_frame(0)),
        "life_expectancy": lambda: mc.life_expectancy(data, age=65),
        "annuity": lambda: mc.annuity(data, age=65, interest=0.03),
        "survival_probability": lambda: mc.survival_probability(data, **block),
        "bands": lambda: mc.bands(old, quantity="life_expectancy", **block, simulations=100),
        "bands_by_age": lambda: mc.bands(data, quantity="hazard", year=last, simulations=100),
        "difference": lambda: get("bands").change(last - 20, last),
        "choose_bandwidth": lambda: mc.choose_bandwidth(old),
        "choose_penalty": lambda: mc.choose_penalty(old, estimator="p_spline"),
        "penalty_scores": lambda: mc.penalty_scores(
            old, around=get("choose_penalty"), estimator="p_spline"
        ),
        "pooled_improvement": lambda: mc.pooled_improvement(data),
        "fit_by_age": lambda: mc.fit_by_age(get("smooth"), data),
        "fit_law": lambda: mc.fit_law(recent, law="makeham"),
        "own_law": lambda: mc.fit_law(recent, law=own_law),
        "fit_frailty": lambda: mc.fit_frailty(recent),
        "frailty_variance": lambda: mc.frailty_variance(old.select(years=(last - 7, last))),
        "frailty_effect": lambda: mc.frailty_effect(
            mc.fit_frailty(recent, frailty="none"), get("fit_frailty"), ages=[65, 90], interest=0.03
        ),
        "compare_laws": lambda: mc.compare_laws(recent),
        "visual_test": lambda: mc.visual_test(get("fit_law"), bandwidth=0.2),
        "residual_tests": lambda: mc.residual_tests(get("fit_law")),
        "shocks": lambda: mc.shocks(data),
        "fit": lambda: mc.fit(old),
        "cohort_fit": lambda: mc.fit(old, model="m7"),
        "spline_fit": lambda: mc.fit(old, model="p_spline", penalties=(10, 10)),
        "own_fit": lambda: mc.fit(old, model=own_model),
        "blend_fit": lambda: mc.fit(old, model="blend"),
        "fit_saint": lambda: mc.fit_saint(old),
        "fit_li_lee": lambda: mc.fit_li_lee(old, reference=get("reference_pool")),
        "published_trend": lambda: mc.published_trend("female"),
        "bootstrap": lambda: get("fit").bootstrap(simulations=20),
        "forecast": lambda: get("fit").forecast(horizon=20),
        "spline_forecast": lambda: get("spline_fit").forecast(horizon=10),
        "saint_forecast": lambda: get("fit_saint").forecast(horizon=10),
        "blend": lambda: mc.blend(data, horizon=20),
        "simulation": lambda: get("forecast").simulate("hazard", age=70, simulations=200),
        "forecast_values": lambda: get("forecast").values("hazard", age=70),
        "compare_models": lambda: mc.compare_models(old, models=["lee_carter", "cbd", own_model]),
        "backtest": lambda: mc.backtest(old, **block, basis="period", horizon=5),
        "backtest_fit": lambda: mc.backtest_fit(
            old, **block, origin=last - 5, window=15, horizon=5
        ),
        "league": lambda: mc.league(
            old, models=["cbd", "lee_carter"], windows=[10, 15], horizons=[5], **block
        ),
        "stability": lambda: mc.stability(old, year=last + 10, window=20, **block),
        "trend_scenarios": lambda: mc.trend_scenarios(
            get("forecast"), over="run_off", simulations=100
        ),
        "mortality_basis": lambda: mc.mortality_basis(get("standard_table"), percentage=0.9),
        "value": valued,
        "bridge": lambda: mc.bridge(*against_other(), interest=0.02),
        "equivalents": lambda: mc.equivalents(*against_other()),
        "excess_mortality": lambda: mc.excess_mortality(data, year=last - 17),
        "risk": lambda: mc.idiosyncratic_risk(valued(), members=100, simulations=2000),
        "aggregate_capital": lambda: mc.aggregate_capital(
            0.03, 0.04, correlation=np.eye(2), names=["Trend", "Idiosyncratic"]
        ),
        "portfolio": lambda: mc.sample_portfolio(members=3000),
        "sense_checks": lambda: mc.sense_checks(get("portfolio")),
        "concentration": lambda: mc.concentration(get("portfolio")),
        "survival_curve": lambda: mc.survival_curve(get("portfolio"), by="sex"),
        "log_rank": lambda: mc.log_rank(get("portfolio"), by="sex"),
        "fit_survival": lambda: mc.fit_survival(get("portfolio"), factors=["sex", "size"]),
        "fit_by_age_alone": lambda: mc.fit_survival(get("portfolio")),
        "fit_cox": lambda: mc.fit_cox(get("portfolio"), factors=["sex"]),
        "experience": lambda: mc.actual_to_expected(get("portfolio"), get("fit_survival")),
        "age_curve": lambda: mc.age_curve(get("portfolio"), get("fit_survival")),
        "state_model": lambda: mc.state_model([*ILLNESS, *DEATHS]),
        "occupancy": lambda: get("state_model").occupancy(**LIFE),
        "policy": lambda: get("state_model").price(
            **LIFE, interest=0.03, benefits={"Ill": 10_000}, premiums={"Healthy": 400}
        ),
        "histories": lambda: mc.sample_histories(lives=500),
        "intensities": lambda: mc.intensities(get("histories")),
        "fitted_intensities": lambda: mc.intensities(get("histories"), method="gompertz"),
        "aalen_johansen": lambda: mc.aalen_johansen(get("histories"), state="Healthy"),
        "nelson_aalen": lambda: mc.nelson_aalen(get("histories")),
        "cumulative_incidence": lambda: mc.cumulative_incidence(get("histories"), state="Healthy"),
    }
    makers = {name: cache(make) for name, make in makers.items()}
    return makers
