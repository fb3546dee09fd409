"""Which portfolio, how it is prepared, and what each step shows."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any

import pandas as pd

import mortality_core as mc
from mortality_core.arrays import Span, span_of
from mortality_core.data.records import KEYS
from mortality_core.data.standard_table import StandardTable
from mortality_core.data.surface import Surface
from mortality_core.laws.formulas import LABELS
from mortality_core.portfolio import scheme
from mortality_core.portfolio.experience import Experience
from mortality_core.portfolio.lives import Portfolio
from mortality_core.portfolio.matching import usual_keys
from mortality_core.portfolio.survival import SurvivalFit
from mortality_ui.catalogue import SCHEME, Held, Source
from mortality_ui.figures.numbers import Numbers
from mortality_ui.running.calls import Call, call
from mortality_ui.running.visit import catalogue, result, run
from mortality_ui.settings.controls import Choice, Choices, RangeSlider, Slider, Toggle
from mortality_ui.settings.shared import SEX, Selection
from mortality_ui.store.shelf import LIVES, SCALE, TABLE

STEPS = {"prepare": "1. Prepare", "look": "2. Look", "model": "3. Model", "check": "4. Check"}
ESTIMATORS = {
    "kaplan_meier": "Kaplan–Meier",
    "nelson_aalen": "Nelson–Aalen",
    "fleming_harrington": "Fleming–Harrington",
}
NONE, POPULATION = "none", "population"


def on(*steps: str, when: Callable[[Any], object] = bool) -> Callable[[Any], bool]:
    return lambda s: s.step in steps and bool(when(s))


def _bases(_: Any) -> dict[str, str]:
    return {POPULATION: "The population in the bar"} | catalogue().held_labels(TABLE)


def _scales(_: Any) -> dict[str, str]:
    return {NONE: "None applied"} | catalogue().held_labels(SCALE)


def _factors(s: Any) -> dict[str, str]:
    sized = s.size_bands > 1 and s.extract.has_amounts
    return {
        name: name
        for name in s.extract.factors
        if sized or name != s.extract.factors[-1] or not s.extract.has_amounts
    }


def _keys(s: Any) -> dict[str, str]:
    return {key: key for key in (*s.extract.records.named(*KEYS), *usual_keys(s.extract.records))}


def _scheme(value: float) -> Callable[[Any], float]:
    """What suits the simulated scheme. A user's own is left as it is."""
    return lambda s: value * (s.portfolio == SCHEME)


_MODELLING = on("model", "check")


class PortfolioSettings(Selection):
    sex: Annotated[str, replace(SEX, shown=False)]
    ages: Annotated[
        Span, RangeSlider("Ages", lambda s: span_of(s.data.ages), place="bar", shown=False)
    ]
    years: Annotated[
        Span, RangeSlider("Years", lambda s: span_of(s.data.years), place="bar", shown=False)
    ]
    portfolio: Annotated[
        str, Choice("Portfolio", lambda s: catalogue().held_labels(LIVES), place="bar")
    ]
    step: Annotated[str, Choice("Step", STEPS, buttons=True, place="bar")]
    study_ages: Annotated[Span, RangeSlider("From and to exact age", lambda s: s.extract.extent[0])]
    study_years: Annotated[
        Span,
        RangeSlider(
            "Years studied", lambda s: s.extract.extent[1], shown=lambda s: s.extract.has_years
        ),
    ]
    months_off: Annotated[
        int,
        Slider(
            "Months left off the end",
            (0, 24),
            default=_scheme(3),
            shown=on("prepare", when=lambda s: s.extract.has_years),
            hint="The latest deaths are often not yet reported.",
        ),
    ]
    match_on: Annotated[
        tuple[str, ...],
        Choices(
            "Duplicates share birth, sex and",
            _keys,
            most=8,
            default=lambda s: usual_keys(s.extract.records),
            shown=on("prepare", when=_keys),
        ),
    ]
    reject_heaped_births: Annotated[
        bool,
        Toggle(
            "Reject heaped dates of birth",
            default=_scheme(1),
            shown=on("prepare", when=lambda s: s.extract.records.is_dated),
        ),
    ]
    revaluation: Annotated[
        float,
        Slider(
            "Revalue the dead’s pensions by",
            lambda s: (0, 0.1 * s.extract.has_years),
            default=_scheme(scheme.INCREASES),
            step=0.0025,
            percent=True,
            shown=on("prepare", when=lambda s: s.extract.has_amounts and s.extract.has_years),
        ),
    ]
    size_bands: Annotated[
        int,
        Slider(
            "Size bands",
            (1, 10),
            default=3,
            shown=on("prepare", "model", when=lambda s: s.extract.has_amounts),
        ),
    ]
    by: Annotated[
        str,
        Choice(
            "Groups",
            lambda s: {NONE: "All together"} | _factors(s),
            default="sex",
            shown=on("look"),
        ),
    ]
    amounts: Annotated[
        bool,
        Toggle(
            "Weight by amounts", shown=on("look", "check", when=lambda s: s.extract.has_amounts)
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
            shown=on("look", when=lambda s: s.has_sexes and len(_bases(s)) > 1),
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
            shown=on("look", when=lambda s: s.has_sexes and s.basis_men != POPULATION),
        ),
    ]
    base_year: Annotated[
        int,
        Slider(
            "The table’s base year",
            (1950, 2050),
            default=2014,
            shown=on("look", when=lambda s: {s.scale, s.scale_men} != {NONE}),
        ),
    ]
    law: Annotated[str, Choice("Law", LABELS, shown=_MODELLING)]
    r: Annotated[
        int,
        Slider(
            "GM: terms outside, r",
            (0, 3),
            default=1,
            shown=on("model", when=lambda s: s.law == "gompertz_makeham"),
        ),
    ]
    s: Annotated[
        int,
        Slider(
            "GM: terms inside, s",
            (2, 5),
            default=3,
            shown=on("model", when=lambda s: s.law == "gompertz_makeham"),
        ),
    ]
    factors: Annotated[
        tuple[str, ...],
        Choices(
            "Factors", _factors, most=8, default=lambda s: [*_factors(s)][:3], shown=_MODELLING
        ),
    ]
    slopes: Annotated[
        tuple[str, ...],
        Choices(
            "Factors that vary with age",
            lambda s: {f: f for f in s.factors},
            most=8,
            shown=_MODELLING,
        ),
    ]
    trend: Annotated[
        bool,
        Toggle(
            "Time trend",
            default=_scheme(1),
            shown=on("model", "check", when=lambda s: s.extract.has_years),
        ),
    ]
    every_law: Annotated[bool, Toggle("Try every law", place="models")]
    table_year: Annotated[
        int,
        Slider(
            "Year of the table",
            (1950, 2100),
            default=lambda s: s.study_years[1],
            place="basis",
            shown=lambda s: s.has_trend,
        ),
    ]

    @property
    def extract(self) -> Portfolio:
        """As first prepared, for labels and limits."""
        found = catalogue().held(Held(self.portfolio))
        assert isinstance(found, Portfolio)
        return found

    @property
    def has_sexes(self) -> bool:
        return "sex" in self.extract.factors

    @property
    def uses_population(self) -> bool:
        return self.step == "look" and POPULATION in (self.basis, self.basis_men)

    @property
    def has_trend(self) -> bool:
        return self.trend and self.extract.has_years

    @property
    def by_amounts(self) -> bool:
        return self.amounts and self.extract.has_amounts

    def lives(self) -> Call[Portfolio]:
        options = self.model_dump(
            include={"match_on", "reject_heaped_births", "revaluation", "size_bands"}
        )
        if self.extract.has_years and (
            self.months_off or self.study_years != self.extract.extent[1]
        ):
            first, last = self.study_years
            end = min(pd.Timestamp(last + 1, 1, 1), self.extract.last_day) - pd.DateOffset(
                months=self.months_off
            )
            if end <= pd.Timestamp(first, 1, 1):
                raise mc.DataError("No time is left to study. Leave fewer months off the end.")
            options["dates"] = f"{first}-01-01", end.date().isoformat()
        return call(Portfolio.prepare, Held(self.portfolio), ages=self.study_ages, **options)

    def grouped(self, **options: object) -> Call[mc.Population]:
        return call(mc.grouped, self.lives(), **options)

    def _basis(self, basis: str, scale: str, sex: str) -> object:
        if basis == POPULATION:
            sexes = catalogue().sexes(self.population)
            return Source(self.population, sex if sex in sexes else sexes[-1])
        if scale == NONE:
            return Held(basis)
        return call(StandardTable.improved, Held(basis), Held(scale), base_year=self.base_year)

    def against_basis(self) -> Call[Experience]:
        men = (
            {"for_men": self._basis(self.basis_men, self.scale_men, "male")}
            if self.has_sexes
            else {}
        )
        rest = self._basis(self.basis, self.scale, "female" if men else "total")
        return call(mc.actual_to_expected, self.lives(), rest, **men)

    def fit(self, **changes: object) -> Call[SurvivalFit]:
        options = (
            self.model_dump(include={"law", "factors", "slopes"})
            | {"trend": self.has_trend}
            | changes
        )
        if options["law"] == "gompertz_makeham":
            options |= self.model_dump(include={"r", "s"})
        return call(mc.fit_survival, self.lives(), **options)

    def against_fit(self) -> Call[Experience]:
        return call(mc.actual_to_expected, self.lives(), self.fit())

    def marks(self) -> str:
        own, basis = "Simulated data. " * (self.portfolio == SCHEME), super().marks()
        return own if not self.uses_population else basis + own * (own not in basis)

    def source_line(self) -> str:
        line = f"{self.extract.name}. Source: {self.extract.records.source}."
        if self.portfolio == SCHEME:
            line = "Simulated pension scheme. Nobody in it is real."
        if self.uses_population:
            line += f" Basis: {self.data.source}{', ungrouped' * self.data.ungrouped}."
        return line

    def counts(self) -> mc.Population:
        return result(self.grouped())

    def rate_tables(self) -> dict[str, Surface]:
        return {"Raw": run(mc.crude_surface, self.grouped())}

    def closed_tables(self) -> dict[str, tuple[str, pd.DataFrame]]:
        with suppress(mc.DataError):
            if self.step in ("model", "check"):
                return {
                    "q": (
                        "Fitted basis, as q",
                        run(SurvivalFit.table, self.fit(), year=self.table_year),
                    )
                }
        return {}

    def long_table(self, name: str) -> Numbers | None:
        if name != "reconciliation":
            return None
        table = result(self.lives()).reconciliation.reset_index()
        return Numbers(
            table.set_axis(["Row", "Outcome", "Reason", "Merged into row"], axis=1),
            ["d", "", "", "d"],
        )
