"""The settings of a basis: its base table, its improvements and its interest."""

from typing import Annotated, Any

from mortality_core.wording import listed
from mortality_ui.execution.context import catalogue
from mortality_ui.library.store.records import SCALE, TABLE
from mortality_ui.settings.controls import Choice, Slider, Text, Toggle
from mortality_ui.settings.model import Settings
from mortality_ui.shared.settings.selection import interest_slider
from mortality_ui.shared.settings.tables import (
    base_year_choice,
    base_year_of,
    base_year_warnings,
    table_label,
)

from .pasted import spot_rates

FORECAST, SMOOTHED, RAW, FIT, LEVEL, NONE = "forecast", "smoothed", "raw", "fit", "level", "none"
TABLES = {
    FORECAST: "The forecast",
    SMOOTHED: "Smoothed rates",
    RAW: "Raw rates",
    FIT: "The portfolio’s fitted model",
}
IMPROVEMENTS = {FORECAST: "As forecast", LEVEL: "At a level rate", NONE: "Left out"}


def _tables(_: Any) -> dict[str, str]:
    return TABLES | catalogue().held_labels(TABLE)


def _improvements(_: Any) -> dict[str, str]:
    return IMPROVEMENTS | catalogue().held_labels(SCALE)


def _usual(first: object, other: object) -> Any:
    """The second basis of a page has defaults of its own, and can read the first."""

    def default(s: Any) -> object:
        chosen = other if hasattr(s.outer, "basis") else first
        return chosen(s.outer) if callable(chosen) else chosen

    return default


class BasisSettings(Settings):
    table: Annotated[
        str,
        Choice(
            "Base table",
            _tables,
            default=_usual(lambda s: FIT if s.is_portfolio else FORECAST, SMOOTHED),
        ),
    ]
    table_men: Annotated[
        str,
        Choice(
            "For men, the table",
            lambda s: catalogue().held_labels(TABLE) if s.is_standard else {s.table: ""},
            default=lambda s: s.table,
            shown=lambda s: s.is_standard and s.outer.by_sex,
            hint="Women then take the table above.",
        ),
    ]
    base_year: Annotated[
        int,
        base_year_choice(lambda s: [s.table, s.table_men], shown=lambda s: s.is_rolled),
    ]
    percentage: Annotated[
        float, Slider("Percentage of it", (0.3, 2.5), default=1, step=0.01, percent=True)
    ]
    improvements: Annotated[
        str, Choice("Improvements", _improvements, default=_usual(FORECAST, LEVEL))
    ]
    scale_men: Annotated[
        str,
        Choice(
            "For men, the scale",
            lambda s: catalogue().held_labels(SCALE) if s.has_scale else {s.improvements: ""},
            default=lambda s: s.improvements,
            shown=lambda s: s.has_scale and s.outer.by_sex,
        ),
    ]
    rate: Annotated[
        float,
        Slider(
            "Each year",
            (-0.02, 0.05),
            default=0.01,
            step=0.0005,
            percent=True,
            shown=lambda s: s.improvements == LEVEL,
        ),
    ]
    interest: Annotated[
        float,
        interest_slider(
            default=_usual(0.02, lambda s: s.basis.interest), shown=lambda s: not s.on_curve
        ),
    ]
    on_curve: Annotated[
        bool, Toggle("Use a yield curve", default=_usual(False, lambda s: s.basis.on_curve))
    ]
    curve: Annotated[
        str,
        Text(
            "Terms and spot rates",
            spot_rates,
            "a term in years and a spot rate on each line, as in “10 3.5%”",
            default=_usual("1 1.5%\n10 2%\n30 2.5%", lambda s: s.basis.curve),
            shown=lambda s: s.on_curve,
            hint="Paste two columns. Rates are compounded yearly.",
        ),
    ]

    @property
    def is_standard(self) -> bool:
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
        return spot_rates(self.curve) if self.on_curve else self.interest

    def warnings(self, by_sex: bool) -> list[str]:
        if not self.is_rolled:
            return []
        return base_year_warnings(_in_use(self.table, self.table_men, by_sex), self.base_year)

    def table_names(self, by_sex: bool) -> str:
        """The standard table or, if each sex has its own, both."""
        return _for_each_sex([*map(table_label, _in_use(self.table, self.table_men, by_sex))])

    def scale_names(self, by_sex: bool) -> str:
        scales = _in_use(self.improvements, self.scale_men, by_sex)
        return _for_each_sex([*map(table_label, scales)])

    def describe(self, by_sex: bool, blended: str = "") -> str:
        """`blended` names the years that have a say in smoothed rates."""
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
