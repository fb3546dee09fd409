"""The steps of the Portfolio page, and what each shows."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

import pandas as pd

import mortality_core as mc
from mortality_core.arrays import Span, span_of
from mortality_core.data.standard_table import StandardTable
from mortality_core.data.surface import Surface
from mortality_core.portfolio.experience import Experience
from mortality_core.portfolio.survival import SurvivalFit
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import catalogue, result, run
from mortality_ui.figures.numbers import Numbers
from mortality_ui.library.catalogue import PopulationRef, RecordRef
from mortality_ui.library.store.records import SCALE, TABLE
from mortality_ui.settings.controls import Choice, Nested, RangeSlider, Slider, Toggle
from mortality_ui.shared.settings.portfolio import Scheme, factors_of
from mortality_ui.shared.settings.selection import SEX, Selection
from mortality_ui.shared.settings.tables import base_year_choice, base_year_of

STEPS = {"prepare": "1. Prepare", "look": "2. Look", "model": "3. Model", "check": "4. Check"}
ESTIMATORS = {
    "kaplan_meier": "Kaplan–Meier",
    "nelson_aalen": "Nelson–Aalen",
    "fleming_harrington": "Fleming–Harrington",
}
NONE, POPULATION = "none", "population"
_SET_IN = {
    **dict.fromkeys(
        ["months_off", "match_on", "reject_heaped_births", "revaluation"], ("prepare",)
    ),
    **dict.fromkeys(["law", "factors", "slopes", "trend"], ("model", "check")),
    **dict.fromkeys(["r", "s"], ("model",)),
    "size_bands": ("prepare", "model"),
}


def on(*steps: str, when: Callable[[Any], object] = bool) -> Callable[[Any], bool]:
    return lambda s: s.step in steps and bool(when(s))


def _bar(s: Any) -> mc.Population:
    return catalogue().load(s.whole)


def _bases(_: Any) -> dict[str, str]:
    return {POPULATION: "The population in the bar"} | catalogue().held_labels(TABLE)


def _scales(_: Any) -> dict[str, str]:
    return {NONE: "None applied"} | catalogue().held_labels(SCALE)


class PortfolioSettings(Selection):
    sex: Annotated[str, replace(SEX, shown=False)]
    ages: Annotated[
        Span, RangeSlider("Ages", lambda s: span_of(_bar(s).ages), place="bar", shown=False)
    ]
    years: Annotated[
        Span, RangeSlider("Years", lambda s: span_of(_bar(s).years), place="bar", shown=False)
    ]
    step: Annotated[str, Choice("Step", STEPS, buttons=True, place="bar")]
    scheme: Annotated[Scheme, Nested(shown=lambda s, name: s.step in _SET_IN.get(name, STEPS))]
    by: Annotated[
        str,
        Choice(
            "Groups",
            lambda s: {NONE: "All together"} | factors_of(s.scheme),
            default="sex",
            shown=on("look"),
        ),
    ]
    amounts: Annotated[
        bool,
        Toggle(
            "Weight by amounts",
            shown=on("look", "check", when=lambda s: s.scheme.extract.has_amounts),
        ),
    ]
    estimator: Annotated[str, Choice("Estimator", ESTIMATORS, place="survival")]
    basis: Annotated[str, Choice("Expected deaths from", _bases, shown=on("look"))]
    basis_men: Annotated[
        str,
        Choice(
            "For men, from",
            _bases,
            default=lambda s: s.basis,
            shown=on("look", when=lambda s: s.scheme.has_sexes and len(_bases(s)) > 1),
        ),
    ]
    scale: Annotated[
        str,
        Choice(
            "Improvement scale", _scales, shown=on("look", when=lambda s: s.basis != POPULATION)
        ),
    ]
    scale_men: Annotated[
        str,
        Choice(
            "For men, the scale",
            _scales,
            default=lambda s: s.scale,
            shown=on("look", when=lambda s: s.scheme.has_sexes and s.basis_men != POPULATION),
        ),
    ]
    base_year: Annotated[
        int,
        base_year_choice(
            lambda s: [s.basis, s.basis_men],
            shown=on("look", when=lambda s: {s.scale, s.scale_men} != {NONE}),
        ),
    ]
    every_law: Annotated[bool, Toggle("Try every law", place="models")]
    table_year: Annotated[
        int,
        Slider(
            "Year of the table",
            (1950, 2100),
            default=lambda s: s.scheme.study_years[1],
            place="basis",
            shown=lambda s: s.scheme.has_trend,
        ),
    ]

    @property
    def data(self) -> mc.Population:
        """The bar's population, for its name and source. The bar's sex has no say on this page."""
        return catalogue().load(
            PopulationRef(self.population, catalogue().sexes(self.population)[0])
        )

    @property
    def uses_population(self) -> bool:
        if self.step != "look":
            return False
        return self.basis == POPULATION or (self.scheme.has_sexes and self.basis_men == POPULATION)

    @property
    def by_amounts(self) -> bool:
        return self.amounts and self.scheme.extract.has_amounts

    def grouped(self, **options: object) -> Call[mc.Population]:
        return call(mc.grouped, self.scheme.lives(), **options)

    def _basis(self, basis: str, sex: str) -> object:
        if basis == POPULATION:
            sexes = catalogue().sexes(self.population)
            return PopulationRef(self.population, sex if sex in sexes else sexes[-1])
        scale = self.scale_men if sex == "male" else self.scale
        if scale == NONE:
            return RecordRef(basis)
        base_year = base_year_of(basis, self.base_year)
        return call(StandardTable.improved, RecordRef(basis), RecordRef(scale), base_year=base_year)

    def against_basis(self) -> Call[Experience]:
        men = {"for_men": self._basis(self.basis_men, "male")} if self.scheme.has_sexes else {}
        rest = self._basis(self.basis, "female" if men else "total")
        return call(mc.actual_to_expected, self.scheme.lives(), rest, **men)

    def against_fit(self) -> Call[Experience]:
        return call(mc.actual_to_expected, self.scheme.lives(), self.scheme.fit())

    def marks(self) -> str:
        own = "Simulated data. " if self.scheme.is_simulated else ""
        basis = super().marks() if self.uses_population else ""
        return basis if own in basis else basis + own

    def source_line(self) -> str:
        line = self.scheme.source_line()
        if self.uses_population:
            label = catalogue().labels[self.population]
            mark = ", ungrouped" if self.data.ungrouped else ""
            line += f" Basis: {label}, from {self.data.source}{mark}."
        return line

    def counts(self) -> mc.Population:
        return result(self.grouped())

    def rate_tables(self) -> dict[str, Surface]:
        return {"Raw": run(mc.crude_surface, self.grouped())}

    def closed_tables(self) -> dict[str, tuple[str, pd.DataFrame]]:
        if self.step not in ("model", "check"):
            return {}
        has_trend = self.scheme.has_trend
        when = {"year": self.table_year} if has_trend else {}
        title = f"Fitted basis in {self.table_year}, as q" if has_trend else "Fitted basis, as q"
        return {"q": (title, run(SurvivalFit.table, self.scheme.fit(), **when))}

    def long_table(self, name: str) -> Numbers | None:
        if name != "reconciliation":
            return None
        table = result(self.scheme.lives()).reconciliation.reset_index()
        return Numbers(
            table.set_axis(["Row", "Outcome", "Reason", "Merged into row"], axis=1),
            ["d", "", "", "d"],
        )
