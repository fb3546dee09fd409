"""The hazards that a life meets from one age to another, closed where the data end."""

from dataclasses import dataclass

import numpy as np

from mortality_core.arrays import Grid, Mask, positions
from mortality_core.data.frames import OLDEST_AGE
from mortality_core.data.population import Population
from mortality_core.data.surface import Surface
from mortality_core.errors import DataError
from mortality_core.life_tables.kannisto import FEWEST_AGES, FIRST_AGE, fit_kannisto
from mortality_core.wording import runs

BASES = ("period", "cohort")
CLOSING_AGE = 95
END_OF_TABLE = OLDEST_AGE + 1


@dataclass(frozen=True)
class Paths:
    hazard: Grid
    """Shape (..., to_age − age, years). A column is the year in which the life has `age`."""
    notes: tuple[str, ...] = ()


def hazard_paths(surface: Surface, age: int, to_age: int | None, basis: str = "period") -> Paths:
    """Rates from `age` up to the birthday `to_age`, or for the whole of life if that is None.

    A cohort is followed along its diagonal first and closed afterwards, on its own experience.
    """
    stop = END_OF_TABLE if to_age is None else to_age
    if surface.closed or stop <= _data_end(surface):
        hazard = _follow(surface.grid, surface.ages, range(age, stop), age, basis)
        if surface.closed or not np.isnan(hazard[..., max(FIRST_AGE - age, 0) :, :]).any():
            return Paths(hazard)
    return _closed(surface, age, stop, basis)


def can_be_closed(data: Population) -> bool:
    return (
        data.open_age is not None or data.ages.stop - max(data.ages.start, FIRST_AGE) >= FEWEST_AGES
    )


def _data_end(surface: Surface) -> int:
    """The birthday at which the known ages end."""
    known = np.flatnonzero(~np.isnan(surface.exposure_grid).all(axis=1))
    return surface.ages.start + (int(known[-1]) + 1 if len(known) else 0)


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


def _closed(surface: Surface, age: int, stop: int, basis: str) -> Paths:
    end = _data_end(surface)
    known = range(max(min(age, FIRST_AGE), surface.ages.start), end)
    rates = _follow(surface.grid, surface.ages, known, age, basis)
    exposure = _follow(surface.exposure_grid, surface.ages, known, age, basis)
    old = positions(known, (FIRST_AGE, end))
    fitted_ages = known[old]
    if len(fitted_ages) < FEWEST_AGES:
        if stop <= end:
            return Paths(rates[..., positions(known, (age, stop - 1)), :])
        return _closed_by_open_group(surface, age, stop, basis)

    curve = fit_kannisto(rates[..., old, :], exposure[old], fitted_ages)
    usual_start = min(CLOSING_AGE, end) if stop > end else stop
    # A column's data end early where nobody is left. A missing cell is a gap, and stays one.
    deserted = np.isnan(rates[..., old, :]) & (exposure[old] == 0)
    deserted[..., : max(age - fitted_ages.start, 0), :] = False
    tail = range(fitted_ages.start, max(stop, end))
    replaced = np.ones((*rates.shape[:-2], len(tail), rates.shape[-1]), dtype=bool)
    observed = np.s_[..., : max(min(usual_start, end) - tail.start, 0), :]
    replaced[observed] = np.logical_or.accumulate(deserted[observed], axis=-2)

    hazard = np.concatenate([rates[..., : old.start, :], curve.hazard(tail)], axis=-2)
    np.copyto(
        hazard[..., old.start :, :][observed],
        rates[..., old, :][observed],
        where=~replaced[observed],
    )
    hazard = hazard[..., age - known.start : stop - known.start, :]
    if hazard.ndim > 2:
        return Paths(hazard)

    def years_of(columns: Mask) -> str:
        return runs(np.array(surface.years)[columns & ~np.isnan(hazard).any(axis=0)])

    notes = []
    early = np.asarray(replaced[observed].any(axis=0))
    if stop > end:
        notes.append(
            f"The life table is closed from age {usual_start} with a Kannisto curve, fitted on "
            f"ages {runs(fitted_ages)}."
        )
    if years := years_of(early):
        notes.append(
            f"Nobody lived at some ages below {usual_start} in {years}: a Kannisto curve takes "
            "over from the first such age."
        )
    if years := years_of(curve.flat[0] & (early | (stop > end))):
        notes.append(
            f"The data from age {fitted_ages.start} are too thin to give a rising curve in "
            f"{years}. Their pooled rate closes the table there, which overstates survival."
        )
    return Paths(hazard, tuple(notes))


def _closed_by_open_group(surface: Surface, age: int, stop: int, basis: str) -> Paths:
    end = _data_end(surface)
    if surface.open_rates is None or end != surface.ages.stop:
        raise DataError(
            f"The rates end at age {end - 1}, with no open age group and fewer than "
            f"{FEWEST_AGES} ages from {FIRST_AGE} to extend them. Stop at age {end} or sooner, "
            "or include older ages."
        )
    grid = np.concatenate([surface.grid, surface.open_rates[..., None, :]], axis=-2)
    hazard = _follow(grid, range(surface.ages.start, end + 1), range(age, end + 1), age, basis)
    rows = np.minimum(np.arange(stop - age), end - age)
    note = (
        f"The life table is closed with the rate of the open group {end}+: there are too few "
        f"ages from {FIRST_AGE} for a Kannisto curve."
    )
    return Paths(hazard[..., rows, :], (note,))
