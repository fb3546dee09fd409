"""Sums of populations: a pool to value on, and a pool to serve as a reference."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortality_core.arrays import labelled, positions, span_of
from mortality_core.data.population import Population, Sex, checked_population
from mortality_core.errors import DataError
from mortality_core.wording import Refusal, listed, named_runs, runs


def shared_span(spans: Sequence[range]) -> range:
    """The ages or years that all the spans have."""
    return range(max(span.start for span in spans), min(span.stop for span in spans))


def pool(parts: Sequence[Population], *, name: str, sex: Sex | None) -> Population:
    """The sum of populations, on the ages and years that all have.

    A cell that any of them lacks is missing, since a pool whose members came and went would show
    changes that are not mortality's.
    """
    is_open = all(part.open_age is not None for part in parts)
    own = [part.ages if is_open or part.open_age is None else part.ages[:-1] for part in parts]
    ages, years = shared_span(own), shared_span([part.years for part in parts])
    if not ages or not years:
        raise DataError(
            Refusal(
                f"{listed(part.name for part in parts)} have no {'years' if ages else 'ages'} in "
                "common. Pool populations that overlap.",
                "reference",
            )
        )
    sums = []
    for what in ("deaths", "exposure"):
        total = np.zeros((len(ages), len(years)))
        for part in parts:
            grid = getattr(part, what).loc[ages[0] :, years[0] : years[-1]].to_numpy()
            total[:-1] += grid[: len(ages) - 1]
            total[-1] += grid[len(ages) - 1 : None if is_open else len(ages)].sum(axis=0)
        sums.append(labelled(total, ages, years))
    notes = [note for part in parts for note in part.notes]
    if any((part.ages, part.years) != (ages, years) for part in parts):
        open_mark = "+" if is_open else ""
        notes.append(
            f"Only what all parts of the pool share is kept: {named_runs('age', ages)}"
            f"{open_mark} in {runs(years)}."
        )
    return Population(
        *sums,
        name=name,
        sex=sex,
        open_age=ages[-1] if is_open else None,
        source="; ".join(dict.fromkeys(part.source for part in parts)),
        notes=dict.fromkeys(notes),
        ungrouped=any(part.ungrouped for part in parts),
    )


class ReferencePool(Population):
    """A population that is the sum of several, as the reference for a small one.

    Attributes
    ----------
    members
        By name: each one's `first_year` and `last_year`, the years `missing` between them, and its
        `share` of the deaths.
    """

    members: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """The members of the pool.

        Returns
        -------
        pandas.DataFrame
            A copy of `members`.
        """
        return self.members.copy()


def reference_pool(*members: Population) -> ReferencePool:
    """Add up, in each year, the populations that have data for it.

    When members come and go, the pool's rates change for that reason too, so it suits a reference
    and not a valuation.

    Parameters
    ----------
    *members
        One population or more, each given once.

    Returns
    -------
    ReferencePool
        On the single ages that all have, and the years that any has.

    References
    ----------
    Jarner and Kryger, who pool their international reference in this way.

    Examples
    --------
    >>> pool = mc.reference_pool(mc.sample(sex="female"), mc.sample(sex="male"))
    >>> pool.notes
    ('The pool mixes the sexes.',)
    """
    if not members:
        raise DataError("A pool needs members. Give one population or more.")
    parts = [checked_population(member).cells for member in members]
    if len({member.fingerprint for member in members}) < len(members):
        raise DataError("A population is in the pool twice. Give each once.")
    ages = shared_span([part.ages for part in parts])
    if not ages:
        raise DataError(
            Refusal(
                f"{listed(member.name for member in members)} have no ages in common. Leave some "
                "out.",
                "reference",
            )
        )
    years = range(min(p.years.start for p in parts), max(p.years.stop for p in parts))
    counts, rows = np.zeros((2, len(ages), len(years))), []
    for part in (each.crop(span_of(ages), span_of(years)) for each in parts):
        counts[..., positions(years, span_of(part.years))] += part.deaths, part.exposure
        seen = np.array(part.years)[~part.absent_years]
        missing = runs(set(range(seen[0], seen[-1])) - set(seen.tolist()))
        rows.append((int(seen[0]), int(seen[-1]), missing, part.deaths.sum()))
    counts[..., ~counts[1].any(axis=0)] = np.nan

    sexes = {member.sex for member in members}
    notes = []
    if len({row[:3] for row in rows}) > 1:
        notes.append("The pool’s members cover different years.")
    if len(sexes) > 1:
        notes.append("The pool mixes the sexes.")
    if any(member.simulated for member in members):
        notes.append("The pool holds simulated data.")
    pooled = ReferencePool(
        *(labelled(grid, ages, years) for grid in counts),
        name=f"Pool of {len(members)}",
        sex=sexes.pop() if len(sexes) == 1 else None,
        source="; ".join(dict.fromkeys(member.source for member in members)),
        notes=notes,
        ungrouped=any(member.ungrouped for member in members),
    )
    names = pd.Index([member.name for member in members], name="member")
    table = pd.DataFrame(rows, names, ["first_year", "last_year", "missing", "share"])
    pooled.__dict__["members"] = table.assign(share=table["share"] / (table["share"].sum() or 1))
    return pooled
