"""The settings of a backtest, whose limits follow from the years that the data have."""

from dataclasses import replace

from mortality_core.forecasting.evaluation import window_limits
from mortality_core.forecasting.evaluation.backtests import THESIS_MODEL
from mortality_core.forecasting.evaluation.target import years_to_outcome
from mortality_ui.library.catalogue import PopulationRef
from mortality_ui.settings.controls import Choice, RangeSlider, Slider, Span
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.settings.controls import BASES, age_slider
from mortality_ui.shared.settings.menus import MODEL_LABELS
from mortality_ui.shared.settings.selection import Selection, default_age

MODELS = {THESIS_MODEL: "Lee–Carter on smoothed rates"} | MODEL_LABELS
QUANTITIES = {"life_expectancy": "Life expectancy", "annuity": "Pension"}
YEARS_TO_LEARN_FROM = 25
"""With fewer years than this beyond one cohort's run, the page opens on the period basis."""


def default_windows(s: "Backtesting") -> Span:
    shortest, longest = window_limits.default_windows(s.usable_years(), s.run)
    return min(shortest if s.model == THESIS_MODEL else 5, longest), longest


def default_origins(s: "Backtesting") -> Span:
    """The latest origins. Trying fewer windows must not change the years that they are tried on."""
    longest = max(s.windows[1], window_limits.default_windows(s.usable_years(), s.run)[1])
    return window_limits.default_origins(s.usable_years(), s.run, longest)


setting = SettingOf["Backtesting"]()


class Backtesting(Selection):
    """What is forecast, with which model, from which windows and at which origins."""

    model: str = setting(Choice("Model", MODELS))
    quantity: str = setting(Choice("Forecast of", QUANTITIES, buttons=True))
    age: int = setting(age_slider("From age", lambda s: default_age(s.single_ages[1])))
    basis: str = setting(
        Choice("Basis", BASES, buttons=True, default=lambda s: "period" if s.is_short else "cohort")
    )
    to_age: int = setting(
        Slider("Up to age", lambda s: (s.age + 1, s.oldest_end()), default=100, place="more")
    )
    horizon: int = setting(
        Slider(
            "Years ahead",
            lambda s: (1, min(50, s.years_left(4))),
            default=lambda s: min(10, s.years_left(0) // 3),
            shown=lambda s: s.basis == "period",
        )
    )
    windows: Span = setting(
        RangeSlider(
            "Windows tried",
            lambda s: (window_limits.MIN_WINDOW, min(150, s.years_left(s.run))),
            default=default_windows,
        )
    )
    window_step: int = setting(
        Slider(
            "Years between windows",
            (1, 10),
            default=lambda s: 1 if s.model == THESIS_MODEL else 5,
            place="more",
        )
    )
    origins: Span = setting(
        RangeSlider(
            "Forecasts from",
            lambda s: (
                min(s.years[0] + s.windows[0] - 1, s.years[1]),
                s.years_with_data[1] - s.run,
            ),
            default=default_origins,
        )
    )

    @property
    def tried(self) -> range:
        """The lengths of window that are tried."""
        return range(self.windows[0], self.windows[1] + 1, self.window_step)

    def years_left(self, taken: int) -> int:
        """The number of chosen years that are left when so many are taken."""
        return self.years_with_data[1] - self.years[0] + 1 - taken

    @property
    def cohort_run(self) -> int:
        """The years that it takes to follow a cohort to 100, or to the oldest age chosen."""
        return max(min(100, self.single_ages[1] + 1) - self.age, 1)

    @property
    def is_short(self) -> bool:
        """Whether the years are too few to judge forecasts of cohorts."""
        return self.years_left(self.cohort_run) < YEARS_TO_LEARN_FROM

    def oldest_end(self) -> int:
        """The highest age up to which a forecast can be judged."""
        end = self.single_ages[1] + 1
        return min(end, self.age + self.years_left(10)) if self.basis == "cohort" else end

    @property
    def run(self) -> int:
        """The years from a forecast's origin until its outcome is known."""
        return years_to_outcome(self.age, self.to_age, self.basis, self.horizon)

    def source(self) -> PopulationRef:
        """The population at all ages, which the smoother draws on, to the last year with data."""
        return replace(self.whole, years=(self.years[0], self.years_with_data[1]))

    def usable_years(self) -> range:
        """The longest run of chosen years that has no gap."""
        return window_limits.usable_years(self.data, self.years, self.run)
