"""Single lives: against lifelines, and a million against a tenth."""

import json
import os
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import mortality_core as mc
from benchmarks.measuring import (
    median_seconds,
    milliseconds,
    print_peak_memory,
    print_row,
    print_speedup,
)
from mortality_core.portfolio.lives import Portfolio
from mortality_core.portfolio.sample import scheme_extract

_FACTORS = ["x1", "x2", "x3"]
_TERMS = [f"{name}=1" for name in _FACTORS]


def _lives(size: int) -> pd.DataFrame:
    """Simulated lives with a Gompertz hazard and three factors.

    Exits fall on whole days, as in a real extract. Entries fall between them, since the two
    libraries order an entry and a death at the same age differently.
    """
    random = np.random.default_rng(0)
    entry, factors = random.uniform(55, 90, size), random.random((size, 3)) < 0.4
    hazard = np.exp(-11 + 0.1 * entry + factors @ [-0.4, 0.5, 0.2])
    wait = np.log1p(0.1 * random.exponential(size=size) / hazard) / 0.1
    leaving = np.ceil((entry + np.minimum(wait, 8)) * 365) / 365
    table = pd.DataFrame({"entry_age": entry, "exit_age": leaving, "died": wait < 8})
    return table.assign(**dict(zip(_FACTORS, factors.T, strict=True))).astype(
        dict.fromkeys(["died", *_FACTORS], int)
    )


def _gompertz(lives: Portfolio) -> list[float]:
    fit = mc.fit_survival(lives, factors=_FACTORS)
    return [*fit.parameters[_TERMS], *fit.standard_errors[_TERMS]]


def _kaplan_meier(lives: Portfolio) -> list[float]:
    return list(mc.survival_curve(lives).at([70, 80, 90])["estimate"])


def _cox(lives: Portfolio) -> list[float]:
    fit = mc.fit_cox(lives, factors=_FACTORS)
    return [*fit.parameters[_TERMS], *fit.standard_errors[_TERMS]]


def _against_lifelines(
    work: str,
    size: int,
    ours: Callable[[Portfolio], list[float]],
    peers: list[str],
    min_ratio: float,
) -> None:
    with tempfile.TemporaryDirectory() as folder:
        _lives(size).to_csv(file := Path(folder, "lives.csv"), index=False)
        lives = mc.read_portfolio(file, columns=dict.fromkeys(_FACTORS, "factor"))
        (seconds,) = median_seconds(lambda: ours(lives), rounds=5)
        command = [
            os.environ["LIFELINES_PYTHON"],
            str(Path(__file__).with_name("lifelines_peer.py")),
        ]
        found = [json.loads(subprocess.check_output([*command, peer, file])) for peer in peers]
    for _, answers in found:
        np.testing.assert_allclose(ours(lives), answers, rtol=2e-3)
    print_speedup(f"{work}, {size:,} lives, against lifelines", seconds, min(found)[0], min_ratio)


def lifelines() -> None:
    if "LIFELINES_PYTHON" not in os.environ:
        print_row(
            "Not run: set LIFELINES_PYTHON to a Python that has lifelines", "", "", "", "", None
        )
        return
    _against_lifelines("Gompertz with three factors", 1_000_000, _gompertz, ["gompertz"], 20)
    _against_lifelines("Kaplan–Meier", 1_000_000, _kaplan_meier, ["kaplan_meier"], 3)
    _against_lifelines("Cox with three factors", 50_000, _cox, ["cox", "cox_by_spells"], 10)


def _split(file: Path) -> mc.Population:
    return mc.grouped(mc.read_portfolio(file))


def million_lives() -> None:
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{size}.csv") for size in (1_000_000, 100_000)]
        for file in files:
            scheme_extract(int(file.stem), 0).drop(columns="planted").to_csv(file, index=False)
        ours, tenth = median_seconds(
            *(partial(_split, file) for file in files),
            rounds=2,
        )
        work, ratio = "Read, check, merge and split 1,000,000 lives against a tenth", ours / tenth
        times = milliseconds(ours), milliseconds(tenth)
        print_row(work, *times, f"{ratio:.1f}×", "about 10×", ratio < 12.5)
        program = "mc.grouped(mc.read_portfolio(sys.argv[1]))"
        print_peak_memory(
            "The same, peak memory", program, *([file] for file in files), gigabytes=2
        )
