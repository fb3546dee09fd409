"""Laws of mortality fitted to single lives (the book's chapters 5 and 7)."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mortality_core import convergence, options
from mortality_core.arrays import Grid, Progress
from mortality_core.errors import DataError, SettingsError
from mortality_core.laws.formulas import GOMPERTZ, SCALE, Formula, natural_slopes
from mortality_core.laws.law import ADULT_AGE, LawLike
from mortality_core.laws.registry import formula_of, name_of
from mortality_core.laws.solver import Solutions, covariance_roots, standard_errors
from mortality_core.life_tables.survival import chance_of_dying
from mortality_core.portfolio.design import Design, estimates_table, factor_list, hazard_ratios
from mortality_core.portfolio.likelihood import EPOCH, HazardModel, SurvivalLikelihood
from mortality_core.portfolio.lives import Portfolio, lives_of
from mortality_core.portfolio.preparation import MAX_AGE, ExactAges
from mortality_core.results import Result
from mortality_core.spellings import EarlierName
from mortality_core.wording import Refusal, counted, listed

_NAMES = {"alpha": "intercept", "beta": "age"}
_MAX_COLUMNS, _MANY_LIVES = 500, 100_000


@dataclass(frozen=True, eq=False)
class SurvivalFit(Result):
    """A law of mortality with risk factors, fitted to single lives.

    It serves as a basis for `value` and `actual_to_expected`.

    Attributes
    ----------
    law
        The law's name.
    label
        The law's name for a reader.
    formula
        Its hazard at age x, as text.
    estimates
        By name: the law's parameters, `year` for a trend, `factor=level` for each effect, and
        `factor=level × age` for each slope.
    standard_errors
        Of `estimates`. NaN for a parameter that rests on a bound.
    log_likelihood
        The maximum of Σ [died × log μ(exit) − ∫ μ].
    aic
        −2 `log_likelihood` + 2 `parameter_count`.
    bic
        The same with the logarithm of the number of lives in place of the second 2, as in the book.
    ages
        The youngest and the oldest exact age that was fitted.
    has_trend
        Whether the intercept moves with calendar time.
    notes
        They say if the fit is really a simpler law, or if the law does not suit the ages.
    """

    law: str
    label: str
    formula: str
    estimates: "pd.Series[float]"
    standard_errors: "pd.Series[float]"
    log_likelihood: float
    aic: float
    bic: float
    ages: tuple[float, float]
    has_trend: bool
    notes: tuple[str, ...]
    _law: tuple[LawLike, int, int] = field(repr=False)
    _design: Design = field(repr=False)
    _slopes: list[str] = field(repr=False)
    _fitted: Grid = field(repr=False)
    _error_root: Grid = field(repr=False)
    _middle_year: int | None = field(repr=False)
    """Of the exposure, if the records have calendar time."""
    _deaths_by_year: dict[int, float] = field(repr=False)
    """Empty if the records have no calendar time."""

    parameters = EarlierName("estimates")

    @property
    def parameter_count(self) -> int:
        """The number of parameters that were estimated."""
        return len(self.estimates)

    @property
    def hazard_ratios(self) -> pd.DataFrame:
        """Each level against its factor's reference: `estimate`, and 95% `lower` and `upper`.

        They are of the law's rising term, or of the whole hazard for a defined law with no base.
        For a factor that has a slope, they hold at age 75.
        """
        terms = self._design.terms([*self._design.levels])
        return hazard_ratios(self.estimates[terms], self.standard_errors)

    @property
    def reference_levels(self) -> dict[str, str]:
        """By factor, the level that the others are set against."""
        return {factor: levels[0] for factor, levels in self._design.levels.items()}

    def table(self, *, year: int = EPOCH) -> pd.DataFrame:
        """The fitted chances of dying, for each combination of levels.

        Parameters
        ----------
        year
            The trend is held at its middle.

        Returns
        -------
        pandas.DataFrame
            q by age to 120, where it is 1. It has `attrs["notes"]`.
        """
        year, levels = options.whole_number("year", year, 1800, 2300), self._design.levels
        if math.prod(map(len, levels.values())) > _MAX_COLUMNS:
            raise DataError(
                Refusal(
                    f"The levels make over {_MAX_COLUMNS} tables. Use fewer factors.", "factors"
                )
            )
        codes = list(itertools.product(*(range(len(names)) for names in levels.values())))
        ages = np.arange(math.floor(self.ages[0]), MAX_AGE + 1)
        hazards = self.hazard_model(pd.DataFrame(codes, range(len(codes)), [*levels]))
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

    def summary(self) -> pd.DataFrame:
        """Each parameter's `estimate`, `standard_error`, and 95% `lower` and `upper` limits.

        Returns
        -------
        pandas.DataFrame
            A copy, which may be changed freely.
        """
        return estimates_table(self.estimates, self.standard_errors)

    def draw_parameters(self, random: np.random.Generator, count: int) -> Grid:
        """Rows of parameters from the fit's normal distribution, kept within the law's bounds.

        :meta private:
        """
        errors = random.standard_normal((count, self._error_root.shape[1])) @ self._error_root.T
        reference = pd.DataFrame(0, range(1), [*self._design.levels])
        lower, upper = self.hazard_model(reference).bounds(has_trend=True)
        return np.clip(self._fitted + errors, lower, upper)

    def hazard_model(self, cells: pd.DataFrame) -> HazardModel:
        """The model's hazards for these combinations of levels.

        :meta private:
        """
        return _hazard_model(formula_of(*self._law), self._design, self._slopes, cells)

    def _subject(self) -> str:
        by = f", by {listed(self._design.levels)}" if self._design.levels else ""
        return f"{self.label}, ages {self.ages[0]:.0f}–{self.ages[1]:.0f}{by}"

    def _key_figures(self) -> dict[str, object]:
        return {
            "parameter_count": self.parameter_count,
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
        }


def fit_survival(
    portfolio: Portfolio,
    *,
    law: LawLike = "gompertz",
    factors: Iterable[str] = (),
    slopes: Iterable[str] = (),
    trend: bool = False,
    ages: ExactAges | None = None,
    r: int = 1,
    s: int = 3,
    progress: Progress | None = None,
) -> SurvivalFit:
    """Fit a law of mortality with risk factors to single lives, by maximum likelihood.

    Each life counts from its entry to its exit. The integrated hazard is in closed form for
    Gompertz, and otherwise by eight-point Gauss–Legendre quadrature.

    Parameters
    ----------
    portfolio
        The lives, as from `read_portfolio` or `Portfolio.prepare`.
    law
        A name in `LAWS` or a `Law`, as for `fit_law`.
    factors
        Names in `portfolio.factors`, whose levels add to the law's intercept.
    slopes
        Factors whose levels also add to its slope in age, turning about age 75.
    trend
        Whether the intercept moves by a constant each year from 2000.
    ages
        Two exact ages, such as (60, 105), between which time and deaths count. They are not an
        inclusive pair of whole ages. By default all.
    r, s
        The orders of a Gompertz–Makeham law: r from 0 to 3, and s from 2 to 5.
    progress
        Called with the share of the work that is done.

    Returns
    -------
    SurvivalFit
        The estimates, the hazard ratios and the fitted tables.

    References
    ----------
    Macdonald, Richards and Currie (2018), chapters 5 and 7.

    Examples
    --------
    >>> lives = mc.sample_portfolio(members=2000)
    >>> fit = mc.fit_survival(lives, factors=["sex"])
    >>> list(fit.estimates.index)
    ['intercept', 'age', 'sex=female']
    >>> float(fit.estimates["age"].round(1))
    0.1
    """
    lives = lives_of(portfolio, ages)
    formula, sloped = formula_of(law, r, s), factor_list("slopes", slopes)
    if options.flag("trend", trend) and not portfolio.has_years:
        raise SettingsError("A trend needs calendar time, and these records have none. Omit it.")
    if trend and "year" in formula.names:
        raise SettingsError("The trend is called year, as is a parameter of the law. Rename that.")
    design = Design.of(portfolio, lives, dict.fromkeys([*factor_list("factors", factors), *sloped]))
    cells, combinations = design.cells(portfolio, lives)
    design.check_not_aliased(combinations, [*design.levels])
    entry, leaving, died = (lives[name].to_numpy() for name in ("entry_age", "exit_age", "died"))
    born, rounds = lives["born"].to_numpy(), itertools.count(1)

    def report_step() -> None:
        if progress:
            done = next(rounds)
            progress(done / (done + 6))

    def fitted(each_formula: Formula, starts: Grid, every: int = 1) -> Solutions:
        hazards = _hazard_model(each_formula, design, sloped, combinations)
        times, births = (entry[::every], leaving[::every], died[::every]), born[::every]
        likelihood = SurvivalLikelihood(hazards, cells[::every], *times, births if trend else None)
        return likelihood.maximised(starts, len(lives), report_step)

    terms, slope_terms = design.terms([*design.levels]), design.terms(sloped)
    first_guess = np.zeros((1, 3 + len(terms) + len(slope_terms)))
    weighted_exposure = (np.exp(0.1 * (leaving - 75)) - np.exp(0.1 * (entry - 75))).sum() / 0.1
    first_guess[0, :2] = math.log(died.sum() / weighted_exposure), 0.1 * SCALE
    if len(lives) > _MANY_LIVES:
        # A sample's fit is a cheap start, unless the sample lacks some level's deaths.
        start = fitted(GOMPERTZ, first_guess, every=16)
        if start.converged[0] and np.abs(start.parameters - first_guess).max() < 3:
            first_guess = start.parameters
    found = fitted(GOMPERTZ, first_guess)
    if not formula.is_log_linear:
        level, slope, *effects = found.parameters[0]
        found = fitted(
            formula,
            np.array([[*law_start, *effects] for law_start in formula.starts(level, slope)]),
        )
    best = int(found.ranks().argmin())
    theta, size = found.parameters[best], len(formula.names)
    lower, upper = _hazard_model(formula, design, sloped, combinations).bounds(trend)
    free = (lower < theta) & (theta < upper)
    jacobian = np.diag(
        np.append(np.ones(len(theta) - len(slope_terms)), np.full(len(slope_terms), 1 / SCALE))
    )
    values = jacobian @ theta
    values[:size], jacobian[:size, :size] = (
        formula.natural(theta[:size]),
        natural_slopes(formula, theta[:size]),
    )
    errors = standard_errors(found.information[[best]], free, jacobian)[0]
    if not found.converged[best] or np.isnan(errors[free]).any():
        raise convergence.not_converged(
            formula.label,
            cause=f"its parameters cannot all be fixed by {counted(int(died.sum()), 'death')}",
            cure="Try Gompertz, or fewer factors and slopes.",
            kinds=["law", "factors"],
        )

    names = [*_law_names(formula), "year", *terms, *(f"{term} × age" for term in slope_terms)]
    notes = []
    if formula.for_adults and entry.min() < ADULT_AGE:
        notes.append(f"These laws describe adults. Ages below {ADULT_AGE} distort the fit.")
    if vanished := [name for name, value in zip(names, values, strict=True) if np.isinf(value)]:
        notes.append(f"The data have no use for {' or '.join(vanished)}: the fit is a simpler law.")
    shown = lower < upper
    notes += bound_notes(itertools.compress(names, shown & ~free & np.isfinite(values)))
    estimates = pd.Series(np.where(np.isinf(values), np.nan, values), names)[shown]
    deviance = float(found.deviance[best])
    mid_times, exposure = born + (entry + leaving) / 2, leaving - entry
    return SurvivalFit(
        law=name_of(law),
        label=formula.label,
        formula=formula.text,
        estimates=estimates,
        standard_errors=pd.Series(np.where(free, errors, np.nan), names)[shown],
        log_likelihood=-deviance / 2,
        aic=deviance + 2 * len(estimates),
        bic=deviance + math.log(len(lives)) * len(estimates),
        ages=(float(entry.min()), float(leaving.max())),
        has_trend=bool(trend),
        notes=tuple(notes),
        _law=(law, r, s),
        _design=design,
        _slopes=sloped,
        _fitted=theta,
        _error_root=covariance_roots(found.information[[best]], free)[0],
        _middle_year=int(np.average(mid_times, weights=exposure)) if portfolio.has_years else None,
        _deaths_by_year=_by_year((born + leaving)[died]) if portfolio.has_years else {},
    )


def _law_names(formula: Formula) -> list[str]:
    """The names of a law's parameters, where an α and β in age are its intercept and age."""
    names = list(formula.names)
    if names[formula.level] != "alpha":
        return names
    renamed = [_NAMES.get(name, name) for name in names]
    return renamed if len(set(renamed)) == len(names) else names


def bound_notes(names: Iterable[str], whose: str = "The") -> list[str]:
    """A note for each of a defined law's parameters that rests on a bound."""
    return [
        f"{whose} estimate of {name} rests on a bound, and so has no standard error."
        for name in names
    ]


def _by_year(times: Grid) -> dict[int, float]:
    years, counts = np.unique(times.astype(int), return_counts=True)
    return dict(zip(years.tolist(), counts.tolist(), strict=True))


def _hazard_model(
    formula: Formula, design: Design, slopes: list[str], cells: pd.DataFrame
) -> HazardModel:
    on_level, on_slope = (
        design.matrix(cells, factors)[:, 1:] for factors in ([*design.levels], slopes)
    )
    return HazardModel.of(formula, on_level, on_slope)
