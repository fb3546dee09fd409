"""The settings of what a small population leans on."""

from typing import Annotated, Any

import mortality_core as mc
from mortality_core.data.pooling import ReferencePool
from mortality_core.forecasting.evaluation.rolling_origin import FRAILTY_TREND
from mortality_core.forecasting.models.fit import Fit
from mortality_core.forecasting.models.registry import BLEND
from mortality_core.forecasting.models.small.reference import PUBLISHED
from mortality_core.forecasting.models.small.trend import ADULTS, PUBLISHED_YEARS, Trend
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import catalogue, result
from mortality_ui.library.catalogue import SAMPLES, PopulationRef
from mortality_ui.settings.controls import Choice, Choices, Slider
from mortality_ui.settings.model import Settings
from mortality_ui.shared.settings.selection import Selection

TRENDS = {
    PUBLISHED: "As published, to 2004",
    FRAILTY_TREND: "Fitted to a pool",
    BLEND: "The blend of a pool",
    "lee_carter": "Lee–Carter of a pool",
}
_MAX_MEMBERS = 50


def _candidates(s: Any) -> dict[str, str]:
    known = catalogue()
    return {key: label for key, label in known.labels.items() if s.outer.sex in known.sexes(key)}


def _others(s: Any) -> list[str]:
    """The built-in ones only if nothing else is loaded. None while no pool is used, or every link
    would need all of its maker's data."""
    if not s.is_pooled:
        return []
    others = [key for key in _candidates(s) if key != s.outer.population]
    return [key for key in others if key not in SAMPLES] or others


class Reference(Settings):
    trend: Annotated[str, Choice("Trend to lean on", TRENDS)]
    members: Annotated[
        tuple[str, ...],
        Choices(
            "Pool",
            _candidates,
            most=_MAX_MEMBERS,
            default=_others,
            shown=lambda s: s.is_pooled,
            names_populations=True,
        ),
    ]
    history: Annotated[
        int,
        Slider(
            "Years of the pool",
            (10, 120),
            default=len(PUBLISHED_YEARS),
            shown=lambda s: s.is_pooled,
        ),
    ]

    @property
    def is_pooled(self) -> bool:
        return self.trend != PUBLISHED

    def whole_pool(self, selection: Selection) -> Call[ReferencePool]:
        if not self.is_pooled:
            raise mc.DataError(
                "Li–Lee needs a pool. Under More settings, set “Trend to lean on” to one."
            )
        if not self.members:
            raise mc.DataError(
                "The pool is empty. Add populations to it, or use the published trend."
            )
        return call(mc.reference_pool, *(PopulationRef(key, selection.sex) for key in self.members))

    def pool(self, selection: Selection) -> Call[mc.Population]:
        """The adults, up to the last year that all members have: a member that dropped out would
        look like a change in mortality, just where a forecast starts."""
        whole = self.whole_pool(selection)
        found = result(whole)
        last = min(int(found.members["last_year"].min()), selection.years[1])
        ages = max(found.ages.start, ADULTS.start), min(found.ages[-1], ADULTS[-1])
        if last < found.years.start or ages[0] > ages[1]:
            raise mc.DataError("The pool has no adults in these years. Choose other members.")
        years = max(found.years.start, last - self.history + 1), last
        return call(mc.Population.select, whole, ages=ages, years=years)

    def law(self, selection: Selection) -> Call[Trend]:
        """The paper's trend, whichever is leant on."""
        if self.is_pooled:
            return call(mc.fit_trend, self.pool(selection))
        return call(mc.published_trend, selection.sex)

    def leant_on(self, selection: Selection, weights: dict[int, float]) -> Call[object]:
        if self.trend in (PUBLISHED, FRAILTY_TREND):
            return self.law(selection)
        pool = self.pool(selection)
        own = [(year, w) for year, w in weights.items() if year in result(pool).years]
        weighted = {"weights": own} if own else {}
        if self.trend == BLEND:
            return call(mc.blend, pool, horizon=1, **weighted)
        return call(Fit.forecast, call(mc.fit, pool, model=self.trend, **weighted), horizon=1)

    def at_each_origin(self, selection: Selection) -> dict[str, object]:
        """Keywords for what forecasts from past years, and cuts the pool by itself."""
        if not self.is_pooled:
            return {}
        return {"reference": self.whole_pool(selection), "trend": self.trend}
