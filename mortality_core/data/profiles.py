"""The three lines through a cell of the Lexis surface."""

import numpy as np
import pandas as pd

from mortality_core import options
from mortality_core.arrays import ratio
from mortality_core.data.population import Population


def profile(data: Population, *, along: str, age: int, year: int) -> pd.DataFrame:
    """The cells of one year "by_age", of one age "by_year", or of one "cohort" by age.

    Columns: age, year, deaths, exposure, crude, and true (NaN unless the data are simulated).
    """
    options.one_of("along", along, ("by_age", "by_year", "cohort"))
    cells = data.cells
    ages, years = np.meshgrid(cells.ages, cells.years, indexing="ij")
    same = {"by_age": years == year, "by_year": ages == age, "cohort": years - ages == year - age}
    on_line = same[along]
    exposure = cells.known_exposure[on_line]
    deaths = np.where(np.isnan(exposure), np.nan, cells.deaths[on_line])
    truth = data.true_rates
    return pd.DataFrame(
        {
            "age": ages[on_line],
            "year": years[on_line],
            "deaths": deaths,
            "exposure": exposure,
            "crude": ratio(deaths, exposure),
            "true": np.nan if truth is None else truth.to_numpy()[: len(cells.ages)][on_line],
        }
    )
