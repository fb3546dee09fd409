"""Which calendar years a cohort's life table draws on, as the engine closes tables."""

import mortality_core as mc
from mortality_core.life_tables.kannisto import FIRST_AGE
from mortality_core.life_tables.paths import CLOSING_AGE
from mortality_ui.settings.controls import Span


def last_complete_cohort(data: mc.Population, age: int, to_age: int | None) -> int:
    """The last year whose lives of `age` the data follow to `to_age`, or until a table closes."""
    end = data.ages.stop if data.open_age is None else data.open_age
    followed_to = to_age if to_age is not None and to_age <= end else min(CLOSING_AGE, end)
    return data.years[-1] - max(followed_to - age - 1, 0)


def years_behind_cohort(data: mc.Population, age: int, year: int) -> Span:
    """The years whose rates have a say in the life table of those who are `age` in `year`.

    For the very old they start before `year`, since the table is closed by a fit from younger ages.
    """
    first = max(year - max(age - FIRST_AGE, 0), data.years.start)
    return first, min(year + data.ages[-1] - age, data.years[-1])
