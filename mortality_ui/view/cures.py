"""The controls of a page that would cure a refusal, named as they are on the screen."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import zip_longest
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
    "weights": "forecast.weight forecast.weights",
    "window": "window windows fit_window league_windows",
    "horizon": "horizon league_horizons",
    "model": "model forecast.model league_models risk.model",
    "dynamics": "forecast.dynamics",
    "terms": "forecast.terms",
    "refits": "refits",
    "reference": "reference.trend reference.members",
    "smoothing": (
        "smoothing.age_bandwidth smoothing.year_bandwidth year_bandwidth "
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
_MAX_NAMED = 3


@dataclass(frozen=True)
class CuringControls:
    """A page's controls as they now stand, among which a refusal's cures are looked up."""

    page: Page[Any]
    entries: Mapping[str, Entry]

    def added_to(self, refusal: Refusal, part: str) -> str:
        """The message of a refusal in that part of the page, ending in the controls to change."""
        by_cure = [self._keys(cure, part) or self._other_data(cure, part) for cure in refusal.cures]
        # Each cure has one of its controls named before any has two.
        keys = dict.fromkeys(key for rank in zip_longest(*by_cure) for key in rank if key)
        labels: dict[str, list[str]] = {}
        for key in [*keys][:_MAX_NAMED]:
            label = quoted(self.entries[key].control.label)
            where = self._group_of(key) or self._hidden_under(key, part)
            labels.setdefault("" if quoted(where) == label else where, []).append(label)
        groups = [
            _either(labels[where]) + (f" under {quoted(where)}" if where else "")
            for where in sorted(labels)
        ]
        if not groups:
            return refusal
        return f"{refusal.removesuffix('.')} (change {', or '.join(groups)})."

    def _keys(self, cure: str, part: str) -> list[str]:
        """The usable controls of a cure: the part's own, or else the nearest to hand."""
        usable = [
            key
            for key in KEYS_BY_CURE.get(cure, cure).split()
            if key in self.entries and _can_apply(cure, key, self.entries[key])
        ]
        own = [key for key in usable if self._panel_of(key) == part]
        shared = [key for key in usable if not self._panel_of(key)]
        in_sight = [key for key in shared if not self._hidden_under(key, part)]
        return own or in_sight or shared or usable

    def _other_data(self, cure: str, part: str) -> list[str]:
        """The menu of populations, if the cure is more than these data have."""
        return self._keys("population", part) if cure in _WIDENING else []

    def _panel_of(self, key: str) -> str:
        """The id of the panel in which a control stands, or ""."""
        place = self.entries[key].place.partition(":")[0]
        return place if any(panel.id == place for panel in self.page.panels) else ""

    def _group_of(self, key: str) -> str:
        """The heading over a control, if only that tells it from another with the same label."""
        entry = self.entries[key]
        labels = [each.control.label for each in self.entries.values() if each.shown]
        heading = self.page.groups.get(entry.place.rpartition(":")[2], "")
        return heading if labels.count(entry.control.label) > 1 else ""

    def _hidden_under(self, key: str, part: str) -> str:
        """The fold or the other tab that must be opened to see a control, or ""."""
        tabs = {panel.id: panel.tab for panel in self.page.panels}
        folds = {**self.page.folds, "more": "More settings"}
        tab = tabs.get(self._panel_of(key), "")
        return folds.get(self.entries[key].place) or ("" if tab == tabs.get(part) else tab)


def _either(labels: list[str]) -> str:
    *others, last = dict.fromkeys(labels)
    return f"{', '.join(others)} or {last}" if others else last


def _can_apply(cure: str, key: str, entry: Entry) -> bool:
    """Whether a control is on the page, and has room to move as the cure asks."""
    if cure == "weights" and entry.is_default:
        return False  # No year has been left out.
    if not entry.shown or not isinstance(entry.control, Number):
        return entry.shown
    low, high = entry.domain
    widest = (low, high), (low if key in _WIDEST_AT_LOWER_LIMIT else high)
    return low < high and not (cure in _WIDENING and entry.value in widest)
