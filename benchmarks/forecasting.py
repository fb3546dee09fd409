"""Fits through the public API, against R's gnm and mgcv on the same cells."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import mortality_core as mc
from benchmarks.measuring import (
    hmd_folder,
    median_seconds,
    milliseconds,
    print_peak_memory,
    print_row,
    print_speedup,
    run_in_r,
)


def _file() -> Path:
    return hmd_folder().parent / "reference" / "england-wales-men.csv"


def english_men(first: int, last: int) -> mc.Population:
    return mc.read_population(_file()).select(ages=(first, last))


def cells_of(data: mc.Population) -> pd.DataFrame:
    return pd.DataFrame(
        {"deaths": data.deaths.stack(), "exposure": data.exposure.stack()}
    ).reset_index()


def lee_carter() -> None:
    for data in (english_men(55, 89), english_men(0, 100)):
        peer, deviance = run_in_r("lee_carter", cells_of(data))
        np.testing.assert_allclose(mc.fit(data).deviance, deviance, atol=0.01)
        (own,) = median_seconds(lambda data=data: mc.fit(data).rates, rounds=200)  # type: ignore[misc]
        print_speedup(f"Lee–Carter, {len(data.ages)} × 51, against gnm", own, peer, 100)
    data = english_men(55, 89)
    (own,) = median_seconds(partial(mc.fit(data).bootstrap, simulations=1000), rounds=7)
    print_speedup(
        "1,000 bootstrap refits, against gnm", own, 1000 * run_in_r("refit", cells_of(data))[0], 300
    )


def renshaw_haberman() -> None:
    data = english_men(55, 89)
    plain, cells = mc.fit(data), cells_of(data)
    fit = partial(mc.fit, data, model="renshaw_haberman")
    cells = cells.join(plain.by_age["b"], on="age").join(plain.by_year["k"], on="year")
    cells = cells[(cells["year"] - cells["age"]).isin(fit().by_cohort.dropna().index)]
    peer, deviance = run_in_r("renshaw_haberman", cells)
    np.testing.assert_allclose(fit().deviance, deviance, atol=0.01)
    print_speedup(
        "Renshaw–Haberman, 35 × 51, against gnm", median_seconds(fit, rounds=15)[0], peer, 10
    )


def p_spline() -> None:
    data = english_men(50, 90)
    age, year, peer, deviance = run_in_r("p_spline", cells_of(data))
    # bam chooses by REML, so the two are shown to be the same model at bam's penalties.
    same = mc.fit(data, model="p_spline", penalties=(age, year))
    np.testing.assert_allclose(same.deviance, deviance, atol=0.1)

    def search() -> pd.DataFrame:
        best = mc.choose_penalty(data)
        return mc.smooth(
            data, estimator="p_spline", age_penalty=best.age_penalty, year_penalty=best.year_penalty
        ).rates

    print_speedup(
        "P-spline with its search, 41 × 51, against bam",
        median_seconds(search, rounds=25)[0],
        peer,
        5,
    )


_FAN = """
forecast = mc.fit(mc.read_population(sys.argv[1])).forecast(horizon=50)
forecast.simulate(age=0, simulations=int(sys.argv[2])).table
"""


def paths() -> None:
    """Time a fan of life expectancy at birth, which needs every age and a closing curve."""
    forecast = mc.fit(english_men(0, 100)).forecast(horizon=50)

    def fan(count: int) -> pd.DataFrame:
        return forecast.simulate(age=0, simulations=count).table

    many, few = median_seconds(partial(fan, 10_000), partial(fan, 1000), rounds=5)
    times = milliseconds(many), milliseconds(few), f"{many / few:.1f}×"
    print_row(
        "10,000 paths of 101 × 50 to a fan, against 1,000", *times, "about 10×", many < 12.5 * few
    )
    print_peak_memory("The same, peak memory", _FAN, [_file(), "10000"], [_file(), "1000"])
