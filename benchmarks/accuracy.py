"""The blend against Lee–Carter, on period life expectancy from 65 to 95 in 18 countries."""

from collections.abc import Callable, Sequence

import pandas as pd

import mortality_core as mc
from benchmarks.measuring import hmd_folder
from mortality_core.forecasting.projection.forecast import Forecast

HORIZONS, HISTORY, LAST_OUTCOME = (10, 20), 35, 2019
DESIGNED_ON = ("AUS", "BEL", "CHE", "DNK", "FIN", "GBR_NP", "JPN", "NOR", "SWE")
HELD_OUT = ("AUT", "CAN", "DEUTW", "ESP", "FRATNP", "ITA", "NLD", "PRT", "USA")
PERIODS = (range(1970, 2010), range(1920, 1970), range(2005, 2010))
Method = Callable[[mc.Population], Forecast]


def recent(data: mc.Population) -> mc.Population:
    return data.select(years=(data.years.stop - HISTORY, data.years[-1]))


def lee_carter(data: mc.Population) -> Forecast:
    return mc.fit(recent(data), model="lee_carter_svd").forecast(horizon=20)


def forecast_errors(
    populations: Sequence[mc.Population], method: Method, origins: range, paths: int
) -> pd.DataFrame:
    """Mean absolute error, bias and coverage by horizon.

    A case needs 35 years with deaths in every cell, and an outcome by 2019.
    """
    rows = []
    for whole in populations:
        data = whole.select(ages=(65, 94))
        has_full_history = (data.rates > 0).all().rolling(HISTORY).sum() == HISTORY
        outcomes = mc.life_expectancy(data, age=65, to_age=95).loc[:LAST_OUTCOME].dropna()
        for origin in (year for year in origins if has_full_history.get(year)):
            forecast = method(data.select(years=(data.years.start, origin)))
            if paths:
                found = forecast.simulate(age=65, to_age=95, simulations=paths).table.to_numpy()
            else:
                found = forecast.values(age=65, to_age=95).to_numpy()[:, None].repeat(3, axis=1)
            for horizon in (h for h in HORIZONS if origin + h in outcomes.index):
                (estimate, lower, upper), outcome = found[horizon - 1], outcomes[origin + horizon]
                miss = estimate - outcome
                rows.append((horizon, abs(miss), miss, lower <= outcome <= upper))
    groups = pd.DataFrame(rows, columns=["horizon", "mae", "bias", "coverage"]).groupby("horizon")
    return groups.mean().assign(cases=groups.size())


def main() -> None:
    methods: dict[str, Method] = {
        "Lee–Carter, 35 years": lee_carter,
        "Blend, all years": lambda data: mc.blend(data, horizon=20),
        "Blend, 35 years": lambda data: mc.blend(recent(data), horizon=20),
    }
    print(f"| Origins | Years ahead | Cases | {' | '.join(methods)} |\n{'|---' * 6}|")
    parts = [(DESIGNED_ON + HELD_OUT, period, "") for period in PERIODS]
    for codes, origins, remark in [*parts, (HELD_OUT, PERIODS[0], ", held-out countries")]:
        both = [
            mc.read_population(hmd_folder() / c, sex=s) for c in codes for s in ("female", "male")
        ]
        scores = [forecast_errors(both, method, origins, 1000) for method in methods.values()]
        for horizon, cases in scores[0]["cases"].items():
            cells = (
                "{mae:.3f} ({bias:+.2f}; {coverage:.0%})".format(**each.T[horizon]).replace(
                    "-", "−"
                )
                for each in scores
            )
            when = f"{origins[0]}–{origins[-1]}{remark}"
            print(f"| {when} | {horizon} | {cases:,} | {' | '.join(cells)} |", flush=True)
