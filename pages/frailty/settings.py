"""The settings of the Frailty page."""

from dataclasses import replace
from itertools import compress
from typing import Any

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import result, run
from mortality_ui.library.catalogue import PopulationRef
from mortality_ui.settings.controls import Choice, Slider, Span
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.settings.controls import TRUTH, year_slider
from mortality_ui.shared.settings.interest import interest_slider
from mortality_ui.shared.settings.menus import LAW_LABELS
from mortality_ui.shared.settings.selection import Selection
from mortality_ui.text import words

MODELS = {"none": "No frailty", "gamma": "Gamma", "inverse_gaussian": "Inverse Gaussian"}
FRAILTY = "frailty"
LAWS = {FRAILTY: "The frailty model"} | LAW_LABELS
ERRORS = {"poisson": "Poisson", "binomial": "Binomial"}
BASELINES = {"log_quadratic": "Log-quadratic", "gompertz": "Gompertz"}


setting = SettingOf["FrailtySettings"]()


class FrailtySettings(Selection):
    """Which deaths are fitted, and by which frailty model or law."""

    law: str = setting(Choice("Law under test", LAWS))
    frailty: str = setting(Choice("Frailty", MODELS, default="gamma"))
    baseline: str = setting(Choice("Baseline", BASELINES, buttons=True))
    year: int = setting(year_slider("Year"))
    years_pooled: int = setting(
        Slider("Years pooled up to it", lambda s: (1, s.year - s.years[0] + 1))
    )
    from_age: int = setting(
        Slider(
            "Fit from age", lambda s: (s.single_ages[0], min(s.single_ages[1] - 10, 85)), default=40
        )
    )
    bandwidth: float = setting(
        Slider(
            "Bandwidth: how smooth the curve is",
            (0.04, 1),
            default=0.17,
            step=0.005,
            place="test",
        )
    )
    truth: bool = setting(TRUTH)
    errors: str = setting(Choice("Deaths are modelled as", ERRORS, buttons=True, place="more"))
    r: int = setting(Slider("Gompertz–Makeham GM(r, s): r", (0, 3), default=1, place="more"))
    s: int = setting(Slider("Gompertz–Makeham GM(r, s): s", (2, 5), default=3, place="more"))
    interest: float = setting(interest_slider(place="effect"))

    @property
    def with_frailty(self) -> str:
        """The kind of frailty to set against none."""
        return "gamma" if self.frailty == "none" else self.frailty

    @property
    def pooled(self) -> Span:
        """The years whose deaths are pooled."""
        return self.year - self.years_pooled + 1, self.year

    def source(self, years: Span) -> PopulationRef:
        """The deaths to fit. A refusal from the engine would not name this page's “Year”."""
        absent = list(compress(self.data.years, self.data.cells.absent_years))
        if all(year in absent for year in range(years[0], years[1] + 1)):
            raise mc.DataError(f"There are {words.no_data_for(absent)}. Move “Year”.")
        return replace(self.whole, ages=(self.from_age, self.ages[1]), years=years)

    def fit(self, frailty: str) -> Call[mc.FrailtyFit]:
        return call(
            mc.fit_frailty, self.source(self.pooled), frailty=frailty, baseline=self.baseline
        )

    def law_options(self) -> dict[str, Any]:
        return self.model_dump(include={"errors", "r", "s"})

    def law_fit(self, law: str) -> Call[mc.LawFit]:
        return call(mc.fit_law, self.source(self.pooled), law=law, **self.law_options())

    def ranked_fit(self, row: str) -> Call[mc.FrailtyFit | mc.LawFit]:
        """The fit behind a row of `mc.compare_laws`."""
        if row in mc.LAWS:
            return self.law_fit(row)
        frailty = row.removeprefix("frailty_")
        if self.errors == "poisson":
            return self.fit(frailty)
        options = {"frailty": frailty, "baseline": self.baseline, "errors": self.errors}
        return call(mc.fit_frailty, self.source(self.pooled), **options)

    def under_test(self) -> Call[mc.FrailtyFit | mc.LawFit]:
        return self.fit(self.frailty) if self.law == FRAILTY else self.law_fit(self.law)

    def tested_label(self) -> str:
        if self.law == FRAILTY:
            name = MODELS[self.frailty]
            whole = "The model with no frailty" if self.frailty == "none" else f"{name} frailty"
            return self.label(self.frailty).replace(name, whole)
        fit = result(self.law_fit(self.law))
        return fit.label if fit.converged else f"{fit.label} (not converged)"

    def rate_tables(self) -> dict[str, mc.Surface]:
        return super().rate_tables() | {"Fitted": result(self.under_test()).surface}

    def test(self, frailty: str) -> mc.VisualTest:
        return run(mc.visual_test, self.fit(frailty), bandwidth=self.bandwidth)

    def label(self, frailty: str) -> str:
        return MODELS[frailty] + ("" if result(self.fit(frailty)).converged else " (not converged)")

    def old_age(self) -> int:
        """95, or the nearest age that is fitted."""
        return min(max(95, self.from_age), self.single_ages[1])

    def when(self) -> str:
        """The pooled years in words."""
        first, last = self.pooled
        return str(first) if first == last else f"{first}–{last}"
