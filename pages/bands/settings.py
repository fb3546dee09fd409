"""The settings of the Bands page."""

from dataclasses import replace

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import catalogue, result
from mortality_ui.figures.units import CHANCE, PRICE, RATE, YEARS_OF_LIFE
from mortality_ui.library.catalogue import PopulationRef
from mortality_ui.settings.controls import Choice, Choices, Nested, Number, Slider, Span, Toggle
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.settings.cohorts import last_complete_cohort, years_behind_cohort
from mortality_ui.shared.settings.controls import BASES, TRUTH, age_slider, year_slider
from mortality_ui.shared.settings.data_choices import population_choice
from mortality_ui.shared.settings.interest import interest_slider
from mortality_ui.shared.settings.selection import SEXES, Selection, sexes_of
from mortality_ui.shared.settings.smoothing import UNSMOOTHED, Smoothing

QUANTITIES = {
    "life_expectancy": "Life expectancy",
    "hazard": "Death rate",
    "survival": "Chance of reaching an age",
    "annuity": "Price of a pension",
}
UNITS = {"life_expectancy": YEARS_OF_LIFE, "hazard": RATE, "survival": CHANCE, "annuity": PRICE}
ALONG = {"by_year": "Over years", "by_age": "Over ages"}
DRAWS = {"poisson": "Poisson", "binomial": "Binomial", "overdispersed": "Overdispersed"}
VERDICTS = {"raw": "Each year’s own deaths", "smoothed": "Smoothed rates"}
REPLICATES = {count: f"{count:,}" for count in (200, 500, 1000, 2000, 5000, 10_000)}


def bases(s: "BandsSettings") -> dict[str, str]:
    return BASES if s.last_cohort() >= s.years[0] else {"period": BASES["period"]}


def comparisons(s: "BandsSettings") -> dict[str, str]:
    first, last = s.band_years()
    return ({"years": "Two years"} if first < last else {}) | {"populations": "Two populations"}


def ages_offered(s: "BandsSettings") -> dict[int, str]:
    youngest, oldest = s.single_ages
    return {age: str(age) for age in range(youngest, min(oldest + 1, s.stop() or oldest + 1))}


def default_ages(s: "BandsSettings") -> tuple[int, ...]:
    ages = (30, 50, 70, 90) if s.quantity == "hazard" else (60, 70, 80, 90)
    return ages if ages_offered(s).keys() & ages else (s.age,)


def other_sexes(s: "BandsSettings") -> dict[str, str]:
    """The sexes to compare with. The same lives must not stand on both sides."""
    if s.other_population != s.population:
        return sexes_of(s.other_population)
    return {s.opposite_sex: SEXES[s.opposite_sex]}


def default_other_population(s: "BandsSettings") -> str:
    return s.population if s.has_opposite_sex else s.another_population


def years_compared(s: "BandsSettings") -> Span:
    first, last = s.band_years()
    return (s.first_year + 1 if s.compare == "years" else first), last


def last_shared_year(s: "BandsSettings") -> int:
    if not between_populations(s):
        return s.years[1]
    return min(
        s.years[1], catalogue().load(PopulationRef(s.other_population, s.other_sex)).years[-1]
    )


def between_populations(s: "BandsSettings") -> bool:
    return s.compare == "populations"


setting = SettingOf["BandsSettings"]()


class BandsSettings(Selection):
    """The quantity, its bootstrap, and what it is compared with."""

    quantity: str = setting(Choice("Quantity", QUANTITIES))
    along: str = setting(
        Choice("Draw it", ALONG, buttons=True, shown=lambda s: s.quantity == "hazard")
    )
    age: int = setting(age_slider("Age", 60))
    year: int = setting(year_slider("Year", shown=lambda s: s.by_age))
    lifelong: bool = setting(
        Toggle(
            "For the whole of life",
            default=lambda s: s.last_birthday() is None,
            shown=lambda s: s.quantity in ("life_expectancy", "annuity"),
        )
    )
    to_age: int = setting(
        Slider(
            "Up to age",
            lambda s: (s.age + 1, s.last_birthday() or 120),
            default=99,
            shown=lambda s: s.has_end,
        )
    )
    interest: float = setting(interest_slider(shown=lambda s: s.quantity == "annuity"))
    level: float = setting(
        Slider("Confidence level", (0.5, 0.99), default=0.95, step=0.01, percent=True)
    )
    verdict: str = setting(Choice("Judge on", VERDICTS))
    truth: bool = setting(TRUTH)
    smoothing: Smoothing = setting(Nested())
    basis: str = setting(
        Choice("Basis", bases, buttons=True, place="more", shown=lambda s: s.quantity != "hazard")
    )
    draw: str = setting(Choice("Redraw deaths as", DRAWS, place="more"))
    replicates: int = setting(Choice("Replicates", REPLICATES, default=1000, place="more"))
    seed: int = setting(Number("Seed", (0, 2**31 - 1), place="more"))
    compare: str = setting(Choice("Compare", comparisons, place="change"))
    other_population: str = setting(
        population_choice(
            "Compare with", default_other_population, place="change", shown=between_populations
        )
    )
    other_sex: str = setting(
        Choice(
            "Their sex",
            other_sexes,
            default=lambda s: s.sex,
            place="change",
            shown=between_populations,
        )
    )
    first_year: int = setting(
        Slider(
            "Earlier year",
            lambda s: (s.band_years()[0], s.band_years()[1] - 1),
            place="change",
            shown=lambda s: s.compare == "years",
        )
    )
    last_year: int = setting(
        Slider("Year compared", years_compared, default=last_shared_year, place="change")
    )
    four_ages: tuple[int, ...] = setting(
        Choices("Ages drawn", ages_offered, default=default_ages, place="ages")
    )

    @property
    def by_age(self) -> bool:
        return self.quantity == "hazard" and self.along == "by_age"

    @property
    def has_end(self) -> bool:
        return self.quantity == "survival" or (self.quantity != "hazard" and not self.lifelong)

    @property
    def follows_cohort(self) -> bool:
        return self.basis == "cohort" and self.quantity != "hazard"

    def stop(self) -> int | None:
        """The age at which the quantity ends, or None if it runs for life."""
        return self.to_age if self.has_end else None

    def end_of(self, age: int) -> int | None:
        """The birthday at which the deaths behind the quantity end."""
        return age + 1 if self.quantity == "hazard" else self.stop()

    def last_cohort(self) -> int:
        """The last year whose cohort the data follow far enough."""
        data = catalogue().load(self.smoothing.source(self))
        return last_complete_cohort(data, self.age, self.stop())

    def band_years(self) -> Span:
        first, last = self.years_with_data
        if not self.follows_cohort:
            return first, last
        return first, min(last, self.last_cohort())

    def terms(self, age: int) -> dict[str, object]:
        """Keywords for the engine: the quantity at this age."""
        if self.quantity == "hazard":
            return {"quantity": "hazard", "age": age}
        interest = self.interest if self.quantity == "annuity" else 0.0
        return {
            "quantity": self.quantity,
            "age": age,
            "to_age": self.stop(),
            "interest": interest,
            "basis": self.basis,
        }

    def _bootstrap(self, source: PopulationRef, options: dict[str, object]) -> Call[mc.Bands]:
        """The bands. The level is applied afterwards, so that its slider draws nothing again."""
        draws = {"simulations": self.replicates, "draw": self.draw, "seed": self.seed}
        return call(mc.Bands.at_level, call(mc.bands, source, **draws | options), self.level)

    def bands(self, what: dict[str, object], source: PopulationRef | None = None) -> Call[mc.Bands]:
        return self._bootstrap(
            source or self.smoothing.source(self), what | self.smoothing.options()
        )

    def in_year(self, source: PopulationRef, year: int) -> Call[mc.Bands]:
        """The quantity in one year, on the rates that the verdict is judged on."""
        what = self.terms(self.age) | {"years": (year, year)}
        data = catalogue().load(source)
        if self.draw == "overdispersed":
            # Measured on the whole curve: one year has few residuals, and raw rates have none.
            years = max(self.years[0], data.years.start), min(self.years[1], data.years[-1])
            what["dispersion"] = result(self.bands(what | {"years": years}, source)).dispersion
        if self.verdict == "smoothed":
            return self.bands(what, source)
        years = years_behind_cohort(data, self.age, year) if self.follows_cohort else (year, year)
        return self._bootstrap(replace(source, years=years), what | UNSMOOTHED)

    def by_age_in(self, year: int, source: PopulationRef | None = None) -> Call[mc.Bands]:
        return self.bands({"year": year, "ages": self.single_ages}, source)

    def by_year(self, age: int) -> Call[mc.Bands]:
        return self.bands(self.terms(age) | {"years": self.years})

    def main(self) -> Call[mc.Bands]:
        if self.by_age:
            return self.by_age_in(self.year)
        return self.by_year(self.age)

    def name(self, age: str | int) -> str:
        """The quantity in words."""
        if self.quantity == "hazard":
            return f"death rate at {age}"
        end = f" up to {self.to_age}" if self.has_end else ""
        basis = "cohort " if self.basis == "cohort" else ""
        return {
            "life_expectancy": f"{basis}life expectancy at {age}{end}",
            "survival": f"{basis}chance at {age} of reaching {self.stop()}",
            "annuity": f"{basis}price for a pension of 1,000 a year from {age}{end}",
        }[self.quantity]
