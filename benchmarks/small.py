"""SAINT: the speed of its trend, and its accuracy in five small countries."""

from functools import partial
from typing import Any

import numpy as np

import mortality_core as mc
from benchmarks.accuracy import DESIGNED_ON, HELD_OUT
from benchmarks.measuring import hmd_folder, median_seconds, print_speedup
from mortality_core.arrays import Grid
from mortality_core.data.population import Sex
from mortality_core.forecasting.models.small.trend import search
from mortality_core.forecasting.models.small.trend_law import TrendLaw

_SMALL = {
    "DNK": "Denmark",
    "NOR": "Norway",
    "FIN": "Finland",
    "CHE": "Switzerland",
    "ISL": "Iceland",
}
_FREE = np.arange(9) != 5


def _countries(sex: Sex) -> dict[str, mc.Population]:
    codes = (*DESIGNED_ON, *HELD_OUT, "ISL")
    return {code: mc.read_population(hmd_folder() / code, sex=sex) for code in codes}


def _pool_without(countries: dict[str, mc.Population], code: str) -> mc.Population:
    return mc.reference_pool(*(data for key, data in countries.items() if key != code))


def _finite_differences(central: bool, law: TrendLaw, theta: Grid) -> tuple[Grid, Grid]:
    rates = law.rates(theta)
    gradient, steps = np.zeros((9, *rates.shape)), np.diag(1e-6 * np.abs(theta))
    for row in np.flatnonzero(_FREE):
        below = law.rates(theta - steps[row]) if central else rates
        width = 2 * steps[row, row] if central else steps[row, row]
        gradient[row] = (law.rates(theta + steps[row]) - below) / width
    return np.log(rates), gradient / rates


def trend() -> None:
    pool = _pool_without(_countries("female"), "DNK").select(ages=(20, 100), years=(1935, 2004))
    start = mc.published_trend("female")._thetas[0]
    peers = {
        name: partial(search, pool.cells, start, _FREE, partial(_finite_differences, central))
        for name, central in (("forward", False), ("central", True))
    }
    for peer in peers.values():
        np.testing.assert_allclose(peer().deviance, mc.fit_trend(pool).deviance, atol=0.01)
    own, *others = median_seconds(partial(mc.fit_trend, pool), *peers.values(), rounds=25)
    for name, seconds in zip(peers, others, strict=True):
        print_speedup(f"SAINT’s trend, 81 × 70, against {name} differences", own, seconds, 5)


def _scores(data: mc.Population, pool: mc.Population, model: str, trend: Any) -> list[float]:
    seen = data.select(years=(data.years.start, 2019))
    table = mc.league(
        seen, models=[mc.MODELS[model]], windows=[35], horizons=[10, 20], origins=range(1970, 2010),
        reference=pool, trend=trend,
    ).table  # fmt: skip
    moves = mc.stability(
        seen,
        year=2030,
        models=[mc.MODELS[model]],
        origins=range(1990, 2020),
        reference=pool,
        trend=trend,
    ).table
    failed = table["failed"].max() + moves["failed"].max()
    return [*table.sort_index()["mae"], moves["movement"].iloc[0], table["coverage"].mean(), failed]


def accuracy() -> None:
    methods = {
        "Lee–Carter alone": ("lee_carter", "frailty"),
        "SAINT": ("saint", "frailty"),
        "SAINT on the pool’s blend": ("saint", "blend"),
        "Li–Lee": ("li_lee", "frailty"),
        "Blend alone": ("blend", "frailty"),
    }
    print(f"| | {' | '.join(methods)} |\n{'|---' * 6}|")
    sexes, rows = [_countries("female"), _countries("male")], {}
    for code, name in _SMALL.items():
        both = [(countries[code], _pool_without(countries, code)) for countries in sexes]
        rows[name] = np.mean(
            [[_scores(*pair, *how) for how in methods.values()] for pair in both], 0
        )
    rows["Mean"] = np.mean([*rows.values()], axis=0)
    for name, scores in rows.items():
        cells = []
        for *measures, failures_per_sex in scores:
            text = "{:.2f}, {:.2f}; {:.2f}; {:.0%}".format(*measures)
            if failures_per_sex and name != "Mean":
                text += f" ({2 * failures_per_sex:.0f} failed)"
            cells.append(text)
        print(f"| {name} | {' | '.join(cells)} |")
