"""The engine of Mortality Explorer. Only the names exported here are public."""

from mortality_core.capital.aggregation import AggregateCapital, aggregate_capital
from mortality_core.capital.basis import MortalityBasis, mortality_basis
from mortality_core.capital.comparison import bridge, equivalents
from mortality_core.capital.concentration import Concentration, concentration
from mortality_core.capital.epidemics import excess_mortality
from mortality_core.capital.idiosyncratic import idiosyncratic_risk
from mortality_core.capital.measures import Risk
from mortality_core.capital.risks import misestimation_risk, trend_risk, value_at_risk
from mortality_core.capital.valuation import Valuation, value
from mortality_core.data.histories import Histories
from mortality_core.data.pooling import ReferencePool, reference_pool
from mortality_core.data.population import Population
from mortality_core.data.samples import sample
from mortality_core.data.standard_table import StandardTable
from mortality_core.data.surface import Surface, crude_surface
from mortality_core.errors import DataError, SettingsError
from mortality_core.forecasting.evaluation.backtest_fit import BacktestFit, backtest_fit
from mortality_core.forecasting.evaluation.backtests import Backtest, backtest
from mortality_core.forecasting.evaluation.comparison import ModelComparison, compare_models
from mortality_core.forecasting.evaluation.league import League, league
from mortality_core.forecasting.evaluation.rolling_origin import past_forecast
from mortality_core.forecasting.evaluation.stability import Stability, stability
from mortality_core.forecasting.models.base import FittedModel, Model
from mortality_core.forecasting.models.blend.forecast import Blend, blend
from mortality_core.forecasting.models.bootstrap import Bootstrap
from mortality_core.forecasting.models.definition import define_model
from mortality_core.forecasting.models.fit import fit
from mortality_core.forecasting.models.likelihood import Fit
from mortality_core.forecasting.models.registry import MODELS
from mortality_core.forecasting.models.small.li_lee import LiLeeFit, fit_li_lee
from mortality_core.forecasting.models.small.saint import SaintFit, fit_saint
from mortality_core.forecasting.models.small.saint_forecast import SaintForecast
from mortality_core.forecasting.models.small.trend import Trend, fit_trend, published_trend
from mortality_core.forecasting.pooled_improvement import pooled_improvement
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.forecasting.projection.index_forecast import IndexForecast
from mortality_core.forecasting.projection.simulation import Simulation
from mortality_core.forecasting.scenarios.trend_scenarios import Scenarios, trend_scenarios
from mortality_core.forecasting.shocks import shocks
from mortality_core.laws.curve import AgeCurve
from mortality_core.laws.frailty.effect import frailty_effect
from mortality_core.laws.frailty.fit import (
    FrailtyFit,
    FrailtyVariance,
    fit_frailty,
    frailty_variance,
)
from mortality_core.laws.law import Law
from mortality_core.laws.parametric import LawComparison, LawFit, compare_laws, fit_law
from mortality_core.laws.registry import LAWS, define_law
from mortality_core.laws.residual_tests import ResidualTests, residual_tests
from mortality_core.laws.visual import VisualTest, visual_test
from mortality_core.life_tables.quantities import annuity, life_expectancy, survival_probability
from mortality_core.life_tables.table import LifeTable, life_table
from mortality_core.multistate.counting import (
    AalenJohansen,
    aalen_johansen,
    cumulative_incidence,
    nelson_aalen,
)
from mortality_core.multistate.intensities import Intensities, intensities
from mortality_core.multistate.model import StateModel, read_state_model, state_model
from mortality_core.multistate.occupancy import Occupancy
from mortality_core.multistate.policy import Policy
from mortality_core.multistate.sample import sample_histories
from mortality_core.portfolio.age_curve import age_curve
from mortality_core.portfolio.cox import CoxFit, fit_cox
from mortality_core.portfolio.curves import LogRank, SurvivalCurve, log_rank, survival_curve
from mortality_core.portfolio.data_checks import sense_checks
from mortality_core.portfolio.experience import Experience, actual_to_expected
from mortality_core.portfolio.lives import Portfolio, read_portfolio
from mortality_core.portfolio.sample import sample_portfolio
from mortality_core.portfolio.splitting import grouped
from mortality_core.portfolio.survival import SurvivalFit, fit_survival
from mortality_core.readers.counts.population import read_population, read_populations
from mortality_core.readers.records.histories import read_histories
from mortality_core.readers.tables.reading import read_table, read_tables
from mortality_core.results import Result
from mortality_core.smoothing.bands import Bands, Difference, bands
from mortality_core.smoothing.bandwidth import BandwidthChoice, choose_bandwidth
from mortality_core.smoothing.diagnostics import fit_by_age
from mortality_core.smoothing.penalty_choice import PenaltyChoice, choose_penalty, penalty_scores
from mortality_core.smoothing.smoother import smooth

__version__ = "0.1.0"

__all__ = [
    "LAWS",
    "MODELS",
    "AalenJohansen",
    "AgeCurve",
    "AggregateCapital",
    "Backtest",
    "BacktestFit",
    "Bands",
    "BandwidthChoice",
    "Blend",
    "Bootstrap",
    "Concentration",
    "CoxFit",
    "DataError",
    "Difference",
    "Experience",
    "Fit",
    "FittedModel",
    "Forecast",
    "FrailtyFit",
    "FrailtyVariance",
    "Histories",
    "IndexForecast",
    "Intensities",
    "Law",
    "LawComparison",
    "LawFit",
    "League",
    "LiLeeFit",
    "LifeTable",
    "LogRank",
    "Model",
    "ModelComparison",
    "MortalityBasis",
    "Occupancy",
    "PenaltyChoice",
    "Policy",
    "Population",
    "Portfolio",
    "ReferencePool",
    "ResidualTests",
    "Result",
    "Risk",
    "SaintFit",
    "SaintForecast",
    "Scenarios",
    "SettingsError",
    "Simulation",
    "Stability",
    "StandardTable",
    "StateModel",
    "Surface",
    "SurvivalCurve",
    "SurvivalFit",
    "Trend",
    "Valuation",
    "VisualTest",
    "aalen_johansen",
    "actual_to_expected",
    "age_curve",
    "aggregate_capital",
    "annuity",
    "backtest",
    "backtest_fit",
    "bands",
    "blend",
    "bridge",
    "choose_bandwidth",
    "choose_penalty",
    "compare_laws",
    "compare_models",
    "concentration",
    "crude_surface",
    "cumulative_incidence",
    "define_law",
    "define_model",
    "equivalents",
    "excess_mortality",
    "fit",
    "fit_by_age",
    "fit_cox",
    "fit_frailty",
    "fit_law",
    "fit_li_lee",
    "fit_saint",
    "fit_survival",
    "fit_trend",
    "frailty_effect",
    "frailty_variance",
    "grouped",
    "idiosyncratic_risk",
    "intensities",
    "league",
    "life_expectancy",
    "life_table",
    "log_rank",
    "misestimation_risk",
    "mortality_basis",
    "nelson_aalen",
    "past_forecast",
    "penalty_scores",
    "pooled_improvement",
    "published_trend",
    "read_histories",
    "read_population",
    "read_populations",
    "read_portfolio",
    "read_state_model",
    "read_table",
    "read_tables",
    "reference_pool",
    "residual_tests",
    "sample",
    "sample_histories",
    "sample_portfolio",
    "sense_checks",
    "shocks",
    "smooth",
    "stability",
    "state_model",
    "survival_curve",
    "survival_probability",
    "trend_risk",
    "trend_scenarios",
    "value",
    "value_at_risk",
    "visual_test",
]
