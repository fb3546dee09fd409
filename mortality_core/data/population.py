"""Deaths and exposure of one population, by single year of age and calendar year."""

import copy
import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import FrozenInstanceError
from functools import cached_property
from typing import Literal, get_args

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, SpanLike, labelled, positions, ratio, zero_filled
from mortality_core.data.cells import Cells
from mortality_core.data.checks import Check, data_warnings
from mortality_core.data.frames import CountsGrid, checked_counts
from mortality_core.errors import DataError
from mortality_core.poisson import exact_limits
from mortality_core.results import Result
from mortality_core.wording import Refusal, brief, named_runs, no_data_for, runs

Sex = Literal["female", "male", "total"]
SEXES: tuple[Sex, ...] = get_args(Sex)
_UNGROUPED = (
    "The ages were ungrouped by a penalised composite link model. Each group’s total is as "
    "observed. Single ages are estimates, and no band or test allows for their error."
)


class Population(Result):
    """Deaths and central exposure of one population, by single age and calendar year.

    A population cannot be changed: its tables are copies.

    Parameters
    ----------
    deaths, exposure
        Two tables of the same single ages (down) and years (across). Exposure is in person-years.
        NaN marks a missing count; zeros and fractional deaths are ordinary. A last row labelled
        `"99+"` is an open group.
    name
        What to call it in notes and figures.
    sex
        "female", "male" or "total"; None if it is not known.
    open_age
        The last age, if that is an open group and its label does not say so.
    source
        Where the data come from.
    true_rates
        For simulated data, the hazard from which the deaths were drawn.
    notes
        Remarks, which every result made from it carries on.
    ungrouped
        Whether the single ages were estimated from age groups.

    Attributes
    ----------
    name, sex, source, ungrouped
        As given.
    ages, years
        The ages, with any open group as the last, and the calendar years.
    open_age
        The age at which the open group starts, or None.
    notes
        What was assumed or left out in reading it.

    Examples
    --------
    >>> women = mc.sample("denmark", sex="female")
    >>> own = mc.Population(deaths=women.deaths, exposure=women.exposure, name="Mine", open_age=99)
    >>> own.select(ages=(50, 99), years=(1990, 2012)).deaths.shape
    (50, 23)
    """

    name: str
    sex: Sex | None
    source: str
    notes: tuple[str, ...]
    ages: range
    years: range
    open_age: int | None
    ungrouped: bool
    _grids: dict[str, Grid]

    def __init__(
        self,
        deaths: pd.DataFrame,
        exposure: pd.DataFrame,
        *,
        name: str = "Population",
        sex: Sex | None = None,
        open_age: int | None = None,
        source: str = "",
        true_rates: pd.DataFrame | None = None,
        notes: Iterable[str] = (),
        ungrouped: bool = False,
    ) -> None:
        notes = (notes,) if isinstance(notes, str) else tuple(notes or ())
        if ungrouped and _UNGROUPED not in notes:
            notes = (_UNGROUPED, *notes)
        tables = {"deaths": deaths, "exposure": exposure}
        if true_rates is not None:
            tables["true_rates"] = true_rates
        counts = {what: checked_counts(table, what) for what, table in tables.items()}
        first = counts["deaths"]
        for what, other in counts.items():
            if _extent(other) != _extent(first):
                raise DataError(
                    f"The deaths cover {_extent(first)}, but the {what} {_extent(other)}. "
                    "Give both for the same ages and years."
                )
        if open_age not in (None, first.ages[-1]):
            raise DataError(
                f"open_age is {open_age!r}, but the last age is {first.ages[-1]}. "
                "Only the last age can be an open group."
            )
        self.__dict__.update(
            name=name,
            sex=None if sex is None else options.one_of("sex", sex, SEXES),
            source=source,
            notes=notes,
            ungrouped=bool(ungrouped),
            ages=first.ages,
            years=first.years,
            open_age=first.open_age if open_age is None else first.ages[-1],
            _grids={what: found.grid for what, found in counts.items()},
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"A Population cannot be changed. Make one with another {name}.")

    def summary(self) -> pd.DataFrame:
        """Each year's totals, over the cells that have both deaths and exposure.

        Returns
        -------
        pandas.DataFrame
            By year: `deaths`, `exposure`, and the crude `rate` at all ages together.
        """
        grids = self._grids["deaths"], self._grids["exposure"]
        known = ~np.isnan(grids[0] + grids[1])
        deaths, exposure = (
            np.where(known.any(axis=0), grid.sum(axis=0, where=known), np.nan) for grid in grids
        )
        columns = {"deaths": deaths, "exposure": exposure, "rate": ratio(deaths, exposure)}
        return pd.DataFrame(columns, pd.RangeIndex(self.years, name="year"))

    def _key_figures(self) -> Mapping[str, object]:
        deaths, exposure, _ = self.totals()
        return {"deaths": deaths, "exposure": exposure}

    def _subject(self) -> str:
        ages = f"{runs(self.ages)}{'' if self.open_age is None else '+'}"
        sex = f", {self.sex}" if self.sex else ""
        return f"{brief(self.name, 50)}{sex}, ages {ages}, {named_runs('year', self.years)}"

    @property
    def deaths(self) -> pd.DataFrame:
        """The deaths, with age down and year across."""
        return labelled(self._grids["deaths"], self.ages, self.years)

    @property
    def exposure(self) -> pd.DataFrame:
        """The central exposure in person-years, with age down and year across."""
        return labelled(self._grids["exposure"], self.ages, self.years)

    @property
    def rates(self) -> pd.DataFrame:
        """The crude rates: deaths over exposure. NaN where nobody was exposed."""
        crude = ratio(self._grids["deaths"], self._grids["exposure"])
        return labelled(crude, self.ages, self.years)

    @property
    def simulated(self) -> bool:
        """Whether the deaths were drawn from a known hazard, which is in `true_rates`."""
        return "true_rates" in self._grids

    @property
    def true_rates(self) -> pd.DataFrame | None:
        """The hazard from which simulated deaths were drawn. None for real data."""
        if not self.simulated:
            return None
        return labelled(self._grids["true_rates"], self.ages, self.years)

    def select(
        self, *, ages: SpanLike | None = None, years: SpanLike | None = None
    ) -> "Population":
        """The part of the population at some ages and years.

        Parameters
        ----------
        ages, years
            The first and the last to keep, both included, or the whole run, such as a range.
            All of them by default.

        Returns
        -------
        Population
            With an open group only if that is among the ages kept.
        """
        rows = positions(self.ages, options.span_within("ages", ages, self.ages))
        columns = positions(self.years, options.span_within("years", years, self.years))
        if (self.ages[rows], self.years[columns]) == (self.ages, self.years):
            return self
        return self.replace(
            ages=self.ages[rows],
            years=self.years[columns],
            open_age=self.open_age if self.open_age in self.ages[rows] else None,
            _grids={what: grid[rows, columns] for what, grid in self._grids.items()},
        )

    def thinned(self, share: float, *, seed: int = 0) -> "Population":
        """A simulation of what a random share of the lives would have given.

        Each death is kept with the chance `share`, and exposure shrinks in proportion.

        Parameters
        ----------
        share
            The fraction of the lives to keep, from 0.000001 to 1.
        seed
            The same seed gives the same deaths.

        Returns
        -------
        Population
            Its first note says that it is simulated.
        """
        share = options.number("share", share, 1e-6, 1)
        random = np.random.default_rng(options.random_seed(seed))
        if share == 1:
            return self
        deaths = self._grids["deaths"]
        whole = np.floor(zero_filled(deaths))
        kept = random.binomial(whole.astype(np.int64), share)
        # A fraction of a death is kept or dropped as one, which leaves the mean exact.
        deaths = kept + (deaths - whole) * (random.random(deaths.shape) < share)
        note = f"Simulated from {self.name}: a random {100 * share:.3g}% of the lives were kept."
        return self.replace(
            notes=(note, *self.notes),
            _grids=self._grids | {"deaths": deaths, "exposure": self._grids["exposure"] * share},
        )

    def replace(self, **changes: object) -> "Population":
        """A copy with other attributes, which are not checked.

        :meta private:
        """
        other = copy.copy(self)
        for derived in ("cells", "checks", "fingerprint"):
            other.__dict__.pop(derived, None)
        other.__dict__.update(changes)
        return other

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        """Warnings of gaps, deaths without exposure, jumps in a cohort, and unlikely rates.

        Each has a `text`, the first `cells` concerned, in words, and the `count` of all of them.
        """
        grids = self._grids["deaths"], self._grids["exposure"]
        return tuple(data_warnings(*grids, self.ages, self.years, self.open_age is not None))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the whole content, labels included."""
        labels = (self.name, self.sex, self.notes, self.ages, self.years, self.open_age)
        digest = hashlib.sha256(repr(labels).encode())
        for grid in self._grids.values():
            digest.update(grid.tobytes())
        return digest.hexdigest()

    @cached_property
    def cells(self) -> Cells:
        """The counts that estimators may use: those at single ages, so without the open group.

        :meta private:
        """
        ages = self.ages if self.open_age is None else self.ages[:-1]
        deaths, exposure = (self._grids[what][: len(ages)] for what in ("deaths", "exposure"))
        cells = Cells.of(deaths, exposure, ages, self.years, self.sex or "total")
        if not cells.exposure.any():
            if cells.absent_years.all():
                lack = f"{no_data_for(self.years)} at {named_runs('age', self.ages)}"
            else:
                lack = f"nobody alive at {named_runs('age', ages)} in {runs(self.years)}"
            if not ages:
                lack = f"only the open age group {self.open_age}+ here, and no single age"
            raise DataError(
                Refusal(f"{self.name} has {lack}. Choose other years or ages.", "years", "ages")
            )
        return cells

    def totals(self) -> tuple[float, float, float]:
        """The totals over all the cells that have both deaths and exposure.

        Returns
        -------
        tuple of float
            The deaths, the exposure, and their ratio.
        """
        deaths, exposure = self._grids["deaths"], self._grids["exposure"]
        known = ~np.isnan(deaths + exposure)
        died, lived = deaths[known].sum(), exposure[known].sum()
        return float(died), float(lived), float(ratio(died, lived))

    def by_age(self) -> pd.DataFrame:
        """The counts and the crude rate at each single age, over all years together.

        Returns
        -------
        pandas.DataFrame
            By age: `deaths`, `exposure`, `rate`, and its exact Poisson 95% limits, `lower` and
            `upper`.
        """
        cells = self.cells
        deaths, exposure = cells.deaths.sum(axis=1), cells.exposure.sum(axis=1)
        rate, lower, upper = (ratio(count, exposure) for count in (deaths, *exact_limits(deaths)))
        columns = {
            "deaths": deaths,
            "exposure": exposure,
            "rate": rate,
            "lower": lower,
            "upper": upper,
        }
        return pd.DataFrame(columns, pd.RangeIndex(cells.ages, name="age"))

    def open_counts(self) -> tuple[Grid, Grid]:
        """Deaths and exposure of the open group by year; NaN if there is no such group.

        :meta private:
        """
        if self.open_age is None:
            unknown = np.full(len(self.years), np.nan)
            return unknown, unknown
        return self._grids["deaths"][-1], self._grids["exposure"][-1]


def checked_population(data: object) -> Population:
    """`data` itself, or a DataError if it is not a population."""
    if not isinstance(data, Population):
        raise DataError(
            f"The data are a {type(data).__name__}, not a Population. "
            "Make one with Population(deaths=..., exposure=...), read_population or sample."
        )
    return data


def _extent(counts: CountsGrid) -> str:
    """The ages and years in words, for comparing tables and for saying how they differ."""
    open_mark = "" if counts.open_age is None else "+"
    return f"ages {runs(counts.ages)}{open_mark} in {runs(counts.years)}"
