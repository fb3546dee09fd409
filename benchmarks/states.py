"""A five-state model under a slider, and Aalen–Johansen against R's survival."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

import mortality_core as mc
from benchmarks.measuring import (
    median_seconds,
    print_overhead,
    print_peak_memory,
    print_speedup,
    run_in_r,
)
from mortality_core.multistate.markov import generators
from pages.multi_state import cells
from pages.multi_state.templates import TEMPLATES

_MILLION = """
histories = mc.read_histories(sys.argv[1])
mc.aalen_johansen(histories, state="Healthy", age=50).at(80)
"""


def five_states() -> None:
    rates = mc.smooth(mc.sample("denmark", sex="female")).select(years=(2012, 2012))
    model = mc.state_model(cells.transitions_in(TEMPLATES["care"].transitions), mortality=rates)
    terms = cells.payments_in(TEMPLATES["care"].payments)

    def ours() -> np.ndarray:
        model.price(state="Healthy", age=65, to_age=110, interest=0.02, **terms)  # type: ignore[arg-type]
        return np.asarray(model.occupancy(state="Healthy", age=65, to_age=110).table.loc[90])

    discretised = model._discretised("Healthy", 65, 110, 0)[0]
    unit = generators(discretised, discretised.bands())

    def slope(time: float, chances: np.ndarray, year: int) -> np.ndarray:
        return np.asarray(
            chances @ np.tensordot(discretised.rates(np.array([time]))[year, 0], unit, 1)
        )

    def year_by_year() -> np.ndarray:
        found = [np.eye(5)[0]]
        for year in range(45):
            solved = solve_ivp(
                slope, (0, 1), found[-1], "LSODA", args=(year,), rtol=1e-9, atol=1e-12
            )
            found.append(solved.y[:, -1])
        return np.asarray(found[90 - 65])

    np.testing.assert_allclose(ours(), year_by_year(), atol=1e-7)
    work = (
        "Five states, 45 years: probabilities and reserves, against the probabilities year by year"
    )
    own, floor = median_seconds(ours, year_by_year, rounds=9)
    print_overhead(work, own, floor, None)


def aalen_johansen() -> None:
    sample = mc.sample_histories(lives=100_000)
    peer, *chances = run_in_r("aalen_johansen", sample.stays)

    def ours() -> np.ndarray:
        # A fresh copy, whose rows must be checked again.
        return np.asarray(mc.aalen_johansen(replace(sample), state="Healthy", age=50).at(80))

    np.testing.assert_allclose(ours(), chances, atol=1e-6)
    print_speedup(
        "Aalen–Johansen, 100,000 histories, against survival",
        median_seconds(ours, rounds=7)[0],
        peer,
        1,
    )
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{lives}.csv") for lives in (1_000_000, 100_000)]
        for file in files:
            mc.sample_histories(lives=int(file.stem)).as_file().to_csv(file, index=False)
        work = "The same on 1,000,000, read from CSV, against a tenth: peak memory"
        print_peak_memory(work, _MILLION, *([file] for file in files), gigabytes=2)
