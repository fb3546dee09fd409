"""Which deaths are fitted, and by which model or law."""

from dataclasses import replace
from typing import Annotated, Any

import mortality_core as mc
from mortality_core.arrays import Span
from mortality_core.data.surface import Surface
from mortality_core.laws.curve import FittedCurve
from mortality_core.laws.formulas import LABELS
from mortality_core.laws.frailty import FrailtyFit
from mortality_core.laws.parametric import LawFit
from mortality_core.laws.visual import VisualTest
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import result, run
from mortality_ui.library.catalogue import PopulationRef
from mortality_ui.settings.controls import Choice, Slider
from mortality_ui.shared.settings.selection import TRUTH, Selection, interest_slider, year_slider

MODELS = {"none": "No frailty", "gamma": "Gamma", "inverse_gaussian": "Inverse Gaussian"}
FRAILTY = "frailty"
LAWS = {FRAILTY: "The frailty model"} | LABELS
ERRORS = {"poisson": "Poisson", "binomial": "Binomial"}
BASELINES = {"log_quadratic": "Log-quadratic", "gompertz": "Gompertz"}


class FrailtySettings(Selection):
    law: Annotated[str, Choice("Law under test", LAWS)]
    frailty: Annotated[str, Choice("Frailty", MODELS, default="gamma")]
    baseline: Annotated[str, Choice("Baseline", BASELINES, buttons=True)]
    year: Annotated[int, year_slider("Year")]
    years_pooled: Annotated[
        int, Slider("Years pooled up to it", lambda s: (1, s.year - s.years[0] + 1))
    ]
    from_age: Annotated[
        int,
        Slider(
            "Fit from age", lambda s: (s.single_ages[0], min(s.single_ages[1] - 10, 85)), default=40
        ),
    ]
    bandwidth: Annotated[
        float,
        Slider(
            "Bandwidth of the test",
            (0.04, 1),
            default=0.17,
            step=0.005,
            hint="The button chooses by do-validation.",
        ),
    ]
    truth: Annotated[bool, TRUTH]
    errors: Annotated[str, Choice("Errors of the laws", ERRORS, buttons=True, place="laws")]
    r: Annotated[int, Slider("GM: terms outside, r", (0, 3), default=1, place="laws")]
    s: Annotated[int, Slider("GM: terms inside, s", (2, 5), default=3, place="laws")]
    interest: Annotated[float, interest_slider(place="effect")]

    @property
    def with_frailty(self) -> str:
        """The model to set against none."""
        return "gamma" if self.frailty == "none" else self.frailty

    @property
    def pooled(self) -> Span:
        return self.year - self.years_pooled + 1, self.year

    def source(self, years: Span) -> PopulationRef:
        return replace(self.whole, ages=(self.from_age, self.ages[1]), years=years)

    def fit(self, frailty: str) -> Call[FrailtyFit]:
        return call(
            mc.fit_frailty, self.source(self.pooled), frailty=frailty, baseline=self.baseline
        )

    def law_options(self) -> dict[str, Any]:
        return self.model_dump(include={"errors", "r", "s"})

    def law_fit(self, law: str) -> Call[LawFit]:
        return call(mc.fit_law, self.source(self.pooled), law=law, **self.law_options())

    def under_test(self) -> Call[FittedCurve]:
        return self.fit(self.frailty) if self.law == FRAILTY else self.law_fit(self.law)

    def tested_label(self) -> str:
        if self.law == FRAILTY:
            return self.label(self.frailty)
        fit = result(self.law_fit(self.law))
        return fit.label + " (not converged)" * (not fit.converged)

    def rate_tables(self) -> dict[str, Surface]:
        return super().rate_tables() | {"Fitted": result(self.under_test()).surface}

    def test(self, frailty: str) -> VisualTest:
        return run(mc.visual_test, self.fit(frailty), bandwidth=self.bandwidth)

    def label(self, frailty: str) -> str:
        return MODELS[frailty] + ("" if result(self.fit(frailty)).converged else " (not converged)")

    def old_age(self) -> int:
        """95, or the nearest age that is fitted."""
        return min(max(95, self.from_age), self.single_ages[1])

    def when(self) -> str:
        first, last = self.pooled
        return str(first) if first == last else f"{first}–{last}"
