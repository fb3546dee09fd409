"""How the risks are simulated, stressed and put together."""

from typing import Annotated, Any

from mortality_core.arrays import Span
from mortality_core.forecasting.models.registry import LABELS, SOLVERS
from mortality_ui.execution.context import catalogue
from mortality_ui.library.catalogue import PopulationRef
from mortality_ui.settings.controls import Cells, Choice, Number, RangeSlider, Slider
from mortality_ui.settings.model import Settings
from mortality_ui.shared.settings.selection import other_population

from .pasted import CORRELATIONS

HORIZONS = {"one_year": "Over one year", "run_off": "In run-off"}
MEASURES = {"value_at_risk": "Value-at-risk", "tail_expectation": "Tail expectation"}
_RUNS = (200, 500, 1000, 2000, 5000, 10_000, 50_000)
_MAX_SLOW_RUNS = 10_000
_SIZES = (1, 10, 100, 1000, 10_000)
_PANDEMICS = (1918, 2020)


def _at_risk(s: Any) -> bool:
    return s.outer.step in ("risks", "capital")


def _is_quick(s: Any) -> bool:
    """Whether the refits are made many at a time."""
    forecast = s.outer.forecast
    is_plain = forecast.dynamics == "random_walk" and forecast.jump_off == "fitted"
    return is_plain and s.model in SOLVERS and s.model != "renshaw_haberman"


def _runs(s: Any) -> dict[int, str]:
    return {runs: f"{runs:,}" for runs in _RUNS if _is_quick(s) or runs <= _MAX_SLOW_RUNS}


def _epidemic_years(s: Any) -> Span:
    years = catalogue().load(s.stricken(s.outer.sex)).years
    return min(years.start + 1, years[-1]), years[-1]


def _worst_year(s: Any) -> int:
    """A pandemic's or, failing one, that of the sharpest rise in deaths."""
    deaths = catalogue().load(s.stricken(s.outer.sex)).deaths.sum(min_count=1)
    rises = (deaths / deaths.shift()).dropna()
    known = [year for year in _PANDEMICS if year in rises.index]
    return int(known[0] if known else rises.index[int(rises.argmax())] if len(rises) else 0)


class RiskSettings(Settings):
    model: Annotated[
        str,
        Choice(
            "Model of trend risk",
            LABELS,
            default="lee_carter",
            place="simulation",
            shown=lambda s: s.outer.has_trend_risk,
        ),
    ]
    runs: Annotated[
        int,
        Choice(
            "Runs",
            _runs,
            default=lambda s: 5000 if _is_quick(s) else 500,
            place="simulation",
            shown=lambda s: s.outer.has_trend_risk,
        ),
    ]
    seed: Annotated[
        int,
        Number("Seed", (0, 999_999), place="simulation", shown=lambda s: s.outer.has_trend_risk),
    ]
    level: Annotated[
        float,
        Slider(
            "Level of safety", (0.5, 0.999), default=0.995, step=0.001, percent=True, shown=_at_risk
        ),
    ]
    members: Annotated[
        int,
        Choice(
            "In a scheme of",
            {size: f"{size:,} such lives" if size > 1 else "This life alone" for size in _SIZES},
            default=1000,
            shown=lambda s: _at_risk(s) and not s.outer.is_portfolio,
        ),
    ]
    change: Annotated[
        float,
        Slider(
            "Your change in q", (-0.6, 1), default=-0.1, step=0.01, percent=True, place="stresses"
        ),
    ]
    ages: Annotated[Span, RangeSlider("At ages", (0, 120), place="stresses")]
    improvement: Annotated[
        float,
        Slider(
            "And a further yearly fall of",
            (-0.02, 0.03),
            default=0.005,
            step=0.0005,
            percent=True,
            place="stresses",
        ),
    ]
    epidemic_in: Annotated[
        str, other_population(lambda s: s.outer.population, "An epidemic as in", place="epidemic")
    ]
    epidemic_year: Annotated[
        int, Slider("In the year", _epidemic_years, default=_worst_year, place="epidemic")
    ]
    over: Annotated[str, Choice("Trend risk", HORIZONS, buttons=True, place="aggregate")]
    measure: Annotated[str, Choice("Measure", MEASURES, buttons=True, place="aggregate")]
    correlations: Annotated[Cells, CORRELATIONS]

    def stricken(self, sex: str) -> PopulationRef:
        sexes = catalogue().sexes(self.epidemic_in)
        return PopulationRef(self.epidemic_in, sex if sex in sexes else sexes[-1])
