"""The settings of a page that draws a forecast as a fan."""

from typing import Any

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import result, run
from mortality_ui.figures.units import PRICE, RATE, YEARS_OF_LIFE, Unit
from mortality_ui.settings.controls import Choice, Nested, Number, Slider, Toggle
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.settings.controls import BASES
from mortality_ui.shared.settings.forecasts.forecasting import Forecasting, Lives
from mortality_ui.shared.settings.forecasts.reference import Reference
from mortality_ui.shared.settings.interest import interest_slider
from mortality_ui.shared.settings.selection import Selection, default_age
from mortality_ui.text.words import runs

QUANTITIES = {
    "life_expectancy": "Life expectancy",
    "hazard": "Death rate",
    "annuity": "Price of a pension",
}
UNITS = {"life_expectancy": YEARS_OF_LIFE, "hazard": RATE, "annuity": PRICE}
LEVELS = {0.8: "80%", 0.9: "90%", 0.95: "95%", 0.99: "99%"}
PATHS = {200: "200", 1000: "1,000", 5000: "5,000", 10_000: "10,000"}
REFITS = {0: "None", 50: "50", 200: "200", 1000: "1,000"}


setting = SettingOf["Projecting"]()


class Projecting(Selection):
    """A forecast, the quantity that is read off it, and how its uncertainty is simulated."""

    forecast: Forecasting = setting(Nested())
    reference: Reference = setting(Nested(place="more"))
    quantity: str = setting(Choice("Forecast of", QUANTITIES))
    age: int = setting(
        Slider(
            "At age",
            lambda s: s.forecast.ages,
            default=lambda s: default_age(s.forecast.ages[1]),
        )
    )
    basis: str = setting(
        Choice("Basis", BASES, buttons=True, shown=lambda s: s.quantity != "hazard")
    )
    horizon: int = setting(Slider("Years ahead", (5, 100), default=30, place="fan"))
    interest: float = setting(interest_slider(shown=lambda s: s.quantity == "annuity"))
    volatility: bool = setting(Toggle("Volatility", default=True, place="fan"))
    parameter_uncertainty: bool = setting(
        Toggle("Parameter uncertainty", default=True, place="fan")
    )
    refits: int = setting(
        Choice("Bootstrap refits", REFITS, place="more", shown=lambda s: s.can_refit)
    )
    level: float = setting(
        Choice("Width of the fan", LEVELS, default=0.9, buttons=True, place="more")
    )
    drawn: int = setting(Slider("Sample paths drawn", (0, 30), default=5, place="more"))
    paths: int = setting(Choice("Paths simulated", PATHS, default=1000, place="more"))
    seed: int = setting(Number("Seed", (0, 999_999), place="more"))

    @property
    def can_refit(self) -> bool:
        return self.forecast.has_indices and self.parameter_uncertainty

    @property
    def unit(self) -> Unit:
        return UNITS[self.quantity]

    @property
    def models(self) -> list[str]:
        """The names of the models that are drawn side by side, the chosen one first."""
        return [self.forecast.model]

    def lives(self) -> Lives:
        """The population that is fitted."""
        return self.forecast.source(self)

    def projected(self, model: str = "") -> Call[mc.Forecast]:
        """The forecast by `model`, or by the chosen one."""
        return self.forecast.forecast(
            self, self.lives(), self.reference, self.horizon, model or self.forecast.model
        )

    def terms(self) -> dict[str, Any]:
        """Keywords for the quantity. It runs for life if the ages allow."""
        found = result(self.projected())
        if self.age not in found.ages:
            raise mc.DataError(
                f"The fit covers ages {runs(found.ages)} only. Set “At age” to one of them."
            )
        if self.quantity == "hazard":
            return {"age": self.age}
        terms = {"age": self.age, "to_age": None if found.can_be_closed else found.ages.stop}
        return terms | ({"interest": self.interest} if self.quantity == "annuity" else {})

    def values(self, model: str = "") -> Call["pd.Series[float]"]:
        """The quantity by year, on the central forecast."""
        return call(
            mc.Forecast.values,
            self.projected(model),
            self.quantity,
            basis=self.basis,
            **self.terms(),
        )

    def simulation(self) -> Call[mc.Simulation]:
        options = self.model_dump(include={"basis", "volatility", "parameter_uncertainty", "seed"})
        options |= {"simulations": self.paths, "refits": self.refits if self.can_refit else 0}
        return call(
            mc.Forecast.simulate, self.projected(), self.quantity, **self.terms(), **options
        )

    def fan(self, level: float) -> pd.DataFrame:
        """The simulated interval that holds this share of the paths, by year."""
        return run(mc.Simulation.at_level, self.simulation(), level).table

    @property
    def follows_cohort(self) -> bool:
        return self.basis == "cohort" and self.quantity != "hazard"

    def name(self) -> str:
        """The quantity in words."""
        if self.quantity == "hazard":
            return f"death rate at {self.age}"
        thing = "life expectancy at" if self.quantity == "life_expectancy" else "pension price at"
        to_age = self.terms()["to_age"]
        basis = "cohort " if self.follows_cohort else ""
        return f"{basis}{thing} {self.age}" + (f" up to {to_age}" if to_age else "")

    def rate_tables(self) -> dict[str, mc.Surface]:
        return super().rate_tables() | {"Projected": result(self.projected())}

    def closed_tables(self) -> dict[str, tuple[str, pd.DataFrame]]:
        found, projected = result(self.projected()), self.projected()
        age = min(self.age, found.ages[-1])
        return {
            "q": ("Period table, q by calendar year", run(mc.Forecast.table, projected)),
            "cohort_q": (
                f"Cohort table, q by the year in which the lives are {age}",
                run(mc.Forecast.table, projected, "cohort", age=age),
            ),
        }
