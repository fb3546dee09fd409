"""Laws of mortality fitted to single lives (the book's chapters 5 and 7)."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Progress
from mortality_core.errors import DataError, SettingsError
from mortality_core.laws.formulas import FIXED, LAWS, Formula, formula_of, natural_slopes
from mortality_core.laws.frailty_law import SCALE
from mortality_core.laws.solver import Solutions, covariance_roots, fisher_scoring, standard_errors
from mortality_core.life_tables.survival import chance_of_dying
from mortality_core.portfolio.design import Design, factor_list, hazard_ratios
from mortality_core.portfolio.likelihood import EPOCH, Hazards, Likelihood
from mortality_core.portfolio.lives import Portfolio, lives_of
from mortality_core.portfolio.preparation import OLDEST

ADULT = 30
_NAMES = {"alpha": "intercept", "beta": "age"}
_MAX_COLUMNS, _MAX_ROUNDS, _MANY_LIVES = 500, 80, 100_000


@dataclass(frozen=True, eq=False)
class SurvivalFit:
    law: str
    label: str
    formula: str
    parameters: "pd.Series[float]"
    standard_errors: "pd.Series[float]"
    log_likelihood: float
    aic: float
    bic: float
    """With the number of lives as the size of the sample, as in the book."""
    ages: tuple[float, float]
    notes: tuple[str, ...]
    _law: tuple[str, int, int] = field(repr=False)
    _design: Design = field(repr=False)
    _slopes: list[str] = field(repr=False)
    _fitted: Grid = field(repr=False)
    _error_root: Grid = field(repr=False)
    _middle_year: int | None = field(repr=False)
    """Of the exposure, if the records have calendar time."""
    _deaths_by_year: dict[int, float] = field(repr=False)
    """Empty if they have none."""

    @property
    def hazard_ratios(self) -> pd.DataFrame:
        """By level, against its factor's reference: estimate, and 95% lower and upper limits. They
        are of the law's rising term and, for a factor that has a slope, at age 75."""
        terms = self._design.terms([*self._design.levels])
        return hazard_ratios(self.parameters[terms], self.standard_errors)

    @property
    def reference_levels(self) -> dict[str, str]:
        return {factor: levels[0] for factor, levels in self._design.levels.items()}

    def table(self, *, year: int = EPOCH) -> pd.DataFrame:
        """q by age to 120, where it is 1, for each combination of levels. The trend is held at the
        middle of `year`."""
        year, levels = options.whole_number("year", year, 1800, 2300), self._design.levels
        if math.prod(map(len, levels.values())) > _MAX_COLUMNS:
            raise DataError(f"The levels make over {_MAX_COLUMNS} tables. Use fewer factors.")
        codes = list(itertools.product(*(range(len(names)) for names in levels.values())))
        ages = np.arange(math.floor(self.ages[0]), OLDEST + 1)
        hazards = self.hazards_in(pd.DataFrame(codes, range(len(codes)), [*levels]))
        chances = chance_of_dying(hazards.by_age(self._fitted, ages, year).T)
        chances[-1] = 1.0
        names = [
            "; ".join(
                f"{factor}={levels[factor][code]}" for factor, code in zip(levels, row, strict=True)
            )
            or "q"
            for row in codes
        ]
        table = pd.DataFrame(chances, pd.Index(ages, name="age"), names)
        beyond = f"Above age {self.ages[1]:.0f} the law is extrapolated, with no data behind it."
        table.attrs["notes"] = (*self.notes, beyond)
        return table

    def drawn(self, random: np.random.Generator, count: int) -> Grid:
        """Rows of parameters from the fit's normal distribution, kept within the law's bounds."""
        errors = random.standard_normal((count, self._error_root.shape[1])) @ self._error_root.T
        lower, upper = _bounds(formula_of(*self._law, ADULT), True, len(self._fitted))
        return np.clip(self._fitted + errors, lower, upper)

    def hazards_in(self, cells: pd.DataFrame) -> Hazards:
        return _hazards(formula_of(*self._law, ADULT), self._design, self._slopes, cells)


def fit_survival(
    portfolio: Portfolio,
    *,
    law: str = "gompertz",
    factors: Iterable[str] = (),
    slopes: Iterable[str] = (),
    trend: bool = False,
    ages: Sequence[float] | None = None,
    r: int = 1,
    s: int = 3,
    progress: Progress | None = None,
) -> SurvivalFit:
    """Maximum likelihood on each life's time between two exact `ages`, for a law of `fit_law`.

    `factors` add to the law's intercept. Those in `slopes` also add to its slope in age, turning
    about age 75. With a `trend`, the intercept moves by a constant each year from 2000.
    """
    lives = lives_of(portfolio, ages)
    options.one_of("law", law, (*LAWS, "kannisto"))
    shape = law, options.whole_number("r", r, 0, 3), options.whole_number("s", s, 2, 5)
    formula, turning = formula_of(*shape, ADULT), factor_list("slopes", slopes)
    if options.flag("trend", trend) and not portfolio.has_years:
        raise SettingsError("A trend needs calendar time, and these records have none. Omit it.")
    design = Design.of(
        portfolio, lives, dict.fromkeys([*factor_list("factors", factors), *turning])
    )
    cells, combinations = design.cells(portfolio, lives)
    design.check_apart(combinations, [*design.levels])
    entry, leaving, died = (lives[name].to_numpy() for name in ("entry_age", "exit_age", "died"))
    born, rounds = lives["born"].to_numpy(), itertools.count(1)

    def fitted(own: Formula, starts: Grid, every: int = 1) -> Solutions:
        hazards, births = _hazards(own, design, turning, combinations), born[::every]
        times = entry[::every], leaving[::every], died[::every]
        likelihood = Likelihood(hazards, cells[::every], *times, births if trend else None)

        def evaluate(parameters: Grid, _: np.ndarray) -> tuple[Grid, Grid, Grid]:
            if progress:
                done = next(rounds)
                progress(done / (done + 6))
            value, score, information = map(
                np.array, zip(*map(likelihood, parameters), strict=True)
            )
            return -2 * value, score, information

        lower, upper = _bounds(own, trend, starts.shape[1])
        return fisher_scoring(
            evaluate, starts, lower, upper, np.full(len(starts), 100.0 * len(lives)), _MAX_ROUNDS
        )

    terms, tilts = design.terms([*design.levels]), design.terms(turning)
    rough = np.zeros((1, 3 + len(terms) + len(tilts)))
    spent = (np.exp(0.1 * (leaving - 75)) - np.exp(0.1 * (entry - 75))).sum() / 0.1
    rough[0, :2] = math.log(died.sum() / spent), 0.1 * SCALE
    if len(lives) > _MANY_LIVES:
        # A sample's fit is a cheap start, unless the sample lacks some level's deaths.
        start = fitted(FIXED["gompertz"], rough, every=16)
        if start.converged[0] and np.abs(start.parameters - rough).max() < 3:
            rough = start.parameters
    found = fitted(FIXED["gompertz"], rough)
    if law != "gompertz":
        level, slope, *effects = found.parameters[0]
        found = fitted(
            formula, np.array([[*own, *effects] for own in formula.starts(level, slope)])
        )
    best = int(found.ranks().argmin())
    theta, size = found.parameters[best], len(formula.names)
    lower, upper = _bounds(formula, trend, len(theta))
    free = (lower < theta) & (theta < upper)
    slopes_of = np.diag(np.append(np.ones(len(theta) - len(tilts)), np.full(len(tilts), 1 / SCALE)))
    values = slopes_of @ theta
    values[:size], slopes_of[:size, :size] = (
        formula.natural(theta[:size]),
        natural_slopes(formula, theta[:size]),
    )
    errors = standard_errors(found.information[[best]], free, slopes_of)[0]
    if not found.converged[best] or np.isnan(errors[free]).any():
        raise DataError(
            f"{formula.label} did not converge, so it is not shown: {int(died.sum()):,} "
            "deaths do not "
            "fix all of its parameters. Try Gompertz, or fewer factors and slopes."
        )

    names = [
        *(_NAMES.get(n, n) for n in formula.names),
        "year",
        *terms,
        *(f"{t} × age" for t in tilts),
    ]
    notes = [f"These laws describe adults. Ages below {ADULT} distort the fit."] * bool(
        entry.min() < ADULT
    )
    if vanished := [name for name, value in zip(names, values, strict=True) if np.isinf(value)]:
        notes.append(f"The data have no use for {' or '.join(vanished)}: the fit is a simpler law.")
    shown = lower < upper
    estimates = pd.Series(np.where(np.isinf(values), np.nan, values), names)[shown]
    deviance = float(found.deviance[best])
    return SurvivalFit(
        law,
        formula.label,
        formula.text,
        estimates,
        pd.Series(np.where(free, errors, np.nan), names)[shown],
        -deviance / 2,
        deviance + 2 * len(estimates),
        deviance + math.log(len(lives)) * len(estimates),
        (float(entry.min()), float(leaving.max())),
        tuple(notes),
        shape,
        design,
        turning,
        theta,
        covariance_roots(found.information[[best]], free)[0],
        int(np.average(born + (entry + leaving) / 2, weights=leaving - entry))
        if portfolio.has_years
        else None,
        _by_year((born + leaving)[died]) if portfolio.has_years else {},
    )


def _by_year(times: Grid) -> dict[int, float]:
    years, counts = np.unique(times.astype(int), return_counts=True)
    return dict(zip(years.tolist(), counts.tolist(), strict=True))


def _hazards(formula: Formula, design: Design, slopes: list[str], cells: pd.DataFrame) -> Hazards:
    on_level, on_slope = (design.matrix(cells, own)[:, 1:] for own in ([*design.levels], slopes))
    return Hazards.of(formula, on_level, on_slope)


def _bounds(formula: Formula, trend: bool, size: int) -> Grid:
    free = (-np.inf, np.inf)
    rest = [free] * (size - len(formula.bounds) - 1)
    return np.transpose([*formula.bounds, free if trend else (0.0, 0.0), *rest])
