"""The controls of the Multi-state page, and the conditions under which each applies."""

from collections.abc import Mapping

import mortality_core as mc
from mortality_ui.execution.context import catalogue
from mortality_ui.figures.states import state_colours
from mortality_ui.library.catalogue import STUDY_WITH_ILL
from mortality_ui.library.store.formats.records import TABLE
from mortality_ui.settings.controls import (
    Cells,
    Choice,
    Column,
    Nested,
    Number,
    RangeSlider,
    Rows,
    Slider,
    Span,
    span_of,
)
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.settings.data_choices import RecordChoice, population_choice
from mortality_ui.shared.settings.forecasts.forecasting import Forecasting
from mortality_ui.shared.settings.forecasts.reference import Reference
from mortality_ui.shared.settings.interest import interest_slider
from mortality_ui.shared.settings.selection import Selection, sex_choice
from mortality_ui.shared.settings.smoothing import Smoothing

from . import cells
from .cells import MORTALITY, SPOUSE
from .study import Study
from .templates import TEMPLATE_WITH_ILL, TEMPLATES, Template

STEPS = {
    "model": "Model",
    "price": "Price",
    "simulate": "Simulate",
    "estimate": "Estimate",
    "competing": "Competing risks",
}
SMOOTHED, RAW, FORECAST = "smoothed", "raw", "forecast"
POPULATION_RATES = {SMOOTHED: "Smoothed rates", RAW: "Raw rates", FORECAST: "The forecast"}
MAX_AGE = 120
TEMPLATE_KEYS = (
    *("transitions", "payments", "state", "age", "to_age", "cover_to", "deferred"),
    *("weeks_there", "scaled", "multiple"),
)
"""The settings that describe one model, and make no sense in another."""


def _solves_model(s: "MultiStateControls") -> bool:
    return not s.is_study


def _follows_mortality(s: "MultiStateControls") -> bool:
    return s.follows_mortality


def _prices_policy(s: "MultiStateControls") -> bool:
    return s.step in ("price", "simulate")


def _ages(s: "MultiStateControls") -> Span:
    """The ages at which the life, and any spouse, has rates."""
    if not s.kinds & {MORTALITY, SPOUSE} or s.mortality not in POPULATION_RATES:
        return 0, MAX_AGE
    source = s.forecast.source(s) if s.mortality == FORECAST else s.whole
    youngest = source.ages[0] if source.ages else s.data.ages[0]
    gap, oldest = s.age_gap if SPOUSE in s.kinds else 0, s.last_birthday(source)
    return youngest + max(gap, 0), min((oldest or MAX_AGE) + min(gap, 0), MAX_AGE)


def _default_payments(s: "MultiStateControls") -> Cells:
    """The template's payments or, for a model with other states, some to start from."""
    own = s.chosen_template.payments
    if not s.moves or {cell for row in own for cell in row[1:3] if cell} <= {*s.states}:
        return own
    paid = (cells.SUM, *s.moves[0], "100000")
    if len(s.living) > 1:
        paid = (cells.BENEFIT, s.living[1], "", "12000")
    return (cells.PREMIUM, s.living[0], "", ""), paid


setting = SettingOf["MultiStateControls"]()


class MultiStateControls(Selection):
    """The model, the life that is followed through it, the policy, and a study."""

    population: str = setting(
        population_choice("Population", place="bar", shown=_follows_mortality)
    )
    sex: str = setting(sex_choice(shown=_follows_mortality))
    ages: Span = setting(
        RangeSlider(
            "Ages of the data",
            lambda s: span_of(s.data.ages),
            place="more",
            shown=_follows_mortality,
        )
    )
    years: Span = setting(
        RangeSlider(
            "Years of the data",
            lambda s: span_of(s.data.years),
            place="more",
            shown=_follows_mortality,
        )
    )
    step: str = setting(Choice("Step", STEPS, buttons=True, place="bar"))
    template: str = setting(
        Choice(
            "Template",
            {key: t.label for key, t in TEMPLATES.items()},
            shown=_solves_model,
            replaces=TEMPLATE_KEYS,
            unlisted=[TEMPLATE_WITH_ILL],
        )
    )
    transitions: Cells = setting(
        Rows(
            "Click a cell to change it. A new name makes a new state.",
            [
                Column("From", width=122),
                Column("To", width=122),
                Column("Intensity", [*cells.KINDS], 120),
                Column("Value, parameters or table", width=180),
                Column("Multiples by time in the state", width=200),
            ],
            max_items=mc.StateModel.MAX_TRANSITIONS,
            default=lambda s: s.chosen_template.transitions,
            place="intensities",
            hint="Gompertz is exp(α + β × age), written “-7 0.06”; Makeham adds exp(ε). A table is "
            "“40: 0.01; 50: 0.02”. Multiples are “4w: 0.5; 6m: 0.2; 2y: 0.1”.",
        )
    )
    mortality: str = setting(
        RecordChoice(
            "Mortality",
            lambda _: POPULATION_RATES | catalogue().record_labels(TABLE),
            place="mortality",
            shown=_follows_mortality,
        )
    )
    spouse_table: str = setting(
        RecordChoice(
            "The spouse’s table",
            lambda s: (
                {s.mortality: ""}
                if s.mortality in POPULATION_RATES
                else catalogue().record_labels(TABLE)
            ),
            default=lambda s: s.mortality,
            place="mortality",
            shown=lambda s: (
                s.follows_mortality and SPOUSE in s.kinds and s.mortality not in POPULATION_RATES
            ),
        )
    )
    age_gap: int = setting(
        Slider(
            "The spouse is younger by",
            (-20, 20),
            default=lambda s: {"male": 3, "female": -3}.get(s.sex, 0),
            place="mortality",
            shown=lambda s: s.follows_mortality and SPOUSE in s.kinds,
        )
    )
    smoothing: Smoothing = setting(
        Nested("mortality", lambda s, _: s.follows_mortality and s.mortality == SMOOTHED)
    )
    forecast: Forecasting = setting(
        Nested("mortality", lambda s, _: s.follows_mortality and s.mortality == FORECAST)
    )
    reference: Reference = setting(
        Nested("more", lambda s, _: s.follows_mortality and s.uses_reference)
    )
    state: str = setting(
        Choice("Starts in", lambda s: {e: e for e in s.living or ["–"]}, shown=_solves_model)
    )
    age: int = setting(
        Slider(
            "At age",
            lambda s: (_ages(s)[0], min(_ages(s)[1] - 1, 110)),
            default=lambda s: s.chosen_template.age,
            shown=_solves_model,
        )
    )
    to_age: int = setting(
        Slider(
            "Followed to age",
            lambda s: (s.age + 1, _ages(s)[1]),
            default=lambda s: s.end_age(s.chosen_template.to_age),
            shown=lambda s: s.step in ("model", "simulate"),
        )
    )
    cover_to: int = setting(
        Slider(
            "Covered to age",
            lambda s: (s.age + 1, _ages(s)[1]),
            default=lambda s: s.end_age(s.chosen_template.cover_to),
            shown=_prices_policy,
        )
    )
    interest: float = setting(interest_slider(shown=_prices_policy))
    deferred: int = setting(
        Slider(
            "Deferred period",
            (0, 104),
            default=lambda s: s.chosen_template.deferred,
            reads=lambda weeks: f"{weeks} wk" if weeks else "none",
            shown=_prices_policy,
        )
    )
    weeks_there: int = setting(
        Slider("Weeks already in the state", (0, 520), place="more", shown=_solves_model)
    )
    scaled: str = setting(
        Choice("What if", lambda s: {n: n for n in s.names or ["–"]}, shown=_solves_model)
    )
    multiple: float = setting(
        Slider(
            "were multiplied by",
            (0, 3),
            default=1,
            step=0.05,
            reads=lambda by: f"{by:g}" if by else "0: removed",
            shown=_solves_model,
        )
    )
    payments: Cells = setting(
        Rows(
            "Leave the premiums’ amounts empty to find the one that balances.",
            [
                Column("Payment", cells.PAYMENTS, 140),
                Column("In the state", lambda s: s.states, 122),
                Column("For a sum, moving to", lambda s: ["", *s.states], 122),
                Column("Amount", width=84),
            ],
            max_items=24,
            default=_default_payments,
            place="values",
        )
    )
    lives: int = setting(
        Choice(
            "Lives for the tables",
            {count: f"{count:,}" for count in (1000, 10_000, 100_000)},
            default=10_000,
            place="lives",
            shown=lambda s: s.step == "simulate",
        )
    )
    seed: int = setting(
        Number("Seed", (0, 10**6), place="lives", shown=lambda s: s.step == "simulate")
    )
    study: Study = setting(Nested(shown=lambda s, _: s.is_study))

    @classmethod
    def implied_by(cls, link: Mapping[str, object]) -> Mapping[str, object]:
        """The template and the study with the state "Ill", for a short link that relies on them."""
        naming = {key for key, value in link.items() if "Ill" in str(value)}
        implied = {}
        has_own_model = "\t" in str(link.get("transitions"))
        if has_own_model or naming & {*TEMPLATE_KEYS}:
            implied["template"] = TEMPLATE_WITH_ILL
        if any(key.startswith("study.") for key in naming):
            implied["study.histories"] = STUDY_WITH_ILL
        return implied

    @property
    def is_study(self) -> bool:
        """Whether the step in view estimates from histories, and solves no model."""
        return self.step in ("estimate", "competing")

    @property
    def chosen_template(self) -> Template:
        return TEMPLATES[self.template]

    @property
    def moves(self) -> list[tuple[str, str]]:
        """The pair of states of each transition."""
        return cells.moves_in(self.transitions)

    @property
    def names(self) -> list[str]:
        """The name of each transition."""
        return [mc.StateModel.transition_name(*move) for move in self.moves]

    @property
    def states(self) -> list[str]:
        return mc.StateModel.states_of(self.moves)

    @property
    def living(self) -> list[str]:
        """The states that a life can leave."""
        return list(dict.fromkeys(source for source, _ in self.moves))

    @property
    def colours(self) -> dict[str, str]:
        return state_colours(self.states, self.living)

    @property
    def kinds(self) -> set[str | None]:
        """The kinds of intensity in the table. None stands for one that is not yet chosen."""
        return {cells.KINDS.get(row[2]) for row in self.transitions}

    @property
    def follows_mortality(self) -> bool:
        """Whether the step in view uses the death rates of a population or a table."""
        return bool(self.kinds & {MORTALITY, SPOUSE}) and not self.is_study

    @property
    def uses_reference(self) -> bool:
        """Whether mortality is forecast by a model that needs a reference."""
        return self.mortality == FORECAST and mc.MODELS[self.forecast.model].needs_reference

    @property
    def last_age(self) -> int:
        """The age to which the step in view follows the life."""
        if self.step == "simulate":
            return max(self.to_age, self.cover_to)
        return self.cover_to if self.step == "price" else self.to_age

    def end_age(self, age: int) -> int:
        """`age` or, for a life that is nearly there, a later one."""
        return age if self.age + 5 <= age else self.age + 20
