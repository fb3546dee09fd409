"""One-year runs against refitting with gnm, and mis-estimation on many lives."""

from functools import partial

import numpy as np
import pandas as pd

import mortality_core as mc
from benchmarks.forecasting import cells_of, english_men
from benchmarks.measuring import (
    median_seconds,
    milliseconds,
    print_peak_memory,
    print_row,
    print_speedup,
    run_in_r,
)
from mortality_core.forecasting.scenarios.one_year_refits import next_deaths, next_exposure
from mortality_core.portfolio.lives import Portfolio

RUNS = 10_000


def one_year() -> None:
    for data in (english_men(50, 100), english_men(55, 89)):
        forecast = mc.fit(data).forecast(horizon=1)
        outcomes = next(next_deaths(forecast, RUNS, 0))[:25]
        new = {"age": data.ages, "year": 2012, "exposure": next_exposure(forecast)}
        years = [pd.DataFrame(new | {"deaths": d, "run": n}) for n, d in enumerate(outcomes, 1)]
        peer, *rates = run_in_r("next_year", pd.concat([cells_of(data).assign(run=0), *years]))
        shifts = next(
            mc.trend_scenarios(forecast, simulations=50).shifts(*np.ogrid[: len(data.ages), :1])
        )
        np.testing.assert_allclose(forecast.grid[:, 0] * np.exp(shifts[24, :, 0]), rates, rtol=1e-4)
        work = partial(mc.value_at_risk, data, age=70, to_age=data.ages.stop, interest=0.01)
        (own,) = median_seconds(lambda work=work: work(runs=RUNS).capital, rounds=5)  # type: ignore[misc]
        print_speedup(
            f"10,000 one-year runs, {len(data.ages)} × 52, against gnm", own, RUNS * peer, 300
        )


_MISESTIMATION = """
lives = mc.sample_portfolio(members=int(sys.argv[1]))
fit = mc.fit_survival(lives, factors=["sex", "size", "retirement type"], trend=True)
mc.misestimation_risk(mc.value(fit, lives=lives, interest=0.02), runs=int(sys.argv[2])).capital
"""


def _misestimation_capital(lives: Portfolio, runs: int) -> float:
    fit = mc.fit_survival(lives, factors=["sex", "size", "retirement type"], trend=True)
    return mc.misestimation_risk(
        mc.value(fit, lives=lives, interest=0.02), simulations=runs
    ).capital


def misestimation() -> None:
    # Of these, over 100,000 and 10,000 are still alive.
    many, few = (mc.sample_portfolio(members=size) for size in (130_000, 13_000))
    assert (~many.lives["died"]).sum() > 100_000
    cases = (many, RUNS), (few, RUNS), (many, RUNS // 10)
    own, *tenths = median_seconds(
        *(partial(_misestimation_capital, *case) for case in cases), rounds=1
    )
    for what, tenth in zip(("lives", "draws"), tenths, strict=True):
        work = f"Mis-estimation, 10,000 draws on 100,000 lives, against a tenth of the {what}"
        times = milliseconds(own), milliseconds(tenth), f"{own / tenth:.1f}×"
        print_row(work, *times, "at most about 10×", own < 12.5 * tenth)
    print_peak_memory(
        "The same, peak memory", _MISESTIMATION, ["130000", "10000"], ["13000", "1000"]
    )
