"""Who is valued, for what benefit and on which basis; and how the risks are simulated."""

from dataclasses import replace
from typing import Annotated, Any

import mortality_core as mc
from mortality_core.arrays import Span, span_of
from mortality_core.capital.basis import MortalityBasis
from mortality_core.capital.valuation import Valuation
from mortality_core.data.standard_table import PEOPLE
from mortality_core.data.surface import Surface
from mortality_core.forecasting.models.registry import BLEND, LABELS
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.wording import Caution, cautions
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import catalogue, result
from mortality_ui.figures.numbers import Numbers
from mortality_ui.library.catalogue import PopulationRef, RecordRef
from mortality_ui.settings.controls import (
    Choice,
    Choices,
    Nested,
    Number,
    RangeSlider,
    Slider,
)
from mortality_ui.shared.panels import findings
from mortality_ui.shared.settings.forecasting import Forecasting
from mortality_ui.shared.settings.portfolio import Scheme
from mortality_ui.shared.settings.reference import Reference
from mortality_ui.shared.settings.selection import SEX, Selection, Smoothing, population_label
from mortality_ui.shared.settings.tables import base_year_of

from .basis import FIT, FORECAST, LEVEL, NONE, RAW, SMOOTHED, BasisSettings
from .risk_settings import RiskSettings
from .sheets import Sheets, count_sheets, q_sheet, rate_sheets

STEPS = {"value": "Value", "compare": "Compare", "risks": "Risks", "capital": "Capital"}
BENEFITS = {"annuity": "Pension", "assurance": "Sum on death", "endowment": "Endowment"}
_PAID = {"continuous": "Continuously", "yearly": "Yearly", "monthly": "Monthly"}
_TIMINGS = {"advance": "In advance", "arrears": "In arrears"}
FOR_LIFE = 120


def _one_life(s: Any) -> bool:
    return not s.is_portfolio


def _ages(s: Any) -> Span:
    if s.basis.table == FORECAST:
        return s.forecast.ages[0], s.forecast.ages[1]
    return (0, 110) if s.basis.table not in (SMOOTHED, RAW) else s.single_ages


def _usual_year(s: Any) -> int:
    year: int = s.years_with_data[1] + 1
    if s.is_portfolio and s.scheme.extract.has_years:
        day = s.scheme.extract.last_day
        return max(year, int(day.year + (day.month > 6)))
    return year


def _term(label: str, limits: Any, **more: Any) -> Slider:
    return Slider(label, limits, place="terms", **more)


class ValuationSettings(Selection):
    sex: Annotated[str, replace(SEX, shown=lambda s: not (s.is_portfolio and s.by_sex))]
    ages: Annotated[
        Span, RangeSlider("Ages of the data", lambda s: span_of(s.data.ages), place="more")
    ]
    years: Annotated[
        Span, RangeSlider("Years of the data", lambda s: span_of(s.data.years), place="more")
    ]
    step: Annotated[str, Choice("Step", STEPS, buttons=True, place="bar")]
    who: Annotated[
        str, Choice("Valued", {"life": "One life", "portfolio": "A portfolio"}, buttons=True)
    ]
    scheme: Annotated[Scheme, Nested("scheme", lambda s, _: s.uses_scheme)]
    forecast: Annotated[Forecasting, Nested("forecast", lambda s, name: s.sets_forecast(name))]
    reference: Annotated[Reference, Nested("more", lambda s, _: s.leans)]
    smoothing: Annotated[Smoothing, Nested("smoothing", lambda s, _: s.uses(SMOOTHED))]
    basis: Annotated[BasisSettings, Nested()]
    other: Annotated[BasisSettings, Nested("bridge")]
    age: Annotated[int, Slider("Age", _ages, default=70, shown=_one_life)]
    benefit: Annotated[str, Choice("Benefit", BENEFITS, place="terms")]
    amount: Annotated[
        int, Number("Amount", (1, 10**9), default=1000, place="terms", shown=_one_life)
    ]
    paid: Annotated[str, Choice("Paid", _PAID, place="terms")]
    timing: Annotated[
        str,
        Choice(
            "Timing",
            _TIMINGS,
            buttons=True,
            place="terms",
            shown=lambda s: s.is_pension and s.paid != "continuous",
        ),
    ]
    from_age: Annotated[
        int, _term("Starts", (0, 100), reads=lambda age: f"at {age}" if age else "at once")
    ]
    to_age: Annotated[
        int,
        _term(
            "Ends",
            lambda s: (max(s.from_age, 0 if s.is_portfolio else s.age) + 1, FOR_LIFE),
            default=lambda s: s.last_birthday() or FOR_LIFE,
            reads=lambda age: f"at {age}" if age < FOR_LIFE else "at death",
        ),
    ]
    term: Annotated[
        int,
        _term(
            "Lasts at most",
            (0, 60),
            default=lambda s: 10 * (s.benefit == "endowment"),
            reads=lambda years: f"{years} yr" if years else "no limit",
        ),
    ]
    escalation: Annotated[float, _term("Rises each year by", (0, 0.1), step=0.0025, percent=True)]
    reversion: Annotated[
        float,
        _term("Spouse’s share", (0, 1), step=0.01, percent=True, shown=lambda s: s.is_pension),
    ]
    married: Annotated[
        float,
        _term(
            "With a spouse",
            (0, 1),
            default=1,
            step=0.01,
            percent=True,
            shown=lambda s: s.has_spouse,
        ),
    ]
    age_gap: Annotated[
        int, _term("The man is older by", (-15, 15), default=3, shown=lambda s: s.has_spouse)
    ]
    year: Annotated[
        int,
        _term(
            "Valued at the start of",
            lambda s: (s.years[0], _usual_year(s) + 30),
            default=_usual_year,
        ),
    ]
    rivals: Annotated[
        tuple[str, ...],
        Choices(
            "Also with the forecast by",
            LABELS,
            most=5,
            default=[BLEND, "lee_carter", "cbd"],
            place="bases",
            shown=lambda s: s.basis.uses_forecast,
        ),
    ]
    risk: Annotated[RiskSettings, Nested()]

    @property
    def is_portfolio(self) -> bool:
        return self.who == "portfolio"

    @property
    def is_pension(self) -> bool:
        return self.benefit == "annuity"

    @property
    def has_spouse(self) -> bool:
        return self.is_pension and self.reversion > 0

    @property
    def by_sex(self) -> bool:
        """Whether both women and men are valued."""
        if self.is_portfolio:
            return self.scheme.has_sexes
        return self.has_spouse and self.sex != "total"

    @property
    def bases(self) -> list[BasisSettings]:
        return [self.basis, *[self.other] * (self.step == "compare")]

    def uses(self, table: str) -> bool:
        return any(basis.table == table for basis in self.bases)

    @property
    def uses_scheme(self) -> bool:
        return self.is_portfolio or self.uses(FIT)

    @property
    def has_trend_risk(self) -> bool:
        return self.step in ("risks", "capital") or (self.step == "value" and _one_life(self))

    def sets_forecast(self, name: str) -> bool:
        is_used = any(basis.uses_forecast for basis in self.bases)
        return is_used or (self.has_trend_risk and name != "model")

    @property
    def leans(self) -> bool:
        rivals = self.rivals * (self.step == "compare")
        return bool({"saint", "li_lee"} & {self.forecast.model, self.risk.model, *rivals})

    def each_sex(self) -> list["ValuationSettings"]:
        """Women and men if both are valued, and the population has both."""
        if self.by_sex and {"female", "male"} <= {*catalogue().sexes(self.population)}:
            return [self.model_copy(update={"sex": sex}) for sex in ("female", "male")]
        return [self]

    def projected(self, model: str) -> Call[Forecast]:
        return self.forecast.forecast(self, self.forecast.source(self), self.reference, 1, model)

    def _rates(self, table: str, model: str) -> object:
        if table in (SMOOTHED, RAW):
            whole = self.surfaces()["Raw" if table == RAW else "Smoothed"]
            return call(Surface.select, whole, years=self.years_with_data)
        if table == FORECAST:
            return self.projected(model)
        return self.scheme.fit() if table == FIT else RecordRef(table)

    def _needs_history(self, basis: BasisSettings) -> bool:
        """Whether the base table is rolled through years before those that the forecast fits."""
        if basis.table == FORECAST or basis.improvements != FORECAST:
            return False
        starts = [self.year]
        if basis.is_standard:
            tables = [basis.table, basis.table_men] if self.by_sex else [basis.table]
            starts += [base_year_of(table, basis.base_year) for table in tables]
        elif basis.table == FIT and self.scheme.extract.has_years:
            starts.append(self.scheme.study_years[0])
        return max(min(starts), self.years[0]) < self.forecast.years(self)[0]

    def _behind_forecast(self, basis: BasisSettings) -> PopulationRef:
        source = self.forecast.source(self)
        return replace(source, years=self.years) if self._needs_history(basis) else source

    def _one_basis(
        self, basis: BasisSettings, table: str, moving: str, model: str, **more: object
    ) -> Call[MortalityBasis]:
        if moving == FORECAST and table != FORECAST:
            more["improvements"] = self.projected(model)
        elif moving == LEVEL:
            more["improvements"] = basis.rate
        elif moving == NONE and not basis.is_standard:
            more["improvements"] = 0.0
        elif basis.has_scale:
            more["improvements"] = RecordRef(moving)
        if basis.is_standard and moving != NONE:
            more["base_year"] = base_year_of(table, basis.base_year)
        if moving == FORECAST and table != FORECAST and self._needs_history(basis):
            more["history"] = self._behind_forecast(basis)
        rates = self._rates(table, model)
        return call(mc.mortality_basis, rates, percentage=basis.percentage, **more)

    def mortality(self, basis: BasisSettings, model: str = "") -> Call[MortalityBasis]:
        sexes, model = self.each_sex(), model or self.forecast.model
        more = {}
        if self.by_sex and (len(sexes) > 1 or basis.is_standard or basis.has_scale):
            more["for_men"] = sexes[-1]._one_basis(basis, basis.table_men, basis.scale_men, model)
        return sexes[0]._one_basis(basis, basis.table, basis.improvements, model, **more)

    def valuation(self, basis: BasisSettings | None = None, model: str = "") -> Call[Valuation]:
        basis = basis or self.basis
        names = ["benefit", "paid", "year", *["timing"] * (self.paid != "continuous")]
        names += ["reversion", "married", "age_gap"] * self.has_spouse
        terms = self.model_dump(include={*names})
        optional = self.model_dump(include={"from_age", "term", "escalation"})
        terms |= {name: value for name, value in optional.items() if value}
        if self.to_age < FOR_LIFE:
            terms["to_age"] = self.to_age
        if self.benefit == "endowment" and not {"to_age", "term"} & terms.keys():
            raise mc.DataError("An endowment must mature. Set when it ends, or how long it lasts.")
        if self.is_portfolio:
            terms["lives"] = self.scheme.lives()
        else:
            sex = None if self.sex == "total" else self.sex
            terms |= {"age": self.age, "sex": sex, "amount": self.amount}
        return call(mc.value, self.mortality(basis, model), interest=basis.discounting(), **terms)

    def described(self, basis: BasisSettings | None = None) -> str:
        basis, blended = basis or self.basis, ""
        if basis.table == SMOOTHED:
            year = min(self.year, self.years_with_data[1])
            blended = self.smoothing.years_blended(self.smoothing.source(self), year)
        return basis.describe(self.by_sex, blended)

    def notes(self, basis: BasisSettings | None = None) -> list[str]:
        basis = basis or self.basis
        notes = [*result(self.valuation(basis)).notes, *basis.warnings(self.by_sex)]
        if self.by_sex and basis.is_standard and basis.table_men == basis.table:
            notes.append("Women and men are valued on the same table. Choose one for each.")
        if self.by_sex and basis.uses_population and len(self.each_sex()) < 2:
            if self.sex in PEOPLE:
                only = PEOPLE[self.sex]
                notes.append(
                    Caution(f"The population has only {only}, whose rates serve for both.")
                )
            else:
                notes.append("The population is not split by sex, so its rates serve for both.")
        if basis.table in (SMOOTHED, RAW):
            notes += [note for each in self.each_sex() for note in each._thin_data(basis)]
        return list(dict.fromkeys(notes))

    def _thin_data(self, basis: BasisSettings) -> list[str]:
        """A caution if the population's deaths in the base year cannot carry the benefit."""
        first, last = self.years_with_data
        year, ages = min(max(self.year, first), last), self.data.cells.ages
        members = result(self.valuation(basis)).by_age.index
        age = min(max(int(members.min()), ages.start), ages[-1])
        end = self.to_age
        if self.term:
            end = min(end, max(int(members.max()), self.from_age) + self.term)
        reasons = findings.why_too_thin(
            replace(self.whole, years=(year, year)),
            age,
            end if end < FOR_LIFE else None,
            findings.MIN_DEATHS if basis.table == RAW else 0,
        )
        return [Caution(f"{findings.too_thin('a sound value', why)}.") for why in reasons.values()]

    def warnings(self) -> list[str]:
        """The cautions on each basis in view, to stand beside the result."""
        own = cautions(self.notes())
        other = cautions(self.notes(self.other)) if self.step == "compare" else []
        return [*own, *(f"On the other basis: {each}" for each in other if each not in own)]

    @property
    def uses_population(self) -> bool:
        return any(basis.uses_population for basis in self.bases)

    def marks(self) -> str:
        population = super().marks() if self.uses_population or self.has_trend_risk else ""
        own = "Simulated data. " if self.uses_scheme and self.scheme.is_simulated else ""
        return population if own in population else population + own

    def source_line(self) -> str:
        """All that the view rests on, and nothing else."""
        lines = [self.scheme.source_line()] if self.uses_scheme else []
        for basis in self.bases:
            if basis.is_standard:
                lines.append(f"Table: {basis.table_names(self.by_sex)}.")
            if basis.has_scale:
                lines.append(f"Scale: {basis.scale_names(self.by_sex)}.")
        whole = self.model_copy(update={"sex": "total"}) if len(self.each_sex()) > 1 else self
        if self.uses_population:
            lines.append(("Population: " if lines else "") + Selection.source_line(whole))
        elif self.has_trend_risk:
            lines.append(f"For trend risk only: {Selection.source_line(whole)}")
        return " ".join(dict.fromkeys(lines))

    def _counts_behind(self, basis: BasisSettings) -> dict[str, mc.Population]:
        found = {}
        if basis.table == FIT:
            found[self.scheme.extract.name] = result(call(mc.grouped, self.scheme.lives()))
        for each in self.each_sex() if basis.uses_population else ():
            is_whole = basis.table in (SMOOTHED, RAW)
            source = each.selected if is_whole else each._behind_forecast(basis)
            found[population_label(self.population, each.sex)] = catalogue().load(source)
        return found

    def own_sheets(self) -> Sheets:
        """What is exported in place of the population's rates and counts."""
        found = result(self.valuation())
        sheets = rate_sheets(found, self.described(), is_portfolio=self.is_portfolio)
        if self.step == "compare":
            other = result(self.valuation(self.other))
            sheets["other_q"] = q_sheet(other, f"the other basis: {self.described(self.other)}")
        return sheets | count_sheets(self._counts_behind(self.basis))

    def long_table(self, name: str) -> Numbers | None:
        if name != "members":
            return None
        table = result(self.valuation()).members.rename_axis("row").reset_index()
        formats = [{"row": "d", "sex": ""}.get(column, ".2f") for column in table.columns]
        return Numbers(table.rename(columns=str.capitalize), formats)
