"""Add populations together."""

from collections.abc import Sequence

import numpy as np

from mortality_core.arrays import labelled
from mortality_core.data.population import Population
from mortality_core.errors import DataError
from mortality_core.wording import listed, runs


def shared_span(spans: Sequence[range]) -> range:
    return range(max(span.start for span in spans), min(span.stop for span in spans))


def pool(parts: Sequence[Population], *, name: str, sex: str | None) -> Population:
    """On the ages and years that all have. A cell that any of them lacks is missing, since a
    pool whose members came and went would show changes that are not mortality's."""
    is_open = all(part.open_age is not None for part in parts)
    own = [part.ages if is_open or part.open_age is None else part.ages[:-1] for part in parts]
    ages, years = shared_span(own), shared_span([part.years for part in parts])
    if not ages or not years:
        raise DataError(
            f"{listed(part.name for part in parts)} have no {'years' if ages else 'ages'} in "
            "common. Pool populations that overlap."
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
        notes.append(
            f"Only what all parts of the pool share is kept: ages {runs(ages)}{'+' * is_open} in "
            f"{runs(years)}."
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
