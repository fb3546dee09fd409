"""The settings of a valuation's risks."""

from typing import TYPE_CHECKING

import mortality_core as mc
from mortality_ui.execution.context import catalogue
from mortality_ui.library.catalogue import PopulationRef
from mortality_ui.settings.controls import Cells, Choice, Number, RangeSlider, Slider, Span
from mortality_ui.settings.model import NestedSettings, SettingOf
from mortality_ui.shared.settings.data_choices import population_choice
from mortality_ui.shared.settings.menus import MODEL_LABELS

from .pasted import CORRELATIONS

if TYPE_CHECKING:
    from .controls import ValuationControls  # noqa: F401 (the class below names it in quotes)


HORIZONS = {"one_year": "Over one year", "run_off": "In run-off"}
MEASURES = {"value_at_risk": "Value-at-risk", "tail_expectation": "Tail expectation"}
_RUNS = (200, 500, 1000, 2000, 5000, 10_000, 50_000)
_MAX_SLOW_RUNS = 10_000
_SIZES = (1, 10, 100, 1000, 10_000)
_PANDEMICS = (1918, 2020)


def _shows_risks(s: "RiskSettings") -> bool:
    return s.outer.step in ("risks", "capital")


def _is_quick(s: "RiskSettings") -> bool:
    """Whether the refits are made many at a time."""
    forecast = s.outer.forecast
    is_plain = forecast.dynamics == "random_walk" and forecast.jump_off == "fitted"
    return is_plain and mc.MODELS[s.model].refits_quickly


def _run_counts(s: "RiskSettings") -> dict[int, str]:
    return {runs: f"{runs:,}" for runs in _RUNS if _is_quick(s) or runs <= _MAX_SLOW_RUNS}


def _epidemic_years(s: "RiskSettings") -> Span:
    years = catalogue().load(s.epidemic_source(s.outer.sex)).years
    return min(years.start + 1, years[-1]), years[-1]


def _worst_year(s: "RiskSettings") -> int:
    """The year of a pandemic or, failing one, that of the sharpest rise in deaths."""
    deaths = catalogue().load(s.epidemic_source(s.outer.sex)).deaths.sum(min_count=1)
    rises = (deaths / deaths.shift()).dropna()
    known = [year for year in _PANDEMICS if year in rises.index]
    return int(known[0] if known else rises.index[int(rises.argmax())] if len(rises) else 0)


setting = SettingOf["RiskSettings"]()


class RiskSettings(NestedSettings["ValuationControls"]):
    """How the risks are simulated, stressed and put together."""

    model: str = setting(
        Choice(
            "Model of trend risk",
            MODEL_LABELS,
            default="lee_carter",
            place="simulation",
            shown=lambda s: s.outer.has_trend_risk,
        )
    )
    runs: int = setting(
        Choice(
            "Runs",
            _run_counts,
            default=lambda s: 5000 if _is_quick(s) else 500,
            place="simulation",
            shown=lambda s: s.outer.has_trend_risk,
        )
    )
    seed: int = setting(
        Number("Seed", (0, 999_999), place="simulation", shown=lambda s: s.outer.has_trend_risk)
    )
    level: float = setting(
        Slider(
            "Level of safety",
            (0.5, 0.999),
            default=0.995,
            step=0.001,
            percent=True,
            shown=_shows_risks,
        )
    )
    members: int = setting(
        Choice(
            "In a scheme of",
            {size: f"{size:,} such lives" if size > 1 else "This life alone" for size in _SIZES},
            default=1000,
            shown=lambda s: _shows_risks(s) and not s.outer.is_portfolio,
        )
    )
    change: float = setting(
        Slider(
            "Your change in q", (-0.6, 1), default=-0.1, step=0.01, percent=True, place="stresses"
        )
    )
    ages: Span = setting(RangeSlider("At ages", (0, 120), place="stresses"))
    improvement: float = setting(
        Slider(
            "And a further yearly fall of",
            (-0.02, 0.03),
            default=0.005,
            step=0.0005,
            percent=True,
            place="stresses",
        )
    )
    epidemic_in: str = setting(
        population_choice("An epidemic as in", lambda s: s.outer.population, place="epidemic")
    )
    epidemic_year: int = setting(
        Slider("In the year", _epidemic_years, default=_worst_year, place="epidemic")
    )
    over: str = setting(Choice("Trend risk", HORIZONS, buttons=True, place="aggregate"))
    measure: str = setting(Choice("Measure", MEASURES, buttons=True, place="aggregate"))
    correlations: Cells = setting(CORRELATIONS)

    def epidemic_source(self, sex: str) -> PopulationRef:
        """The population whose epidemic is replayed."""
        sexes = catalogue().sexes(self.epidemic_in)
        return PopulationRef(self.epidemic_in, sex if sex in sexes else sexes[-1])
