"""The settings of the Portfolio page."""

from collections.abc import Callable, Mapping

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import catalogue, result, run
from mortality_ui.figures.numbers import Numbers
from mortality_ui.library.catalogue import PopulationRef, RecordRef
from mortality_ui.library.store.formats.records import SCALE, TABLE
from mortality_ui.settings.controls import (
    STORED_ID,
    Choice,
    Nested,
    RangeSlider,
    Slider,
    Span,
    Toggle,
    span_of,
)
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.settings.data_choices import RecordChoice, population_choice
from mortality_ui.shared.settings.portfolio import Scheme, factors_of
from mortality_ui.shared.settings.selection import Selection, sex_choice
from mortality_ui.shared.settings.tables import base_year_choice, base_year_of

STEPS = {"prepare": "1. Prepare", "look": "2. Look", "model": "3. Model", "check": "4. Check"}
ESTIMATORS = {
    "kaplan_meier": "Kaplan–Meier",
    "nelson_aalen": "Nelson–Aalen",
    "fleming_harrington": "Fleming–Harrington",
}
NONE, POPULATION = "none", "population"
_STEPS_OF_SETTING = {
    **dict.fromkeys(
        ["months_off", "match_on", "reject_heaped_births", "revaluation"], ("prepare",)
    ),
    **dict.fromkeys(["law", "r", "s", "factors", "slopes", "trend"], ("model", "check")),
    "size_bands": ("prepare", "model"),
}


Condition = Callable[["PortfolioSettings"], bool]


def on(*steps: str, when: Condition = lambda _: True) -> Condition:
    """The condition that one of these steps is open, and that `when` holds."""
    return lambda s: s.step in steps and when(s)


def _carried(s: Selection) -> mc.Population:
    """The population and sex that other pages show, whose ages and years this page carries."""
    return catalogue().load(s.whole)


def _bases(_: object) -> dict[str, str]:
    return {POPULATION: "A population’s rates"} | catalogue().record_labels(TABLE)


def _scales(_: object) -> dict[str, str]:
    return {NONE: "None applied"} | catalogue().record_labels(SCALE)


setting = SettingOf["PortfolioSettings"]()


class PortfolioSettings(Selection):
    """A portfolio with its model, the step in view, and the basis that it is compared with."""

    population: str = setting(
        population_choice("Population", place="compared", shown=lambda s: s.uses_population)
    )
    sex: str = setting(sex_choice(shown=False))
    ages: Span = setting(
        RangeSlider("Ages", lambda s: span_of(_carried(s).ages), place="bar", shown=False)
    )
    years: Span = setting(
        RangeSlider("Years", lambda s: span_of(_carried(s).years), place="bar", shown=False)
    )
    step: str = setting(Choice("Step", STEPS, default="look", buttons=True, place="bar"))
    scheme: Scheme = setting(
        Nested(shown=lambda s, name: s.step in _STEPS_OF_SETTING.get(name, STEPS))
    )
    by: str = setting(
        Choice(
            "Groups",
            lambda s: {NONE: "All together"} | factors_of(s.scheme),
            default="sex",
            place="survival",
        )
    )
    amounts: bool = setting(
        Toggle(
            "Weight by amounts",
            shown=on("look", "check", when=lambda s: s.scheme.extract.has_amounts),
        )
    )
    estimator: str = setting(Choice("Estimator", ESTIMATORS, place="survival"))
    basis: str = setting(RecordChoice("Expected deaths from", _bases, shown=on("look")))
    basis_men: str = setting(
        RecordChoice(
            "For men, from",
            _bases,
            default=lambda s: s.basis,
            shown=on("look", when=lambda s: s.scheme.has_sexes and len(_bases(s)) > 1),
        )
    )
    scale: str = setting(
        RecordChoice(
            "Improvement scale", _scales, shown=on("look", when=lambda s: s.basis != POPULATION)
        )
    )
    scale_men: str = setting(
        RecordChoice(
            "For men, the scale",
            _scales,
            default=lambda s: s.scale,
            shown=on("look", when=lambda s: s.scheme.has_sexes and s.basis_men != POPULATION),
        )
    )
    base_year: int = setting(
        base_year_choice(
            lambda s: [s.basis, s.basis_men],
            shown=on("look", when=lambda s: {s.scale, s.scale_men} != {NONE}),
        )
    )
    every_law: bool = setting(Toggle("Try every law", place="models"))
    table_year: int = setting(
        Slider(
            "Year of the table",
            (1950, 2100),
            default=lambda s: s.scheme.study_years[1],
            place="basis",
            shown=lambda s: s.scheme.has_trend,
        )
    )

    @classmethod
    def implied_by(cls, link: Mapping[str, object]) -> Mapping[str, object]:
        """The first step, for a link that names a user's own portfolio."""
        return {"step": "prepare"} if STORED_ID.match(str(link.get("scheme.portfolio"))) else {}

    @property
    def data(self) -> mc.Population:
        """The population compared with, for its name and source. The chosen sex has no say."""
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
        return call(
            mc.StandardTable.improved, RecordRef(basis), RecordRef(scale), base_year=base_year
        )

    def against_basis(self) -> Call[mc.Experience]:
        men = {"for_men": self._basis(self.basis_men, "male")} if self.scheme.has_sexes else {}
        rest = self._basis(self.basis, "female" if men else "total")
        return call(mc.actual_to_expected, self.scheme.lives(), rest, **men)

    def against_fit(self) -> Call[mc.Experience]:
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

    def rate_tables(self) -> dict[str, mc.Surface]:
        return {"Raw": run(mc.crude_surface, self.grouped())}

    def closed_tables(self) -> dict[str, tuple[str, pd.DataFrame]]:
        if self.step not in ("model", "check"):
            return {}
        has_trend = self.scheme.has_trend
        when = {"year": self.table_year} if has_trend else {}
        title = f"Fitted basis in {self.table_year}, as q" if has_trend else "Fitted basis, as q"
        return {"q": (title, run(mc.SurvivalFit.table, self.scheme.fit(), **when))}

    def long_table(self, name: str) -> Numbers | None:
        if name != "reconciliation":
            return None
        table = result(self.scheme.lives()).reconciliation.reset_index()
        return Numbers(
            table.set_axis(["Row", "Outcome", "Reason", "Merged into row"], axis=1),
            ["d", "", "", "d"],
        )
