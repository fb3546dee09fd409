"""The hazards that a life meets from one age to another, closed where the data end."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from mortality_core.arrays import Grid, Mask, positions
from mortality_core.data.frames import OLDEST_AGE
from mortality_core.data.population import Population
from mortality_core.data.surface import Surface
from mortality_core.errors import DataError
from mortality_core.life_tables.kannisto import FIRST_AGE, MIN_AGES, fit_kannisto
from mortality_core.wording import Caution, Refusal, runs

Basis = Literal["period", "cohort"]
BASES = get_args(Basis)
CLOSING_AGE = 95
_THIN_AGE = 100
END_OF_TABLE = OLDEST_AGE + 1


@dataclass(frozen=True)
class Paths:
    """The hazards that lives meet, age by age: one path for each year."""

    hazard: Grid
    """Shape (..., to_age − age, years). A column is the year in which the life has `age`."""
    notes: tuple[str, ...] = ()
    extended: bool = False
    """Some rates come from closing the table, and so from all of the oldest ages."""


def hazard_paths(surface: Surface, age: int, to_age: int | None, basis: str = "period") -> Paths:
    """Rates from `age` up to the birthday `to_age`, or for the whole of life if that is None.

    A cohort is followed along its diagonal first and closed afterwards, on its own experience.
    """
    stop, end = END_OF_TABLE if to_age is None else to_age, surface.ages.stop
    can_fit = end - max(surface.ages.start, FIRST_AGE) >= MIN_AGES
    if stop > end:
        close = _closed_by_curve if can_fit else _closed_by_open_group
        return close(surface, age, stop, basis)
    paths = Paths(_follow(surface.grid, surface.ages, range(age, stop), age, basis))
    if surface.closed:
        return paths
    if can_fit and np.isnan(paths.hazard[..., max(FIRST_AGE - age, 0) :, :]).any():
        paths = _closed_by_curve(surface, age, stop, basis)
    if stop <= _THIN_AGE:
        return paths
    note = (
        f"The surface’s own rates are used up to age {stop}, however thin. A whole-life value "
        f"uses a Kannisto curve from {CLOSING_AGE} instead, and so can come out lower."
    )
    return replace(paths, notes=(*paths.notes, note))


def can_be_closed(data: Population) -> bool:
    """Whether the data have an open group, or enough old ages for a Kannisto curve."""
    return data.open_age is not None or data.ages.stop - max(data.ages.start, FIRST_AGE) >= MIN_AGES


def _follow(grid: Grid, ages: range, wanted: range, age: int, basis: str) -> Grid:
    """The wanted rows; for cohorts, shifted so that a column is a diagonal."""
    rows = grid[..., positions(ages, (wanted.start, wanted.stop - 1)), :]
    if basis == "period":
        return rows
    years = grid.shape[-1]
    shifted = np.full(rows.shape, np.nan)
    for row, reached in enumerate(wanted):
        lag = reached - age
        if abs(lag) < years:
            kept = rows[..., row, max(lag, 0) : years + min(lag, 0)]
            shifted[..., row, max(-lag, 0) : years - max(lag, 0)] = kept
    return shifted


def _closed_by_curve(surface: Surface, age: int, stop: int, basis: str) -> Paths:
    end = surface.ages.stop
    old = range(max(FIRST_AGE, surface.ages.start), end)

    def followed(grid: Grid, wanted: range) -> Grid:
        return _follow(grid, range(end - grid.shape[-2], end), wanted, age, basis)

    exposure = followed(_without_trailing_gaps(surface.exposure_grid), old)
    closing_rates = surface.grid if surface.closing_grid is None else surface.closing_grid
    curve = fit_kannisto(followed(closing_rates, old), exposure, old)

    own = range(age, max(min(CLOSING_AGE, end), age) if stop > end else stop)
    hazard = np.empty((*surface.grid.shape[:-2], stop - age, len(surface.years)))
    hazard[..., : len(own), :] = followed(surface.grid, own)
    hazard[..., len(own) :, :] = curve.hazard(range(own.stop, stop))
    # The curve starts sooner where nobody is left. A missing cell is a gap, and stays one.
    at_risk = range(max(age, old.start), own.stop)
    rows = hazard[..., at_risk.start - age : at_risk.stop - age, :]
    unexposed = np.isnan(rows) & (exposure[positions(old, (at_risk.start, at_risk.stop - 1))] == 0)
    if unexposed.any():
        unexposed = np.logical_or.accumulate(unexposed, axis=-2)
        np.copyto(rows, curve.hazard(at_risk), where=unexposed)
    extended = stop > end or bool(unexposed.any())
    if hazard.ndim > 2:
        return Paths(hazard, extended=extended)

    def years_of(columns: Mask) -> str:
        return runs(np.array(surface.years)[columns & ~np.isnan(hazard).any(axis=0)])

    notes = []
    early = np.asarray(unexposed.any(axis=0))
    if stop > end:
        notes.append(
            f"The life table is closed from age {min(CLOSING_AGE, end)} with a Kannisto curve, "
            f"fitted on the data at ages {runs(old)}."
        )
    if years := years_of(early):
        notes.append(
            f"The data end before age {own.stop} in {years}: a Kannisto curve takes over where "
            "they do."
        )
    if years := years_of(curve.flat[0] & (early | (stop > end))):
        notes.append(
            f"The data from age {old.start} are too thin to give a rising curve in {years}. "
            "Their pooled rate closes the table there, which overstates survival."
        )
    return Paths(hazard, tuple(notes), extended)


def _without_trailing_gaps(exposure: Grid) -> Grid:
    """The exposure, with 0 above each year's last known age: that is an end, not a gap."""
    beyond = np.logical_and.accumulate(np.isnan(exposure[::-1]), axis=0)[::-1]
    return np.where(beyond & ~beyond[0], 0.0, exposure)


def _closed_by_open_group(surface: Surface, age: int, stop: int, basis: str) -> Paths:
    end = surface.ages.stop
    if surface.open_rates is None:
        raise DataError(
            Refusal(
                f"The rates end at age {end - 1}, with no open age group and fewer than "
                f"{MIN_AGES} ages from {FIRST_AGE} to extend them. Stop at age {end} or sooner, "
                "or include older ages.",
                "to_age",
                "more ages",
            )
        )
    grid = np.concatenate([surface.grid, surface.open_rates[..., None, :]], axis=-2)
    hazard = _follow(grid, range(surface.ages.start, end + 1), range(age, end + 1), age, basis)
    rows = np.minimum(np.arange(stop - age), end - age)
    note = (
        f"The life table is closed with the rate of the open group {end}+: there are too few "
        f"ages from {FIRST_AGE} for a Kannisto curve."
    )
    if end < FIRST_AGE:
        note = Caution(f"{note} The risk is then level from {end} on, which overstates survival.")
    return Paths(hazard[..., rows, :], (note,), extended=True)
