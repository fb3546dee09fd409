"""A simulated pension scheme, with known mortality and planted faults. Nobody in it is real."""

import io
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.data.records import DAYS_A_YEAR, FAULTS, days_of, iso_dates, time_of
from mortality_core.portfolio import preparation
from mortality_core.portfolio.lives import Portfolio, portfolio_of
from mortality_core.readers.formats.files import File
from mortality_core.readers.records.extract_answers import LivesAnswers
from mortality_core.readers.records.extracts import read_lives

TRUTH = {"intercept": -11.2, "age": 0.105, "year": -0.015, "female": -0.4, "ill health": 0.5}
SIZE_EFFECTS, SIZE_LIMITS = (0.0, -0.15, -0.35), (3250, 7700)
"""The limits are the thirds of the pensions' distribution."""
INCREASES = 0.025
START, EXTRACT = "2005-01-01", "2013-01-01"
LATE_YEARS, DEFAULT_BIRTH = 0.25, "1930-01-01"
_FAULTS: dict[str, tuple[str, str | float]] = {
    FAULTS[1]: ("date of birth", "1931-02-30"),
    FAULTS[2]: ("start date", ""),
    FAULTS[3]: ("end date", "2010-13-01"),
    FAULTS[4]: ("status", "?"),
    FAULTS[5]: ("sex", "U"),
    FAULTS[6]: ("pension", -1.0),
    FAULTS[8]: ("end date", "2091-01-01"),
    FAULTS[9]: ("start date", "1880-01-01"),
    FAULTS[10]: ("end date", "1999-01-01"),
    FAULTS[11]: ("date of birth", "1866-06-06"),
    preparation.HEAPED: ("date of birth", DEFAULT_BIRTH),
}


def scheme_extract(members: int, seed: int) -> pd.DataFrame:
    """The scheme as an administrator would send it. A last column names each planted fault."""
    random = np.random.default_rng(seed)
    start, end = (
        float(time_of(np.array(day, "datetime64[D]").astype(float))) for day in (START, EXTRACT)
    )
    new = random.random(members) < 0.3
    entry = np.where(new, random.uniform(start, end - 0.1, members), start)
    age = np.where(new, random.uniform(56, 67, members), 60 + 40 * random.beta(1.3, 2.8, members))
    female, ill = random.random(members) < 0.45, random.random(members) < 0.12
    pension = random.lognormal(np.log(5000), 1, members)
    level = (
        TRUTH["intercept"]
        + TRUTH["age"] * age
        + TRUTH["year"] * (entry - 2000)
        + TRUTH["female"] * female
        + TRUTH["ill health"] * ill
        + np.take(SIZE_EFFECTS, np.searchsorted(SIZE_LIMITS, pension))
    )
    slope = TRUTH["age"] + TRUTH["year"]
    death = entry + np.log1p(slope * random.exponential(size=members) / np.exp(level)) / slope
    death = time_of(np.ceil((death - 1970) * DAYS_A_YEAR))
    # Most of the latest deaths have not been reported yet.
    died = (death <= end) & ((death <= end - LATE_YEARS) | (random.random(members) < 0.4))
    leaving = np.where(died, death, end)
    table = pd.DataFrame(
        {
            "member number": "M" + pd.Series(np.arange(members) + 100_001).astype(str),
            "sex": np.where(female, "F", "M"),
            "date of birth": iso_dates(entry - age),
            "start date": iso_dates(entry),
            "end date": iso_dates(leaving),
            "status": np.where(died, "dead", "alive"),
            "pension": (pension / (1 + INCREASES) ** (end - leaving)).round(2),
            "retirement type": np.where(ill, "ill health", "normal"),
            "planted": "",
        }
    )
    return _with_faults(table, random, days_of(leaving) > days_of(entry))


def _with_faults(
    table: pd.DataFrame, random: np.random.Generator, has_exposure: np.ndarray
) -> pd.DataFrame:
    """The extract with faults of every kind planted in it, and with duplicate records."""
    each, rows = max(len(table) // 4000, 1), random.permutation(np.flatnonzero(has_exposure))
    for fault, (column, value) in _FAULTS.items():
        count = 8 * each + 12 if fault == preparation.HEAPED else each
        table.loc[rows[:count], column], table.loc[rows[:count], "planted"] = value, fault
        rows = rows[count:]
    dead = rows[table["end date"].to_numpy()[rows] < EXTRACT][: 2 * each]
    table.loc[dead[:each], "planted"] = preparation.CONFLICT
    living_on = table.loc[dead[:each]].assign(**{"status": "alive", "end date": EXTRACT})
    table.loc[dead[each:], "end date"] = table.loc[dead[each:], "start date"]
    table.loc[dead[each:], "planted"] = preparation.SUDDEN
    # A pension in two parts, as after two periods of service.
    twice = rows[~np.isin(rows, dead)][: len(table) // 20]
    second = table.loc[twice].assign(planted=preparation.DUPLICATE)
    second["pension"] = (second["pension"] * random.uniform(0.1, 0.5, len(twice))).round(2)
    table.loc[twice, "pension"] = (table.loc[twice, "pension"] - second["pension"]).round(2)
    return pd.concat([table, living_on, second], ignore_index=True)


def sample_portfolio(*, members: int = 20_000, seed: int = 0) -> Portfolio:
    """Simulated pensioners, 2005–2012, with Gompertz mortality and faults of every kind.

    Nobody in it is real. Mortality depends on sex, type of retirement, size of pension and year.

    Parameters
    ----------
    members
        The number of people, from 500 to 1,000,000. Some have two records.
    seed
        Of the random numbers: a whole number, 0 or more. The same seed gives the same result.

    Returns
    -------
    Portfolio
        Prepared with the default options.

    References
    ----------
    The scheme is made up for this project.

    Examples
    --------
    >>> mc.sample_portfolio(members=2000).factors
    ['sex', 'retirement type', 'size']
    """
    return _scheme(
        options.whole_number("members", members, 500, 1_000_000), options.random_seed(seed)
    )


@cache
def _default_scheme() -> Portfolio:
    return _read(20_000, 0)


def _scheme(members: int, seed: int) -> Portfolio:
    return _default_scheme() if (members, seed) == (20_000, 0) else _read(members, seed)


def _read(members: int, seed: int) -> Portfolio:
    text = scheme_extract(members, seed).drop(columns="planted").to_csv(index=False).encode()
    file = File(Path(), "Simulated pension scheme", "", lambda: io.BytesIO(text))
    reading = read_lives([file], LivesAnswers.checked({"extract_date": EXTRACT}))
    assert reading.records, reading.error
    return portfolio_of(reading.records)
