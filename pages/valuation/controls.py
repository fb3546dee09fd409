"""The controls of the Valuation page, and the conditions under which each applies."""

from typing import Self

from mortality_ui.execution.context import catalogue
from mortality_ui.settings.controls import (
    Choice,
    Choices,
    Nested,
    Number,
    RangeSlider,
    Slider,
    Span,
    span_of,
)
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.settings.forecasts.forecasting import Forecasting
from mortality_ui.shared.settings.forecasts.reference import Reference, any_needs_reference
from mortality_ui.shared.settings.menus import MODEL_LABELS
from mortality_ui.shared.settings.portfolio import Scheme
from mortality_ui.shared.settings.selection import Selection, sex_choice
from mortality_ui.shared.settings.smoothing import Smoothing

from .basis import FIT, FORECAST, RAW, SMOOTHED, BasisSettings
from .risk_settings import RiskSettings

STEPS = {"value": "Value", "compare": "Compare", "risks": "Risks", "capital": "Capital"}
BENEFITS = {"annuity": "Pension", "assurance": "Sum on death", "endowment": "Endowment"}
_PAID = {"continuous": "Continuously", "yearly": "Yearly", "monthly": "Monthly"}
_TIMINGS = {"advance": "In advance", "arrears": "In arrears"}
FOR_LIFE = 120
_TERMS = "cash_flows:terms"
"""The place of the benefit's terms: over the payments whose shape they change."""


def _one_life(s: "ValuationControls") -> bool:
    return not s.is_portfolio


def _ages(s: "ValuationControls") -> Span:
    """The ages at which the base table has rates."""
    if s.basis.table == FORECAST:
        return s.forecast.ages
    return (0, 110) if s.basis.table not in (SMOOTHED, RAW) else s.single_ages


def _default_year(s: "ValuationControls") -> int:
    """The year after the data or, if later, the new year nearest to a portfolio's last day."""
    year = s.years_with_data[1] + 1
    if s.is_portfolio and s.scheme.extract.has_years:
        day = s.scheme.extract.last_day
        return max(year, int(day.year + (day.month > 6)))
    return year


setting = SettingOf["ValuationControls"]()


class ValuationControls(Selection):
    """Who is valued, for what benefit and on which basis; and how the risks are simulated."""

    sex: str = setting(sex_choice(shown=lambda s: not (s.is_portfolio and s.by_sex)))
    ages: Span = setting(
        RangeSlider("Ages of the data", lambda s: span_of(s.data.ages), place="more")
    )
    years: Span = setting(
        RangeSlider("Years of the data", lambda s: span_of(s.data.years), place="more")
    )
    step: str = setting(Choice("Step", STEPS, buttons=True, place="bar"))
    who: str = setting(
        Choice(
            "Valued",
            {"life": "One life", "portfolio": "A portfolio"},
            buttons=True,
            place="benefit",
        )
    )
    scheme: Scheme = setting(Nested("scheme", lambda s, _: s.uses_scheme))
    forecast: Forecasting = setting(Nested("forecast", lambda s, name: s.sets_forecast(name)))
    reference: Reference = setting(Nested("more", lambda s, _: s.uses_reference))
    smoothing: Smoothing = setting(Nested("smoothing", lambda s, _: s.uses(SMOOTHED)))
    basis: BasisSettings = setting(Nested("basis"))
    other: BasisSettings = setting(Nested("bridge:other", lambda s, _: s.step == "compare"))
    age: int = setting(Slider("Age", _ages, default=70, place="benefit", shown=_one_life))
    benefit: str = setting(Choice("Benefit", BENEFITS, place="benefit"))
    amount: int = setting(Number("Amount", (1, 10**9), default=1000, place=_TERMS, shown=_one_life))
    paid: str = setting(Choice("Paid", _PAID, place=_TERMS))
    timing: str = setting(
        Choice(
            "Timing",
            _TIMINGS,
            place=_TERMS,
            shown=lambda s: s.is_pension and s.paid != "continuous",
        )
    )
    from_age: int = setting(
        Slider(
            "Starts", (0, 100), reads=lambda age: f"at {age}" if age else "at once", place=_TERMS
        )
    )
    to_age: int = setting(
        Slider(
            "Ends",
            lambda s: (max(s.from_age, 0 if s.is_portfolio else s.age) + 1, FOR_LIFE),
            default=lambda s: s.last_birthday() or FOR_LIFE,
            reads=lambda age: f"at {age}" if age < FOR_LIFE else "at death",
            place=_TERMS,
        )
    )
    term: int = setting(
        Slider(
            "Lasts at most",
            (0, 60),
            default=lambda s: 10 if s.benefit == "endowment" else 0,
            reads=lambda years: f"{years} yr" if years else "no limit",
            place=_TERMS,
        )
    )
    escalation: float = setting(
        Slider("Yearly rise", (0, 0.1), step=0.0025, percent=True, place=_TERMS)
    )
    reversion: float = setting(
        Slider(
            "Spouse’s share",
            (0, 1),
            step=0.01,
            percent=True,
            shown=lambda s: s.is_pension,
            place=_TERMS,
        )
    )
    married: float = setting(
        Slider(
            "With a spouse",
            (0, 1),
            default=1,
            step=0.01,
            percent=True,
            shown=lambda s: s.has_spouse,
            place=_TERMS,
        )
    )
    age_gap: int = setting(
        Slider("Man older by", (-15, 15), default=3, shown=lambda s: s.has_spouse, place=_TERMS)
    )
    year: int = setting(
        Slider(
            "Valued on 1 Jan",
            lambda s: (s.years[0], _default_year(s) + 30),
            default=_default_year,
            place=_TERMS,
        )
    )
    rivals: tuple[str, ...] = setting(
        Choices(
            "Also with the forecast by",
            MODEL_LABELS,
            max_items=5,
            default=["blend", "lee_carter", "cbd"],
            place="bases",
            shown=lambda s: s.basis.uses_forecast,
        )
    )
    risk: RiskSettings = setting(Nested())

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
        """The bases in view."""
        return [self.basis, self.other] if self.step == "compare" else [self.basis]

    def uses(self, table: str) -> bool:
        """Whether a basis in view has this base table."""
        return any(basis.table == table for basis in self.bases)

    @property
    def uses_scheme(self) -> bool:
        return self.is_portfolio or self.uses(FIT)

    @property
    def has_trend_risk(self) -> bool:
        return self.step in ("risks", "capital") or (self.step == "value" and _one_life(self))

    def sets_forecast(self, name: str) -> bool:
        """Whether the forecast's setting of this name has a say in the step in view."""
        is_used = any(basis.uses_forecast for basis in self.bases)
        return is_used or (self.has_trend_risk and name != "model")

    @property
    def uses_reference(self) -> bool:
        """Whether any model in use needs a reference."""
        rivals = self.rivals if self.step == "compare" else ()
        return any_needs_reference([self.forecast.model, self.risk.model, *rivals])

    def each_sex(self) -> list[Self]:
        """These settings for women and for men, if both are valued and the population has both."""
        if self.by_sex and {"female", "male"} <= {*catalogue().sexes(self.population)}:
            return [self.model_copy(update={"sex": sex}) for sex in ("female", "male")]
        return [self]
