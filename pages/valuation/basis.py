"""The settings of a valuation's basis."""

from typing import TYPE_CHECKING

from mortality_ui.execution.context import catalogue
from mortality_ui.library.store.formats.records import SCALE, TABLE
from mortality_ui.settings.controls import Slider, Toggle
from mortality_ui.settings.model import NestedSettings, SettingOf
from mortality_ui.shared.settings.data_choices import RecordChoice
from mortality_ui.shared.settings.interest import interest_slider, spot_rates, yield_curve_text
from mortality_ui.shared.settings.tables import (
    base_year_choice,
    base_year_of,
    base_year_warnings,
    table_label,
)
from mortality_ui.text.words import listed

if TYPE_CHECKING:
    from .controls import ValuationControls  # noqa: F401 (the class below names it in quotes)


FORECAST, SMOOTHED, RAW, FIT, LEVEL, NONE = "forecast", "smoothed", "raw", "fit", "level", "none"
TABLES = {
    FORECAST: "The forecast",
    SMOOTHED: "Smoothed rates",
    RAW: "Raw rates",
    FIT: "The portfolio’s fitted model",
}
IMPROVEMENTS = {FORECAST: "As forecast", LEVEL: "At a level rate", NONE: "Left out"}
_DEFAULT_CURVE = "1 1.5%\n10 2%\n30 2.5%"


def _tables(_: object) -> dict[str, str]:
    return TABLES | catalogue().record_labels(TABLE)


def _improvements(_: object) -> dict[str, str]:
    return IMPROVEMENTS | catalogue().record_labels(SCALE)


def _is_other(s: "BasisSettings") -> bool:
    """Whether these are the page's second basis, which has its own defaults and reads the first."""
    return hasattr(s.outer, "basis")


def _default_table(s: "BasisSettings") -> str:
    if _is_other(s):
        return SMOOTHED
    return FIT if s.outer.is_portfolio else FORECAST


setting = SettingOf["BasisSettings"]()


class BasisSettings(NestedSettings["ValuationControls"]):
    """A base table, its improvements, and the interest."""

    table: str = setting(RecordChoice("Base table", _tables, default=_default_table))
    table_men: str = setting(
        RecordChoice(
            "Base table for men",
            lambda s: catalogue().record_labels(TABLE) if s.is_standard else {s.table: ""},
            default=lambda s: s.table,
            shown=lambda s: s.is_standard and s.outer.by_sex,
        )
    )
    base_year: int = setting(
        base_year_choice(lambda s: [s.table, s.table_men], shown=lambda s: s.is_rolled)
    )
    percentage: float = setting(
        Slider("Percentage", (0.3, 2.5), default=1, step=0.01, percent=True)
    )
    improvements: str = setting(
        RecordChoice(
            "Improvements", _improvements, default=lambda s: LEVEL if _is_other(s) else FORECAST
        )
    )
    scale_men: str = setting(
        RecordChoice(
            "Improvements for men",
            lambda s: catalogue().record_labels(SCALE) if s.has_scale else {s.improvements: ""},
            default=lambda s: s.improvements,
            shown=lambda s: s.has_scale and s.outer.by_sex,
        )
    )
    rate: float = setting(
        Slider(
            "Yearly rate",
            (-0.02, 0.05),
            default=0.01,
            step=0.0005,
            percent=True,
            shown=lambda s: s.improvements == LEVEL,
        )
    )
    interest: float = setting(
        interest_slider(
            default=lambda s: s.outer.basis.interest if _is_other(s) else 0.02,
            shown=lambda s: not s.on_curve,
        )
    )
    on_curve: bool = setting(
        Toggle("Use a yield curve", default=lambda s: _is_other(s) and s.outer.basis.on_curve)
    )
    curve: str = setting(
        yield_curve_text(
            lambda s: s.outer.basis.curve if _is_other(s) else _DEFAULT_CURVE,
            shown=lambda s: s.on_curve,
        )
    )

    @property
    def is_standard(self) -> bool:
        """Whether the base table is a standard table that the user has loaded."""
        return self.table not in TABLES

    @property
    def is_rolled(self) -> bool:
        """Whether a standard table is improved from a base year."""
        return self.is_standard and self.improvements != NONE

    @property
    def has_scale(self) -> bool:
        return self.improvements not in IMPROVEMENTS

    @property
    def uses_forecast(self) -> bool:
        return FORECAST in (self.table, self.improvements)

    @property
    def uses_population(self) -> bool:
        return self.uses_forecast or self.table in (SMOOTHED, RAW)

    def discounting(self) -> object:
        """The engine's `interest`: a level rate, or spot rates by term."""
        return spot_rates(self.curve) if self.on_curve else self.interest

    def warnings(self, by_sex: bool) -> list[str]:
        if not self.is_rolled:
            return []
        return base_year_warnings(_in_use(self.table, self.table_men, by_sex), self.base_year)

    def table_names(self, by_sex: bool) -> str:
        """The name of the standard table or, if each sex has its own, of both."""
        return _for_each_sex([*map(table_label, _in_use(self.table, self.table_men, by_sex))])

    def scale_names(self, by_sex: bool) -> str:
        scales = _in_use(self.improvements, self.scale_men, by_sex)
        return _for_each_sex([*map(table_label, scales)])

    def describe(self, by_sex: bool, blended: str = "") -> str:
        """The basis in words. `blended` names the years that have a say in smoothed rates."""
        share = f"{self.percentage:.0%} of " if self.percentage != 1 else ""
        table = self.table_names(by_sex) if self.is_standard else TABLES[self.table].lower()
        table += f" of {blended}" if blended else ""
        interest = "on the yield curve" if self.on_curve else f"at {self.interest * 100:g}%"
        return f"{share}{table}{self._improving(by_sex)}, {interest.replace('-', '−')}"

    def _improving(self, by_sex: bool) -> str:
        if self.improvements == NONE:
            return ", not improving"
        if self.improvements == self.table == FORECAST:
            return ""
        if self.has_scale:
            how = f"by {self.scale_names(by_sex)}"
        elif self.improvements == LEVEL:
            how = f"by {self.rate * 100:g}% a year".replace("-", "−")
        else:
            how = "as observed and then forecast" if self.is_standard else "as forecast"
        if not self.is_standard:
            return f", improving {how}"
        tables = _in_use(self.table, self.table_men, by_sex)
        years = listed(str(base_year_of(table, self.base_year)) for table in tables)
        return f", improving from {years} {how}"


def _in_use(first: str, for_men: str, by_sex: bool) -> list[str]:
    return [first, for_men] if by_sex and for_men != first else [first]


def _for_each_sex(names: list[str]) -> str:
    return names[0] if len(names) == 1 else "{} for women and {} for men".format(*names)
