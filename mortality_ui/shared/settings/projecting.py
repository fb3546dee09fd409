"""What is forecast, and how its uncertainty is drawn."""

from typing import Annotated, Any

import pandas as pd

import mortality_core as mc
from mortality_core.data.surface import Surface
from mortality_core.forecasting.projection.forecast import Forecast
from mortality_core.forecasting.projection.simulation import Simulation
from mortality_core.wording import runs
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import result, run
from mortality_ui.figures.units import PRICE, RATE, YEARS_OF_LIFE, Unit
from mortality_ui.settings.controls import Choice, Nested, Number, Slider, Toggle
from mortality_ui.shared.settings.forecasting import Forecasting, Lives, has_indices
from mortality_ui.shared.settings.reference import Reference
from mortality_ui.shared.settings.selection import BASES, Selection, default_age, interest_slider

QUANTITIES = {
    "life_expectancy": "Life expectancy",
    "hazard": "Death rate",
    "annuity": "Price of a pension",
}
UNITS = {"life_expectancy": YEARS_OF_LIFE, "hazard": RATE, "annuity": PRICE}
LEVELS = {0.8: "80%", 0.9: "90%", 0.95: "95%", 0.99: "99%"}
PATHS = {200: "200", 1000: "1,000", 5000: "5,000", 10_000: "10,000"}
REFITS = {0: "None", 50: "50", 200: "200", 1000: "1,000"}


class Projecting(Selection):
    forecast: Annotated[Forecasting, Nested()]
    reference: Annotated[Reference, Nested(place="more")]
    quantity: Annotated[str, Choice("Forecast of", QUANTITIES, place="fan")]
    age: Annotated[
        int,
        Slider(
            "At age",
            lambda s: s.forecast.ages,
            default=lambda s: default_age(s.forecast.ages[1]),
            place="fan",
        ),
    ]
    basis: Annotated[
        str,
        Choice("Basis", BASES, buttons=True, place="fan", shown=lambda s: s.quantity != "hazard"),
    ]
    horizon: Annotated[int, Slider("Years ahead", (5, 100), default=30, place="fan")]
    interest: Annotated[float, interest_slider(shown=lambda s: s.quantity == "annuity")]
    volatility: Annotated[bool, Toggle("Volatility", default=True)]
    parameter_uncertainty: Annotated[bool, Toggle("Parameter uncertainty", default=True)]
    refits: Annotated[
        int, Choice("Bootstrap refits", REFITS, place="more", shown=lambda s: s.can_refit)
    ]
    level: Annotated[
        float, Choice("Width of the fan", LEVELS, default=0.9, buttons=True, place="more")
    ]
    drawn: Annotated[int, Slider("Sample paths drawn", (0, 30), default=5, place="more")]
    paths: Annotated[int, Choice("Paths simulated", PATHS, default=1000, place="more")]
    seed: Annotated[int, Number("Seed", (0, 999_999), place="more")]

    @property
    def can_refit(self) -> bool:
        return has_indices(self.forecast.model) and self.parameter_uncertainty

    @property
    def unit(self) -> Unit:
        return UNITS[self.quantity]

    @property
    def models(self) -> list[str]:
        """Those drawn side by side, the chosen one first."""
        return [self.forecast.model]

    def lives(self) -> Lives:
        return self.forecast.source(self)

    def projected(self, model: str = "") -> Call[Forecast]:
        return self.forecast.forecast(
            self, self.lives(), self.reference, self.horizon, model or self.forecast.model
        )

    def terms(self) -> dict[str, Any]:
        """Keywords for the quantity. It runs for life if the ages allow."""
        found = result(self.projected())
        if self.age not in found.ages:
            raise mc.DataError(f"The fit covers ages {runs(found.ages)} only. Choose one of them.")
        if self.quantity == "hazard":
            return {"age": self.age}
        terms = {"age": self.age, "to_age": None if found.can_be_closed else found.ages.stop}
        return terms | ({"interest": self.interest} if self.quantity == "annuity" else {})

    def values(self, model: str = "") -> Call["pd.Series[float]"]:
        return call(
            Forecast.values, self.projected(model), self.quantity, basis=self.basis, **self.terms()
        )

    def simulation(self) -> Call[Simulation]:
        names = {"basis", "volatility", "parameter_uncertainty", "paths", "seed"}
        options = self.model_dump(include=names) | {"refits": self.refits if self.can_refit else 0}
        return call(Forecast.simulate, self.projected(), self.quantity, **self.terms(), **options)

    def fan(self, level: float) -> pd.DataFrame:
        return run(Simulation.at_level, self.simulation(), level).table

    @property
    def follows_cohort(self) -> bool:
        return self.basis == "cohort" and self.quantity != "hazard"

    def name(self) -> str:
        if self.quantity == "hazard":
            return f"death rate at {self.age}"
        thing = "life expectancy at" if self.quantity == "life_expectancy" else "pension price at"
        to_age = self.terms()["to_age"]
        return f"{'cohort ' * self.follows_cohort}{thing} {self.age}" + f" up to {to_age}" * bool(
            to_age
        )

    def rate_tables(self) -> dict[str, Surface]:
        return super().rate_tables() | {"Projected": result(self.projected())}

    def closed_tables(self) -> dict[str, tuple[str, pd.DataFrame]]:
        found, projected = result(self.projected()), self.projected()
        age = min(self.age, found.ages[-1])
        return {
            "q": ("Period table, q by calendar year", run(Forecast.table, projected)),
            "cohort_q": (
                f"Cohort table, q by the year in which the lives are {age}",
                run(Forecast.table, projected, "cohort", age=age),
            ),
        }
