"""The controls of a page that would cure a refusal, named as they are on the screen."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mortality_core.wording import Refusal, quoted
from mortality_ui.page import Page
from mortality_ui.settings.controls import Number
from mortality_ui.settings.model import Entry

KEYS_BY_CURE = {
    "more years": "years forecast.history years_pooled scheme.study_years",
    "more ages": "ages forecast.ages from_age scheme.study_ages study.ages",
    "years": "years forecast.history",
    "ages": "ages forecast.ages",
    "year": "year table_year first_year last_year fit_origin origins",
    "age": "age expectancy_age study.age",
    "to_age": "to_age lifelong",
    "weights": "forecast.discounted forecast.weights",
    "window": "window windows fit_window league_windows",
    "horizon": "horizon league_horizons",
    "model": "model forecast.model league_models risk.model",
    "dynamics": "forecast.dynamics",
    "terms": "forecast.terms",
    "refits": "refits",
    "reference": "reference.trend reference.members",
    "smoothing": (
        "smoothing.estimator smoothing.age_bandwidth smoothing.year_bandwidth year_bandwidth "
        "smoothing.log_age_penalty smoothing.log_year_penalty"
    ),
    "draw": "draw",
    "replicates": "replicates risk.runs",
    "level": "level risk.level",
    "law": "law baseline scheme.law",
    "bandwidth": "bandwidth",
    "factors": "scheme.factors by",
    "basis": "basis.table other.table mortality basis",
    "state": "state study.state",
    "epidemic": "risk.epidemic_in risk.epidemic_year",
    "correlations": "risk.correlations",
    "portfolio": "scheme.portfolio",
}
"""For each kind of cure that the engine names, the link keys of the settings that apply it.
Any other cure is itself a key."""
_WIDENING = ("more years", "more ages")
_WIDEST_AT_LOWER_LIMIT = ("from_age",)
_MAX_NAMED = 4


@dataclass(frozen=True)
class CuringControls:
    """A page's controls as they now stand, among which a refusal's cures are looked up."""

    page: Page[Any]
    entries: Mapping[str, Entry]

    def added_to(self, refusal: Refusal, part: str) -> str:
        """The message of a refusal in that part of the page, ending in the controls to change."""
        keys = [key for cure in refusal.cures for key in self._keys(cure, part)]
        if any(cure in _WIDENING and not self._keys(cure, part) for cure in refusal.cures):
            # The data have no more, so only other data will do.
            keys += self._keys("population", part)
        names = [*dict.fromkeys(self._name(key, part) for key in keys)][:_MAX_NAMED]
        if not names:
            return refusal
        either = " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
        return f"{refusal.removesuffix('.')} (change {either})."

    def _keys(self, cure: str, part: str) -> list[str]:
        """The usable controls of a cure: the part's own, or else the page's, or else any."""
        usable = [
            key
            for key in KEYS_BY_CURE.get(cure, cure).split()
            if key in self.entries and _can_apply(cure, key, self.entries[key])
        ]
        own = [key for key in usable if self._panel_of(key) == part]
        return own or [key for key in usable if not self._panel_of(key)] or usable

    def _panel_of(self, key: str) -> str:
        """The id of the panel in which a control stands, or ""."""
        place = self.entries[key].place.partition(":")[0]
        return place if any(panel.id == place for panel in self.page.panels) else ""

    def _name(self, key: str, part: str) -> str:
        """A control's label, and where it is if it may be out of sight."""
        entry, tabs = self.entries[key], {panel.id: panel.tab for panel in self.page.panels}
        fold = {**self.page.folds, "more": "More settings"}.get(entry.place)
        tab = tabs.get(self._panel_of(key))
        where = fold or (tab if tab != tabs.get(part) else "")
        label = quoted(entry.control.label)
        return f"{label} under {quoted(where)}" if where else label


def _can_apply(cure: str, key: str, entry: Entry) -> bool:
    """Whether a control is on the page, and has room to move as the cure asks."""
    if not entry.shown or not isinstance(entry.control, Number):
        return entry.shown
    low, high = entry.domain
    widest = (low, high), (low if key in _WIDEST_AT_LOWER_LIMIT else high)
    return low < high and not (cure in _WIDENING and entry.value in widest)
