"""The engine, through its public API, against the least work that could give the answer."""

from functools import partial
from typing import Any

import numpy as np

import mortality_core as mc
from benchmarks.measuring import (
    hmd_folder,
    median_seconds,
    print_overhead,
    print_peak_memory,
    print_speedup,
)
from mortality_core.arrays import Grid


def _epanechnikov(size: int, bandwidth: float) -> Grid:
    distance = np.subtract.outer(np.arange(size), np.arange(size)) / bandwidth
    return np.asarray(np.maximum(1 - distance**2, 0))


def surface() -> None:
    data = mc.read_population(hmd_folder() / "DNK", sex="female")
    deaths, exposure = (np.array(t.loc[:109], order="C") for t in (data.deaths, data.exposure))
    down, across = _epanechnikov(110, 2), _epanechnikov(len(data.years), 3)

    def products() -> tuple[Grid, Grid]:
        return down @ deaths @ across, down @ exposure @ across

    def ours() -> Any:
        return mc.smooth(data, age_bandwidth=2, year_bandwidth=3, smooth_infants=True).rates

    with np.errstate(invalid="ignore"):
        np.testing.assert_allclose(ours(), np.divide(*products()))
    name = f"Local constant surface, {len(data.ages)} × {len(data.years)}"
    own, floor = median_seconds(ours, products, rounds=300)
    print_overhead(name, own, floor, 3)


def bootstrap() -> None:
    data = mc.sample("denmark", sex="male").select(ages=(0, 98), years=(1974, 1998))
    expected = mc.smooth(data).expected_deaths().to_numpy()
    whole: dict[str, Any] = {"quantity": "life_expectancy", "age": 0, "to_age": 99}
    cases: dict[str, dict[str, Any]] = {
        "hazard at 70": {"age": 70},
        "expectancy from 0 to 99": whole,
        "the same, local linear": whole | {"estimator": "local_linear"},
        "the same, bias corrected": whole | {"estimator": "bias_corrected"},
        "expectancy at birth, closed in each replicate": whole | {"to_age": None},
    }

    def draws() -> None:
        random = np.random.default_rng(0)
        for _ in range(20):
            random.poisson(expected, (50, *expected.shape))

    floor, *times = median_seconds(
        draws, *(partial(mc.bands, data, **case) for case in cases.values()), rounds=9
    )
    for name, seconds in zip(cases, times, strict=True):
        print_overhead(f"1,000 replicates on 99 × 25: {name}", seconds, floor, 2)


def backtest() -> None:
    data = mc.read_population(hmd_folder() / "SWE", sex="female").select(years=(1751, 2004))
    windows, origins, steps = range(2, 76), range(1934, 1970), np.arange(35)

    def ours() -> Any:
        return mc.backtest(data, windows=windows, origins=origins, convention="thesis").forecasts

    # The loop is handed its smoothed rates for nothing, and scores nothing.
    def smoothed(origin: int) -> Grid:
        past = data.select(years=(1751, origin))
        rates = mc.smooth(past, estimator="bias_corrected", age_bandwidth=4, year_bandwidth=4).rates
        return np.asarray(np.log(rates.loc[65:99, origin - 74 :].to_numpy()))

    known = [smoothed(origin) for origin in origins]

    def loop() -> Grid:
        forecasts = np.empty((len(origins), len(windows)))
        for line, logs in enumerate(known):
            for column, window in enumerate(windows):
                level = logs[:, -window:].mean(axis=1)
                left, size, right = np.linalg.svd(logs[:, -window:] - level[:, None], False)
                first, last = size[0] * right[0, [0, -1]]
                index = last + (last - first) / (window - 1) * (steps + 1)
                forecasts[line, column] = (
                    0.5 + np.cumprod(np.maximum(1 - np.exp(level + left[:, 0] * index), 0)).sum()
                )
        return forecasts

    np.testing.assert_allclose(ours(), loop(), atol=1e-6)
    own, peer = median_seconds(ours, loop, rounds=7)
    print_speedup("Backtest, 74 windows × 36 origins", own, peer, 3)


_BANDS = """
data = mc.read_population(sys.argv[1], sex="female")
options = {"quantity": "life_expectancy", "age": 0, "estimator": "bias_corrected"}
mc.bands(data, replicates=int(sys.argv[2]), **options)
"""


def memory() -> None:
    """Peak memory of a bootstrap that draws every cell."""
    sweden = hmd_folder() / "SWE"
    print_peak_memory(
        "10,000 replicates on all of Sweden", _BANDS, [sweden, "10000"], [sweden, "50"]
    )
