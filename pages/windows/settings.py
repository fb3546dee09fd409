"""What is backtested, with which model, and on which years."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated

import mortality_core as mc
from mortality_core.arrays import Span
from mortality_core.forecasting.evaluation import window_limits
from mortality_core.forecasting.evaluation.backtests import THESIS_MODEL, Backtest
from mortality_core.forecasting.evaluation.league import DEFAULT_MODELS
from mortality_core.forecasting.evaluation.target import years_to_outcome
from mortality_core.forecasting.models.registry import LABELS, LEANING
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import catalogue
from mortality_ui.figures.units import PRICE, YEARS_OF_LIFE, Unit
from mortality_ui.library.catalogue import PopulationRef
from mortality_ui.settings.controls import Choice, Choices, Nested, RangeSlider, Slider
from mortality_ui.shared.settings.reference import Reference
from mortality_ui.shared.settings.selection import (
    BASES,
    TRUTH,
    Selection,
    age_slider,
    default_age,
    interest_slider,
    population_label,
)

MODELS = {THESIS_MODEL: "Lee–Carter on smoothed rates"} | LABELS
QUANTITIES = {"life_expectancy": "Life expectancy", "annuity": "Pension"}
MEASURES = {
    "mae": "Mean absolute error",
    "mse": "Mean squared error",
    "max": "Largest error",
    "bias": "Bias",
}
CONVENTIONS = {"exact": "Exact", "thesis": "As in the thesis"}
YEARS_TO_LEARN_FROM = 25
"""With fewer years than this beyond one cohort's run, the page opens on the period basis."""


def rivals(s: "WindowsSettings") -> dict[str, str]:
    pairs = [
        (key, sex)
        for key in catalogue().labels
        for sex in catalogue().sexes(key)
        if (key, sex) != (s.population, s.sex)
    ]
    return {f"{key}:{sex}": population_label(key, sex) for key, sex in pairs}


def usual_windows(s: "WindowsSettings") -> Span:
    shortest, longest = window_limits.usual_windows(s.unbroken(), s.run)
    return min(shortest if s.model == THESIS_MODEL else 5, longest), longest


def usual_origins(s: "WindowsSettings") -> Span:
    """Trying fewer windows must not change the years that they are tried on."""
    longest = max(s.windows[1], window_limits.usual_windows(s.unbroken(), s.run)[1])
    return window_limits.usual_origins(s.unbroken(), s.run, longest)


def usual_picks(s: "WindowsSettings") -> tuple[int, ...]:
    tried = s.tried
    short = next((window for window in tried if window >= 5), tried[-1])
    return tuple(sorted({short, tried[(len(tried) - 1) // 2], tried[-1]}))


def league_windows(s: "WindowsSettings") -> list[int]:
    """Those that leave some years to forecast."""
    return [10, 20, 35] if s.spare(0) >= 55 else [10, 15] if s.spare(0) >= 25 else [5]


def counts(*values: int) -> dict[int, str]:
    return {value: str(value) for value in values}


class WindowsSettings(Selection):
    model: Annotated[str, Choice("Model", MODELS)]
    quantity: Annotated[str, Choice("Forecast of", QUANTITIES, buttons=True)]
    age: Annotated[int, age_slider("From age", lambda s: default_age(s.single_ages[1]))]
    basis: Annotated[
        str,
        Choice(
            "Basis", BASES, buttons=True, default=lambda s: "period" if s.is_short else "cohort"
        ),
    ]
    to_age: Annotated[int, Slider("Up to age", lambda s: (s.age + 1, s.oldest_end()), default=100)]
    horizon: Annotated[
        int,
        Slider(
            "Years ahead",
            lambda s: (1, min(50, s.spare(4))),
            default=lambda s: min(10, s.spare(0) // 3),
            shown=lambda s: s.basis == "period",
        ),
    ]
    windows: Annotated[
        Span,
        RangeSlider(
            "Windows tried",
            lambda s: (window_limits.MIN_WINDOW, min(150, s.spare(s.run))),
            default=usual_windows,
        ),
    ]
    window_step: Annotated[
        int,
        Slider(
            "Years between windows",
            (1, 10),
            default=lambda s: 1 if s.model == THESIS_MODEL else 5,
            place="more",
        ),
    ]
    origins: Annotated[
        Span,
        RangeSlider(
            "Forecasts made in",
            lambda s: (
                min(s.years[0] + s.windows[0] - 1, s.years[1]),
                s.years_with_data[1] - s.run,
            ),
            default=usual_origins,
        ),
    ]
    measure: Annotated[str, Choice("Judge by", MEASURES)]
    interest: Annotated[float, interest_slider()]
    truth: Annotated[bool, replace(TRUTH, place="outcomes")]
    convention: Annotated[str, Choice("Life table convention", CONVENTIONS, place="more")]
    reference: Annotated[Reference, Nested(place="more")]
    picked: Annotated[
        tuple[int, ...],
        Choices(
            "Windows drawn",
            lambda s: counts(*s.tried),
            default=usual_picks,
            place="outcomes",
        ),
    ]
    fit_origin: Annotated[
        int,
        Slider(
            "Last year seen",
            lambda s: (s.origins[0], s.years_with_data[1]),
            default=lambda s: s.origins[1],
            place="fit",
        ),
    ]
    fit_window: Annotated[
        int,
        Slider(
            "Window",
            lambda s: s.windows,
            default=lambda s: s.fit_origin - s.unbroken().start + 1,
            place="fit",
        ),
    ]
    others: Annotated[
        tuple[str, ...],
        Choices(
            "Beside",
            rivals,
            most=3,
            names_populations=True,
            default=lambda s: [f"{s.population}:{sex}" for sex in ("female", "male")],
            place="others",
        ),
    ]

    league_models: Annotated[
        tuple[str, ...],
        Choices("Models", LABELS, most=len(LABELS), default=DEFAULT_MODELS, place="league"),
    ]
    league_windows: Annotated[
        tuple[int, ...],
        Choices(
            "Windows", counts(*range(5, 81, 5)), most=6, default=league_windows, place="league"
        ),
    ]
    league_horizons: Annotated[
        tuple[int, ...],
        Choices("Years ahead", counts(1, 2, 3, *range(5, 31, 5)), default=[5, 10], place="league"),
    ]

    @property
    def tried(self) -> range:
        return range(self.windows[0], self.windows[1] + 1, self.window_step)

    def spare(self, taken: int) -> int:
        return self.years_with_data[1] - self.years[0] + 1 - taken

    @property
    def cohort_run(self) -> int:
        return max(min(100, self.single_ages[1] + 1) - self.age, 1)

    @property
    def is_short(self) -> bool:
        return self.spare(self.cohort_run) < YEARS_TO_LEARN_FROM

    def oldest_end(self) -> int:
        end = self.single_ages[1] + 1
        return min(end, self.age + self.spare(10)) if self.basis == "cohort" else end

    @property
    def run(self) -> int:
        return years_to_outcome(self.age, self.to_age, self.basis, self.horizon)

    def source(self) -> PopulationRef:
        """All ages, since the smoother draws on them, up to the last chosen year with data."""
        return replace(self.whole, years=(self.years[0], self.years_with_data[1]))

    def unbroken(self) -> range:
        return window_limits.usable_years(self.data, self.years, self.run)

    @property
    def unit(self) -> Unit:
        return YEARS_OF_LIFE if self.quantity == "life_expectancy" else PRICE

    @property
    def scale(self) -> str:
        return "years" if self.unit is YEARS_OF_LIFE else "price of 1,000 a year"

    def error_unit(self, measure: str) -> Unit:
        unit, squared = self.unit, measure == "mse"
        spoken = (
            (unit.spoken + " squared" * squared) if unit.spoken else " on the price of 1,000 a year"
        )
        title = f"{MEASURES[measure]} ({self.scale}{', squared' * squared})"
        return Unit(title, unit.factor ** (1 + squared), ",.3~r", spoken=spoken)

    def leaning(self, models: Iterable[str]) -> dict[str, object]:
        return self.reference.at_each_origin(self) if LEANING.keys() & set(models) else {}

    def backtest(self, **other: str) -> Call[Backtest]:
        return call(
            mc.backtest,
            self.source().replace(**other),
            model=self.model,
            windows=self.tried,
            **self.leaning([self.model]),
            origins=range(self.origins[0], self.origins[1] + 1),
            **self.model_dump(
                include={"quantity", "age", "to_age", "basis", "horizon", "interest", "convention"}
            ),
        )

    def name(self) -> str:
        thing = "life expectancy" if self.quantity == "life_expectancy" else "price of a pension"
        return f"{self.basis} {thing} from {self.age} to {self.to_age}"
