"""The settings of the reference: the larger populations whose trend a small one borrows."""

from collections.abc import Iterable

import mortality_core as mc
from mortality_core.forecasting.evaluation.rolling_origin import FRAILTY_TREND as FRAILTY_TREND
from mortality_core.forecasting.models.small.reference import PUBLISHED as PUBLISHED
from mortality_core.forecasting.models.small.trend import ADULTS, PUBLISHED_YEARS
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import catalogue, result
from mortality_ui.library.catalogue import SAMPLES, PopulationRef
from mortality_ui.settings.controls import Choice, Slider
from mortality_ui.settings.model import NestedSettings, SettingOf
from mortality_ui.shared.settings.data_choices import PopulationChoices
from mortality_ui.shared.settings.selection import Selection
from mortality_ui.text.words import Refusal

TRENDS = {
    PUBLISHED: "As published, to 2004",
    FRAILTY_TREND: "Fitted to a pool",
    "blend": "The blend of a pool",
    "lee_carter": "Lee–Carter of a pool",
}
_MAX_MEMBERS = 50


def any_needs_reference(models: Iterable[str]) -> bool:
    """Whether any of these needs a reference. A name that is not in `mc.MODELS` needs none."""
    return any(mc.MODELS[name].needs_reference for name in models if name in mc.MODELS)


def _candidates(selection: Selection) -> dict[str, str]:
    """The populations that have the chosen sex."""
    known = catalogue()
    return {key: label for key, label in known.labels.items() if selection.sex in known.sexes(key)}


def other_populations(selection: Selection) -> list[str]:
    """The ids of the fullest pool, which has the built-in ones only if nothing else is loaded."""
    others = [key for key in _candidates(selection) if key != selection.population]
    return ([key for key in others if key not in SAMPLES] or others)[:_MAX_MEMBERS]


def _default_members(s: "Reference") -> list[str]:
    """None while no pool is used, or every link would need all of its maker's data."""
    return other_populations(s.outer) if s.is_pooled else []


setting = SettingOf["Reference"]()


class Reference(NestedSettings[Selection]):
    """Which trend is the reference, and the pool of populations that it is fitted to."""

    trend: str = setting(Choice("Trend to lean on", TRENDS))
    members: tuple[str, ...] = setting(
        PopulationChoices(
            "Pool",
            lambda s: _candidates(s.outer),
            max_items=_MAX_MEMBERS,
            default=_default_members,
            place="members",
            shown=lambda s: s.is_pooled,
        )
    )
    history: int = setting(
        Slider(
            "Years of the pool",
            (10, 120),
            default=len(PUBLISHED_YEARS),
            place="members",
            shown=lambda s: s.is_pooled,
        )
    )

    @property
    def is_pooled(self) -> bool:
        return self.trend != PUBLISHED

    def whole_pool(self, selection: Selection) -> Call[mc.ReferencePool]:
        """The members pooled, at all ages and in all years."""
        if not self.members:
            reason = "The pool is empty. Add populations to it, or use the published trend."
            raise mc.DataError(Refusal(reason, "reference.members", "reference.trend"))
        return call(mc.reference_pool, *(PopulationRef(key, selection.sex) for key in self.members))

    def pool(self, selection: Selection) -> Call[mc.Population]:
        """The pool's adults, up to the last year that all members have.

        A member that dropped out would look like a change in mortality, just where a forecast
        starts.
        """
        whole = self.whole_pool(selection)
        found = result(whole)
        last = min(int(found.members["last_year"].min()), selection.years[1])
        ages = max(found.ages.start, ADULTS.start), min(found.ages[-1], ADULTS[-1])
        if last < found.years.start or ages[0] > ages[1]:
            raise mc.DataError("The pool has no adults in these years. Change “Pool” or “Years”.")
        years = max(found.years.start, last - self.history + 1), last
        return call(mc.Population.select, whole, ages=ages, years=years)

    def law(self, selection: Selection) -> Call[mc.Trend]:
        """The paper's frailty trend, published or fitted to the pool, whichever trend is chosen."""
        if self.is_pooled:
            return call(mc.fit_trend, self.pool(selection))
        return call(mc.published_trend, selection.sex)

    def _trend(self, selection: Selection, weights: dict[int, float]) -> Call[object]:
        """The chosen trend, as a model's `reference`. `weights` are by year."""
        if self.trend in (PUBLISHED, FRAILTY_TREND):
            return self.law(selection)
        pool = self.pool(selection)
        own = [(year, w) for year, w in weights.items() if year in result(pool).years]
        weighted = {"weights": own} if own else {}
        fit = call(mc.fit, pool, model=self.trend, **weighted)
        return call(mc.FittedModel.forecast, fit, horizon=1)

    def for_model(
        self, model: mc.Model, selection: Selection, weights: dict[int, float]
    ) -> dict[str, object]:
        """Keywords for `mc.fit`: the trend or the pool, if the model needs either."""
        if not model.needs_reference:
            return {}
        if model.reference == "trend":
            return {"reference": self._trend(selection, weights)}
        if not self.is_pooled:
            raise mc.DataError(
                f"{model.label} needs a pool. Under More settings, set “Trend to lean on” to one."
            )
        return {"reference": self.pool(selection)}

    def at_each_origin(self, selection: Selection) -> dict[str, object]:
        """Keywords for a function that forecasts from past years, and cuts the pool by itself."""
        if not self.is_pooled:
            return {}
        return {"reference": self.whole_pool(selection), "trend": self.trend}
