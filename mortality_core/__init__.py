"""The engine of Mortality Explorer. Only the names exported here are public."""

from mortality_core.data.population import Population
from mortality_core.data.samples import sample
from mortality_core.data.surface import crude_surface
from mortality_core.errors import DataError, SettingsError
from mortality_core.forecasting.backtests import backtest
from mortality_core.forecasting.history import backtest_fit
from mortality_core.laws.effect import frailty_effect
from mortality_core.laws.frailty import fit_frailty, frailty_variance
from mortality_core.laws.visual import visual_test
from mortality_core.life_tables.quantities import annuity, life_expectancy, survival_probability
from mortality_core.life_tables.table import life_table
from mortality_core.readers.population import read_population, read_populations
from mortality_core.smoothing.bands import bands
from mortality_core.smoothing.bandwidth import choose_bandwidth
from mortality_core.smoothing.diagnostics import fit_by_age
from mortality_core.smoothing.smoother import smooth

__version__ = "0.1.0"

__all__ = [
    "DataError",
    "Population",
    "SettingsError",
    "annuity",
    "backtest",
    "backtest_fit",
    "bands",
    "choose_bandwidth",
    "crude_surface",
    "fit_by_age",
    "fit_frailty",
    "frailty_effect",
    "frailty_variance",
    "life_expectancy",
    "life_table",
    "read_population",
    "read_populations",
    "sample",
    "smooth",
    "survival_probability",
    "visual_test",
]
