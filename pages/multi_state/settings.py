"""The model, the life that is followed through it, and the policy."""

from dataclasses import replace
from typing import Annotated, Any

import pandas as pd

import mortality_core as mc
from mortality_core.arrays import Span, span_of
from mortality_core.data.histories import move_name
from mortality_core.data.surface import Surface
from mortality_core.life_tables.survival import chance_of_dying
from mortality_core.multistate.counting import INDEPENDENCE
from mortality_core.multistate.model import MAX_TRANSITIONS, StateModel, states_in
from mortality_core.multistate.occupancy import Occupancy
from mortality_core.multistate.policy import Policy
from mortality_core.multistate.transitions import MORTALITY, SPOUSE
from mortality_core.wording import Caution
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import catalogue, result, run
from mortality_ui.figures.numbers import Numbers
from mortality_ui.figures.states import state_colours
from mortality_ui.library.catalogue import RecordRef
from mortality_ui.library.store.records import TABLE
from mortality_ui.settings.controls import (
    Cells,
    Choice,
    Column,
    Nested,
    Number,
    RangeSlider,
    Rows,
    Slider,
)
from mortality_ui.shared.settings.forecasting import Forecasting
from mortality_ui.shared.settings.reference import Reference
from mortality_ui.shared.settings.selection import (
    SEX,
    Selection,
    Smoothing,
    interest_slider,
    other_population,
)
from mortality_ui.shared.settings.tables import sex_warnings, table_label

from . import cells
from .study import Study
from .templates import TEMPLATES, Template

STEPS = {
    "model": "Model",
    "price": "Price",
    "simulate": "Simulate",
    "estimate": "Estimate",
    "competing": "Competing risks",
}
SMOOTHED, RAW, FORECAST = "smoothed", "raw", "forecast"
_RATES = {SMOOTHED: "Smoothed rates", RAW: "Raw rates", FORECAST: "The forecast"}
OLDEST = 120
OF_THE_TEMPLATE = (
    *("transitions", "payments", "state", "age", "to_age", "cover_to", "deferred"),
    *("weeks_there", "scaled", "multiple"),
)
"""The settings that describe one model, and make no sense in another."""


def _solves(s: Any) -> bool:
    return not s.is_study


def _follows(s: Any) -> bool:
    return bool(s.kinds & {MORTALITY, SPOUSE}) and not s.is_study


def _prices(s: Any) -> bool:
    return s.step in ("price", "simulate")


def _ages(s: Any) -> Span:
    """At which the life, and any spouse, has rates."""
    if not s.kinds & {MORTALITY, SPOUSE} or s.mortality not in _RATES:
        return 0, OLDEST
    source = s.forecast.source(s) if s.mortality == FORECAST else s.whole
    youngest = source.ages[0] if source.ages else s.data.ages[0]
    gap, oldest = s.age_gap * (SPOUSE in s.kinds), s.last_birthday(source)
    return youngest + max(gap, 0), min((oldest or OLDEST) + min(gap, 0), OLDEST)


def _usual_payments(s: Any) -> Cells:
    """The template's or, for a model with other states, something to start from."""
    own: Cells = s.chosen_template.payments
    if not s.moves or {cell for row in own for cell in row[1:3] if cell} <= {*s.states}:
        return own
    paid = (cells.SUM, *s.moves[0], "100000")
    if len(s.living) > 1:
        paid = (cells.BENEFIT, s.living[1], "", "12000")
    return (cells.PREMIUM, s.living[0], "", ""), paid


class MultiStateSettings(Selection):
    population: Annotated[str, other_population("", "Population", place="bar", shown=_follows)]
    sex: Annotated[str, replace(SEX, shown=_follows)]
    ages: Annotated[
        Span,
        RangeSlider(
            "Ages of the data", lambda s: span_of(s.data.ages), place="more", shown=_follows
        ),
    ]
    years: Annotated[
        Span,
        RangeSlider(
            "Years of the data", lambda s: span_of(s.data.years), place="more", shown=_follows
        ),
    ]
    step: Annotated[str, Choice("Step", STEPS, buttons=True, place="bar")]
    template: Annotated[
        str,
        Choice(
            "Template",
            {key: t.label for key, t in TEMPLATES.items()},
            shown=_solves,
            replaces=OF_THE_TEMPLATE,
        ),
    ]
    transitions: Annotated[
        Cells,
        Rows(
            "Click a cell to change it. A new name makes a new state.",
            [
                Column("From", width=100),
                Column("To", width=100),
                Column("Intensity", [*cells.KINDS], 125),
                Column("Value, parameters or table", width=190),
                Column("Multiples by time in the state", width=200),
            ],
            most=MAX_TRANSITIONS,
            default=lambda s: s.chosen_template.transitions,
            place="intensities",
            hint="Gompertz is exp(α + β × age), written “-7 0.06”; Makeham adds exp(ε). A table is "
            "“40: 0.01; 50: "
            "0.02”. Multiples are “4w: 0.5; 6m: 0.2; 2y: 0.1”.",
        ),
    ]
    mortality: Annotated[
        str,
        Choice(
            "Mortality",
            lambda s: _RATES | catalogue().held_labels(TABLE),
            place="mortality",
            shown=_follows,
        ),
    ]
    spouse_table: Annotated[
        str,
        Choice(
            "The spouse’s table",
            lambda s: (
                {s.mortality: ""} if s.mortality in _RATES else catalogue().held_labels(TABLE)
            ),
            default=lambda s: s.mortality,
            place="mortality",
            shown=lambda s: _follows(s) and SPOUSE in s.kinds and s.mortality not in _RATES,
        ),
    ]
    age_gap: Annotated[
        int,
        Slider(
            "The spouse is younger by",
            (-20, 20),
            default=lambda s: {"male": 3, "female": -3}.get(s.sex, 0),
            place="mortality",
            shown=lambda s: _follows(s) and SPOUSE in s.kinds,
        ),
    ]
    smoothing: Annotated[
        Smoothing, Nested("mortality", lambda s, _: _follows(s) and s.mortality == SMOOTHED)
    ]
    forecast: Annotated[
        Forecasting, Nested("mortality", lambda s, _: _follows(s) and s.mortality == FORECAST)
    ]
    reference: Annotated[Reference, Nested("more", lambda s, _: _follows(s) and s.leans)]
    state: Annotated[
        str, Choice("Starts in", lambda s: {e: e for e in s.living or ["–"]}, shown=_solves)
    ]
    age: Annotated[
        int,
        Slider(
            "At age",
            lambda s: (_ages(s)[0], min(_ages(s)[1] - 1, 110)),
            default=lambda s: s.chosen_template.age,
            shown=_solves,
        ),
    ]
    to_age: Annotated[
        int,
        Slider(
            "Followed to age",
            lambda s: (s.age + 1, _ages(s)[1]),
            default=lambda s: s.after(s.chosen_template.to_age),
            shown=lambda s: s.step in ("model", "simulate"),
        ),
    ]
    cover_to: Annotated[
        int,
        Slider(
            "Covered to age",
            lambda s: (s.age + 1, _ages(s)[1]),
            default=lambda s: s.after(s.chosen_template.cover_to),
            shown=_prices,
        ),
    ]
    interest: Annotated[float, interest_slider(shown=_prices)]
    deferred: Annotated[
        int,
        Slider(
            "Deferred period",
            (0, 104),
            default=lambda s: s.chosen_template.deferred,
            reads=lambda weeks: f"{weeks} wk" if weeks else "none",
            shown=_prices,
        ),
    ]
    weeks_there: Annotated[
        int, Slider("Weeks already in the state", (0, 520), place="more", shown=_solves)
    ]
    scaled: Annotated[
        str, Choice("What if", lambda s: {n: n for n in s.names or ["–"]}, shown=_solves)
    ]
    multiple: Annotated[
        float,
        Slider(
            "were multiplied by",
            (0, 3),
            default=1,
            step=0.05,
            reads=lambda by: f"{by:g}" if by else "0: removed",
            shown=_solves,
        ),
    ]
    payments: Annotated[
        Cells,
        Rows(
            "Leave the premiums’ amounts empty to find the one that balances.",
            [
                Column("Payment", cells.PAYMENTS, 140),
                Column("In the state", lambda s: s.states),
                Column("For a sum, moving to", lambda s: ["", *s.states]),
                Column("Amount"),
            ],
            most=24,
            default=_usual_payments,
            place="values",
        ),
    ]
    lives: Annotated[
        int,
        Choice(
            "Lives simulated",
            {count: f"{count:,}" for count in (1000, 10_000, 100_000)},
            default=10_000,
            shown=lambda s: s.step == "simulate",
        ),
    ]
    seed: Annotated[int, Number("Seed", (0, 10**6), shown=lambda s: s.step == "simulate")]
    study: Annotated[Study, Nested(shown=lambda s, _: s.is_study)]

    @property
    def is_study(self) -> bool:
        return self.step in ("estimate", "competing")

    @property
    def chosen_template(self) -> Template:
        return TEMPLATES[self.template]

    @property
    def moves(self) -> list[tuple[str, str]]:
        return cells.moves_in(self.transitions)

    @property
    def names(self) -> list[str]:
        return [move_name(*move) for move in self.moves]

    @property
    def states(self) -> list[str]:
        return states_in(self.moves)

    @property
    def living(self) -> list[str]:
        return list(dict.fromkeys(source for source, _ in self.moves))

    @property
    def colours(self) -> dict[str, str]:
        return state_colours(self.states, self.living)

    @property
    def kinds(self) -> set[str | None]:
        return {cells.KINDS.get(row[2]) for row in self.transitions}

    @property
    def follows_mortality(self) -> bool:
        return _follows(self)

    @property
    def leans(self) -> bool:
        return self.mortality == FORECAST and self.forecast.model in ("saint", "li_lee")

    @property
    def last_age(self) -> int:
        """To which this step follows the life."""
        if self.step == "simulate":
            return max(self.to_age, self.cover_to)
        return self.cover_to if self.step == "price" else self.to_age

    def after(self, age: int) -> int:
        """That age or, for a life that is nearly there, a later one."""
        return age if self.age + 5 <= age else self.age + 20

    def _rates(self, table: str) -> object:
        if table == FORECAST:
            forecast = self.forecast
            return forecast.forecast(self, forecast.source(self), self.reference, 1, forecast.model)
        if table not in _RATES:
            return RecordRef(table)
        last = self.years_with_data[1]
        whole = self.surfaces()["Raw" if table == RAW else "Smoothed"]
        return call(Surface.select, whole, years=(last, last))

    def _mortality(self) -> dict[str, object]:
        """Keywords for the engine: the rates that the transitions follow."""
        rates: dict[str, object] = {}
        if MORTALITY in self.kinds:
            rates["mortality"] = self._rates(self.mortality)
        if SPOUSE in self.kinds:
            other = self.model_copy(
                update={"sex": self.opposite_sex} if self.has_opposite_sex else {}
            )
            rates |= {"spouse": other._rates(self.spouse_table), "age_gap": self.age_gap}
        if rates and self.mortality not in _RATES:
            rates["year"] = self.years_with_data[1] + 1
        return rates

    def model(self) -> Call[StateModel]:
        transitions = cells.transitions_in(self.transitions)
        model = call(mc.state_model, transitions, **self._mortality())
        if self.multiple == 1:
            return model
        return call(
            StateModel.scaled, model, *self.moves[self.names.index(self.scaled)], self.multiple
        )

    def life(self, to_age: int) -> dict[str, object]:
        stay = {"duration": self.weeks_there / 52} if self.weeks_there else {}
        return {"state": self.state, "age": self.age, "to_age": to_age, **stay}

    def occupancy(self) -> Call[Occupancy]:
        return call(StateModel.occupancy, self.model(), **self.life(self.to_age))

    def policy(self) -> Call[Policy]:
        terms = {"interest": self.interest, **cells.payments_in(self.payments)}
        terms |= {"deferred": self.deferred / 52} if self.deferred else {}
        return call(StateModel.price, self.model(), **self.life(self.cover_to), **terms)

    def notes(self) -> list[str]:
        """What the engine cannot know."""
        template, is_table = self.chosen_template, self.mortality not in _RATES
        one_sex = self.spouse_table == self.mortality if is_table else not self.has_opposite_sex

        made_up = template.is_made_up and {*self.transitions} & {*template.transitions}
        found = {
            Caution(
                "The template’s intensities are made up, apart from mortality. Replace them "
                "before you price anything."
            ): made_up,
            f"{self.scaled} is multiplied by {self.multiple:g}.": self.multiple != 1,
            INDEPENDENCE: self.multiple == 0,
            "The spouse has the same rates. Choose one sex, or a table for the spouse.": SPOUSE
            in self.kinds
            and one_sex,
        }
        return [*self.warnings(), *(note for note, holds in found.items() if holds)]

    def warnings(self) -> list[str]:
        """Of a standard table that is for the other sex, to stand beside the result."""
        if not _follows(self):
            return []
        uses = [(self.mortality, self.sex)] if MORTALITY in self.kinds else []
        if SPOUSE in self.kinds and self.sex != "total":
            uses.append((self.spouse_table, self.opposite_sex))
        return sex_warnings(uses)

    def marks(self) -> str:
        if self.is_study:
            return "Simulated data. " * self.study.is_simulated
        return super().marks() * _follows(self)

    def source_line(self) -> str:
        if self.is_study:
            return self.study.source_line()
        if not _follows(self):
            return "The model’s own intensities."
        if self.mortality not in _RATES:
            tables = {MORTALITY: self.mortality, SPOUSE: self.spouse_table}
            whose = {MORTALITY: "Mortality", SPOUSE: "The spouse’s mortality"}
            used = [kind for kind in tables if kind in self.kinds]
            return " ".join(f"{whose[kind]}: {table_label(tables[kind])}." for kind in used)
        return f"{super().source_line()} Mortality {self._years_of_mortality()}."

    def _years_of_mortality(self) -> str:
        if self.mortality == FORECAST:
            return "forecast"
        year = self.years_with_data[1]
        if self.mortality == RAW:
            return f"of {year}"
        blended = self.smoothing.years_blended(self.smoothing.source(self), year)
        return f"of {year}, smoothed over {'ages' if blended == str(year) else blended}"

    def rate_tables(self) -> dict[str, Surface]:
        tables = super().rate_tables()
        return {"Raw": tables["Raw"]} if self.mortality == RAW else tables

    def own_sheets(self) -> dict[str, tuple[str, str, Numbers]] | None:
        """The rates that the lives meet, unless they are one year of the population's own."""
        if not _follows(self):
            return {}
        if self.mortality in (SMOOTHED, RAW):
            return None
        whose = {MORTALITY: "The life", SPOUSE: "The spouse"}
        plain = [("Alive", name, kind, 1.0) for kind, name in whose.items() if kind in self.kinds]
        model = call(mc.state_model, plain, **self._mortality())
        rates = run(StateModel.intensities, model, age=self.age, to_age=self.last_age)
        rates = rates.set_axis([row[1] for row in plain], axis=1).rename_axis("Age of the life")
        chances = pd.DataFrame(chance_of_dying(rates.to_numpy()), rates.index, rates.columns)
        caption = "In each year from the start, before the model’s multiples."
        formats = ["d", *[".6f"] * len(plain)]
        return {
            "m": ("The death rates used, m", caption, Numbers(rates.reset_index(), formats)),
            "q": ("The death rates used, as q", caption, Numbers(chances.reset_index(), formats)),
        }

    def long_table(self, name: str) -> Numbers | None:
        if name == "residuals_by_life":
            table = result(self.study.estimates()).residuals.reset_index()
            return Numbers(
                table.rename(columns={"life": "Life"}), ["d", *[".4f"] * (table.shape[1] - 1)]
            )
        if name == "rows":
            return Numbers(
                self.study.whole.problems.reset_index().rename(columns=str.capitalize),
                ["d", "", ""],
            )
        return None
