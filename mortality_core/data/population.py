"""Deaths and exposure of one population, by single year of age and calendar year."""

import copy
import hashlib
from collections.abc import Iterable
from dataclasses import FrozenInstanceError
from functools import cached_property

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import Grid, Span, labelled, positions, ratio, zero_filled
from mortality_core.data.cells import Cells
from mortality_core.data.checks import Check, findings
from mortality_core.data.frames import CountsGrid, checked_counts
from mortality_core.errors import DataError
from mortality_core.poisson import exact_limits
from mortality_core.wording import runs

SEXES = ("female", "male", "total")
_UNGROUPED = (
    "The ages were ungrouped by a penalised composite link model. Each group’s total is as "
    "observed. Single ages are estimates, and no band or test allows for their error."
)


class Population:
    """Deaths and central exposure (person-years), with age down and year across. Immutable.

    NaN marks a missing count; zeros and fractional deaths are ordinary. Mark an open last age
    group by its label (`"99+"`) or with `open_age=99`. `true_rates` is the hazard from which
    simulated deaths were drawn, and `ungrouped` marks single ages estimated from age groups.
    """

    name: str
    sex: str | None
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
        sex: str | None = None,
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

    def __repr__(self) -> str:
        ages = f"{runs(self.ages)}{'' if self.open_age is None else '+'}"
        sex = f", {self.sex}" if self.sex else ""
        return f"<Population {self.name}{sex}, ages {ages}, years {runs(self.years)}>"

    @property
    def deaths(self) -> pd.DataFrame:
        return labelled(self._grids["deaths"], self.ages, self.years)

    @property
    def exposure(self) -> pd.DataFrame:
        return labelled(self._grids["exposure"], self.ages, self.years)

    @property
    def rates(self) -> pd.DataFrame:
        """Crude rates: deaths over exposure, NaN where nobody was exposed."""
        crude = ratio(self._grids["deaths"], self._grids["exposure"])
        return labelled(crude, self.ages, self.years)

    @property
    def simulated(self) -> bool:
        return "true_rates" in self._grids

    @property
    def true_rates(self) -> pd.DataFrame | None:
        if not self.simulated:
            return None
        return labelled(self._grids["true_rates"], self.ages, self.years)

    def select(self, *, ages: Span | None = None, years: Span | None = None) -> "Population":
        """The given ages and years, each an inclusive (first, last) pair."""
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
        """What a random `share` of the lives would have given: each death is kept with that
        chance, and exposure shrinks in proportion. The result is simulated, and notes it."""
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
        """A copy with other labels. They are not checked."""
        other = copy.copy(self)
        for derived in ("cells", "checks", "fingerprint"):
            other.__dict__.pop(derived, None)
        other.__dict__.update(changes)
        return other

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        """What deserves a look: gaps, deaths without exposure, jumps, and unlikely rates."""
        grids = self._grids["deaths"], self._grids["exposure"]
        return tuple(findings(*grids, self.ages, self.years, self.open_age is not None))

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
        """What estimators may use. The open group is not a single age, so it is not among them."""
        ages = self.ages if self.open_age is None else self.ages[:-1]
        deaths, exposure = (self._grids[what][: len(ages)] for what in ("deaths", "exposure"))
        cells = Cells.of(deaths, exposure, ages, self.years, self.sex or "total")
        if not cells.exposure.any():
            raise DataError(
                f"{self.name} has no exposure at a single year of age among ages "
                f"{runs(self.ages)} in {runs(self.years)}. Choose other ages or years."
            )
        return cells

    def totals(self) -> tuple[float, float, float]:
        """Deaths, exposure and their ratio, over the cells that have both."""
        deaths, exposure = self._grids["deaths"], self._grids["exposure"]
        known = ~np.isnan(deaths + exposure)
        died, lived = deaths[known].sum(), exposure[known].sum()
        return float(died), float(lived), float(ratio(died, lived))

    def by_age(self) -> pd.DataFrame:
        """Over all years: deaths, exposure, rate, and its exact 95% lower and upper limits."""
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
        """Deaths and exposure of the open group by year; NaN if there is no such group."""
        if self.open_age is None:
            unknown = np.full(len(self.years), np.nan)
            return unknown, unknown
        return self._grids["deaths"][-1], self._grids["exposure"][-1]


def checked_population(data: object) -> Population:
    if not isinstance(data, Population):
        raise DataError(
            f"The data are a {type(data).__name__}, not a Population. "
            "Make one with Population(deaths=..., exposure=...), read_population or sample."
        )
    return data


def _extent(counts: CountsGrid) -> str:
    open_mark = "" if counts.open_age is None else "+"
    return f"ages {runs(counts.ages)}{open_mark} in {runs(counts.years)}"
