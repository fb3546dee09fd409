"""The scene on the window of history, and the price of a pension that follows from it."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import result, results, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import BLUE, GREY, ORANGE
from mortality_ui.figures.units import PRICE, YEAR, YEARS_OF_LIFE
from mortality_ui.page import Changes, Chart, Link, Page, Panel
from mortality_ui.settings.controls import Slider, Span
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.panels import findings
from mortality_ui.shared.settings.guided import GuidedSettings
from mortality_ui.text import words

INTEREST, MIN_WINDOW, MAX_WINDOW = 0.02, 5, 60


def windows(s: "HistorySettings") -> Span:
    """The shortest and longest window. None reaches back past a year that is missing."""
    first, last = s.last_years(MAX_WINDOW)
    absent = s.data.cells.crop(s.single_ages, (first, last)).absent_years.tolist()
    longest = max([*absent[::-1], True].index(True), 2)
    return min(MIN_WINDOW, longest), longest


setting = SettingOf["HistorySettings"]()


class HistorySettings(GuidedSettings):
    """The bar, and the number of years that the forecast is fitted to."""

    window: int = setting(
        Slider("History used", windows, default=15, reads=lambda n: f"Last {n} years")
    )

    @property
    def age(self) -> int:
        return self.nearest_age(min(65, self.single_ages[1] - 10))

    @property
    def year(self) -> int:
        return self.years_with_data[1]

    @property
    def terms(self) -> dict[str, int]:
        return {"age": self.age, "to_age": max(min(100, self.single_ages[1] + 1), self.age + 1)}

    def tried(self) -> list[int]:
        shortest, longest = windows(self)
        return sorted({*range(shortest, longest, 5), longest})

    def forecast(self, window: int) -> Call[mc.Surface]:
        fit = call(
            mc.backtest_fit,
            self.chosen_years,
            origin=self.year,
            window=window,
            horizon=self.terms["to_age"] - self.age,
            **self.terms,
        )
        return call(mc.BacktestFit.forecast, fit)

    def expectancy(self, window: int) -> Call["pd.Series[float]"]:
        return call(mc.life_expectancy, self.forecast(window), **self.terms)

    def price(self, window: int) -> float:
        try:
            terms = self.terms | {"interest": INTEREST, "basis": "cohort"}
            return float(run(mc.annuity, self.forecast(window), **terms)[self.year + 1])
        except mc.DataError:
            raise mc.DataError(
                words.Refusal(
                    f"The last {window} years cannot carry a forecast: at some ages, figures are "
                    "missing or nobody died. Use less history, or a larger population.",
                    "window",
                    "population",
                )
            ) from None


def futures(s: HistorySettings) -> Chart:
    price = s.price(s.window)
    first, _ = s.last_years(MAX_WINDOW)
    past = run(mc.life_expectancy, s.chosen_years, **s.terms).loc[first : s.year]
    chosen = result(s.expectancy(s.window))
    others = [f for f in results(map(s.expectancy, s.tried())) if not isinstance(f, Exception)]
    plot = Plot(YEAR, YEARS_OF_LIFE).fix_range(past, *others)
    for number, other in enumerate(others):
        plot.line(other, "", GREY, width=0.7, heading=f"Other forecast {number + 1}")
    plot.points(past.loc[: s.year - s.window], "Years ignored", size=6)
    plot.points(past.loc[s.year - s.window + 1 :], "Years used", BLUE, 7)
    return Chart(
        f"The pension costs {PRICE.say(price)}, paid up to {s.terms['to_age']}, if money "
        f"earns {INTEREST:.0%}",
        f"Years lived from {s.age} up to {s.terms['to_age']}, at each year’s risks. The thin lines "
        "are what other lengths of history would forecast.",
        figure(plot.line(chosen, "Your forecast", ORANGE, width=3.2)),
        chosen.attrs["notes"],
        subject="futures",
    )


def sentence(s: HistorySettings) -> str:
    lives = replace(s.whole, ages=(s.age, s.terms["to_age"] - 1), years=s.last_years(MAX_WINDOW))
    return range_of_prices(s) + findings.shock_in_window(lives, s.year - s.window + 1)


def range_of_prices(s: HistorySettings) -> str:
    prices = [s.price(s.window)]
    cost = (
        f"Judging by the last {s.window} years, a pension of 1,000 a year for "
        f"{words.person(s.sex)} of {s.age}, paid up to {s.terms['to_age']}, costs "
        f"{PRICE.say(prices[0])}."
    )
    for window in set(s.tried()) - {s.window}:
        with suppress(mc.DataError):
            prices.append(s.price(window))
    least, most = round(min(prices), 3), round(max(prices), 3)
    if least == most:
        return f"{cost} Other lengths of history give the same price." if len(prices) > 1 else cost
    only = "only " if most < 1.01 * least else ""
    return (
        f"{cost} With more or less history it runs from {PRICE.say(least)} to {PRICE.say(most)}: a "
        f"gap of {only}{words.above(most, least)}."
    )


def in_full(s: HistorySettings) -> Changes:
    """The settings with which the full page shows the same numbers."""
    return {"quantity": "annuity", "interest": INTEREST, **s.terms}


PAGE = Page(
    path="/tour/history",
    group="",
    name="The future",
    order=6,
    kind="scene",
    question="The past you pick decides the future you get",
    intro="A forecast carries the past onwards, and someone must choose how much past. The price "
    f"is the money to set aside today, if it earns {INTEREST:.0%} a year.",
    settings=HistorySettings,
    sentence=sentence,
    panels=[Panel("futures", futures, height=400, sixths=6)],
    links=[Link("The full page", "/windows", "Which choice has done best?", in_full)],
    method=f"""
Lee–Carter is fitted to the smoothed rates of the window, and its index is carried on in a straight
line. The pension is paid continuously to the cohort that starts in the next year, at {INTEREST:.0%}
interest, and stops at the last age shown. The dots are period life expectancies on raw rates.
""",
)
