"""Settings that several pages have: the bar, the smoother, and a few single controls."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Literal

import pandas as pd

import mortality_core as mc
from mortality_core.arrays import Span, span_of
from mortality_core.data.surface import Surface
from mortality_core.life_tables.paths import can_be_closed
from mortality_core.smoothing.penalty_search import MAX_LOG_PENALTY, MIN_LOG_PENALTY
from mortality_core.smoothing.smoother import PENALISED, Smoother
from mortality_core.wording import runs
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import catalogue, result
from mortality_ui.figures.numbers import Numbers
from mortality_ui.library.catalogue import PopulationRef
from mortality_ui.settings.controls import Choice, Dynamic, RangeSlider, Slider, Toggle
from mortality_ui.settings.model import Settings
from mortality_ui.text import words

SEXES = {"female": "Women", "male": "Men", "total": "Both"}
UNSMOOTHED: dict[str, Any] = {"age_bandwidth": 1, "year_bandwidth": 1}
"""The options with which the engine's smoother gives back the raw rates."""
BASES = {"period": "Period", "cohort": "Cohort"}
ESTIMATORS = {
    "local_constant": "Local constant",
    "local_linear": "Local linear",
    "bias_corrected": "Bias corrected",
    "whittaker": "Whittaker",
    "p_spline": "P-spline",
}
_DIRECTIONS = {"both": "Both", "age": "Age", "year": "Year"}
_ORDERS = {1: "First", 2: "Second", 3: "Third"}
_KERNELS = {
    "epanechnikov": "Epanechnikov",
    "biweight": "Biweight",
    "triangular": "Triangular",
    "uniform": "Uniform",
}
_OUTSIDE = {"ages": "Use other ages", True: "Use other ages and years", False: "Use none"}
"""Saved links spell the last two as true and false."""


class _OutsideChoice(Choice):
    def to_text(self, value: object) -> str:
        return str(value).lower()

    def advice(self, domain: Mapping[Any, str]) -> str:
        return "ages, true or false"


@dataclass(frozen=True)
class _PopulationChoice(Choice):
    names_populations: bool = True

    def advice(self, domain: Mapping[Any, str]) -> str:
        return (
            "one in the menu (a folder’s needs --data, and an upload is private until its owner "
            "sends a sharing link)"
        )


def default_age(oldest: int) -> int:
    """65 or, where the ages end too soon after it, one that leaves ten years to follow."""
    return min(65, oldest - 9)


def sexes_of(population: str) -> dict[str, str]:
    return {sex: SEXES[sex] for sex in catalogue().sexes(population)}


SEX = Choice("Sex", lambda s: sexes_of(s.population), buttons=True, place="bar")


class Selection(Settings):
    """The bar, which carries over between pages."""

    population: Annotated[
        str, _PopulationChoice("Population", lambda s: catalogue().labels, place="bar")
    ]
    sex: Annotated[str, SEX]
    ages: Annotated[Span, RangeSlider("Ages", lambda s: span_of(s.data.ages), place="bar")]
    years: Annotated[Span, RangeSlider("Years", lambda s: span_of(s.data.years), place="bar")]

    @property
    def whole(self) -> PopulationRef:
        return PopulationRef(self.population, self.sex)

    @property
    def chosen_years(self) -> PopulationRef:
        """All ages, which a life table needs, in the years of the bar alone."""
        return replace(self.whole, years=self.years)

    @property
    def data(self) -> mc.Population:
        """All ages and years, for labels and limits. Engine calls take a Source."""
        return catalogue().load(self.whole)

    @property
    def single_ages(self) -> Span:
        """The chosen ages without an open group."""
        last = self.data.cells.ages[-1]
        return min(self.ages[0], last), min(self.ages[1], last)

    @property
    def is_a_line(self) -> bool:
        return self.years[0] == self.years[1] or self.single_ages[0] == self.single_ages[1]

    @property
    def selected(self) -> PopulationRef:
        return replace(self.whole, ages=(self.single_ages[0], self.ages[1]), years=self.years)

    @property
    def years_with_data(self) -> Span:
        """The chosen years, less any at either end that are missing."""
        cells = self.data.cells.crop(self.ages, self.years)
        known = [
            year for year, absent in zip(cells.years, cells.absent_years, strict=True) if not absent
        ]
        return (known[0], known[-1]) if known else self.years

    @property
    def default_age(self) -> int:
        return default_age(self.data.cells.ages[-1])

    def cut(self, table: pd.DataFrame) -> pd.DataFrame:
        (youngest, oldest), (first, last) = self.single_ages, self.years
        return table.loc[youngest:oldest, first:last]

    def surfaces(self) -> dict[str, Call[Surface]]:
        """Raw rates, then those of any nested smoother."""
        surfaces = {"Raw": call(mc.crude_surface, self.chosen_years)}
        for _, value in self:
            if isinstance(value, Smoothing):
                surfaces["Smoothed"] = value.surface(self)
        return surfaces

    def rate_tables(self) -> dict[str, Surface]:
        """What is exported as m and q, by name. The page is about the last."""
        return {
            name: result(surface).select(ages=self.single_ages, years=self.years)
            for name, surface in self.surfaces().items()
        }

    def marks(self) -> str:
        """What every sentence must start with."""
        return "Ungrouped ages. " * self.data.ungrouped + "Simulated data. " * self.data.simulated

    def source_line(self) -> str:
        """Names the population too, since a figure may be seen without the bar."""
        mark = ", ungrouped to single ages" * self.data.ungrouped
        return f"{population_label(self.population, self.sex)}. Source: {self.data.source}{mark}."

    def counts(self) -> mc.Population:
        """What is exported as deaths and exposure."""
        return catalogue().load(self.selected)

    def long_table(self, name: str) -> Numbers | None:
        """A table that is too long for a workbook, and comes only as CSV."""
        return None

    def closed_tables(self) -> dict[str, tuple[str, pd.DataFrame]]:
        """More tables of q to export, by name, each with its title. One named q takes the place
        of the usual one."""
        return {}

    def last_birthday(self, source: PopulationRef | None = None) -> int | None:
        """Where a life table must stop, if the data end too young to be closed."""
        data = catalogue().load(source or self.whole)
        return None if can_be_closed(data) else data.ages.stop

    @property
    def another_population(self) -> str:
        """One that is always there to compare with."""
        return next(key for key in catalogue().labels if key != self.population)

    @property
    def opposite_sex(self) -> str:
        return "female" if self.sex == "male" else "male"

    @property
    def has_opposite_sex(self) -> bool:
        return self.sex != "total" and self.opposite_sex in catalogue().sexes(self.population)


class Story(Selection):
    """For the start and the tour, which choose for the user what other pages leave open."""

    # Spelled out, since no link holds them and a link must keep its meaning.
    smoothing_options: ClassVar[dict[str, Any]] = {"age_bandwidth": 2, "year_bandwidth": 3}

    def smoothed(self) -> Call[Surface]:
        return call(mc.smooth, self.chosen_years, **self.smoothing_options)

    def surfaces(self) -> dict[str, Call[Surface]]:
        if self.smoothing_options == UNSMOOTHED:
            return super().surfaces()
        return super().surfaces() | {"Smoothed": self.smoothed()}

    def nearest_age(self, age: int) -> int:
        return min(max(age, self.single_ages[0]), self.single_ages[1])

    def last_years(self, most: int) -> Span:
        first, last = self.years_with_data
        return max(first, last - most + 1), last


def _pilot(axis: str) -> Slider:
    return Slider(
        f"Pilot’s {axis} bandwidth",
        (1, 30),
        default=Smoother.pilot_age_bandwidth,
        step=0.5,
        shown=lambda s: s.estimator == "bias_corrected",
    )


def _bandwidth(axis: str, default: float, hint: str = "") -> Slider:
    return Slider(
        f"{axis} bandwidth",
        (1, 20),
        default=default,
        step=0.5,
        hint=hint,
        shown=lambda s: not s.is_penalised,
    )


def penalty_in_words(power: float) -> str:
    return words.significant(float(f"{10**power:.2g}"), 2)


def _penalty(axis: str) -> Slider:
    return Slider(
        f"{axis.title()} penalty",
        (MIN_LOG_PENALTY, MAX_LOG_PENALTY),
        default=2,
        step=0.1,
        reads=penalty_in_words,
        shown=lambda s: s.is_penalised and s.along in ("both", axis),
    )


class Smoothing(Settings):
    estimator: Annotated[str, Choice("Estimator", ESTIMATORS)]
    along: Annotated[
        str, Choice("Smooth along", _DIRECTIONS, buttons=True, shown=lambda s: s.is_penalised)
    ]
    age_bandwidth: Annotated[float, _bandwidth("Age", Smoother.age_bandwidth)]
    year_bandwidth: Annotated[
        float,
        _bandwidth(
            "Year",
            Smoother.year_bandwidth,
            "How far the smoother looks each way. At 1 it does not smooth.",
        ),
    ]
    log_age_penalty: Annotated[float, _penalty("age")]
    log_year_penalty: Annotated[float, _penalty("year")]
    pilot_age_bandwidth: Annotated[float, _pilot("age")]
    pilot_year_bandwidth: Annotated[float, _pilot("year")]
    kernel: Annotated[
        str, Choice("Kernel", _KERNELS, place="more", shown=lambda s: not s.is_penalised)
    ]
    order: Annotated[
        int,
        Choice(
            "Differences penalised",
            _ORDERS,
            default=2,
            buttons=True,
            place="more",
            shown=lambda s: s.is_penalised,
        ),
    ]
    knot_spacing: Annotated[
        int,
        Slider(
            "Years between knots",
            (2, 20),
            default=5,
            place="more",
            shown=lambda s: s.estimator == "p_spline",
        ),
    ]
    smooth_infants: Annotated[bool, Toggle("Smooth age 0 with other ages", place="more")]
    neighbours: Annotated[
        bool | Literal["ages"], _OutsideChoice("Data outside the selection", _OUTSIDE, place="more")
    ]

    @property
    def is_penalised(self) -> bool:
        return self.estimator in PENALISED

    def shape(self) -> dict[str, Any]:
        """Keywords for the engine, other than the amounts of smoothing."""
        names = {"along", "order"} if self.is_penalised else {"kernel"}
        names |= {
            "p_spline": {"knot_spacing"},
            "bias_corrected": {"pilot_age_bandwidth", "pilot_year_bandwidth"},
        }.get(self.estimator, set())
        return self.model_dump(include={"estimator", "smooth_infants", *names})

    def amounts(self) -> dict[str, float]:
        if not self.is_penalised:
            return {"age_bandwidth": self.age_bandwidth, "year_bandwidth": self.year_bandwidth}
        powers = {"age": self.log_age_penalty, "year": self.log_year_penalty}
        return {
            f"{axis}_penalty": 10**p for axis, p in powers.items() if self.along in ("both", axis)
        }

    def options(self) -> dict[str, Any]:
        return self.shape() | self.amounts()

    def source(self, selection: Selection, **other: str) -> PopulationRef:
        """What is smoothed; `other` names another population or sex."""
        if self.neighbours == "ages":
            return selection.chosen_years.replace(**other)
        return (selection.whole if self.neighbours else selection.selected).replace(**other)

    def own_years(self, selection: Selection, **other: str) -> PopulationRef:
        """The same ages in the years of the bar alone, for figures on raw rates."""
        return replace(self.source(selection, **other), years=selection.years)

    def years_blended(self, source: PopulationRef, year: int) -> str:
        """The years that have a say in the smoothed rates of `year`, as in "2017–2021"."""
        cells = catalogue().load(source).cells
        near = Smoother(**self.options()).neighbourhood(cells, span_of(cells.ages), (year, year))
        if self.is_penalised and self.along == "age":
            return str(year)
        absent = zip(near.years, near.absent_years, strict=True)
        return runs(each for each, is_absent in absent if not is_absent) or str(year)

    def surface(self, selection: Selection, **other: str) -> Call[Surface]:
        return call(mc.smooth, self.source(selection, **other), **self.options())

    def describe(self) -> str:
        name = ESTIMATORS[self.estimator]
        return (
            f"{name if self.is_penalised else name.lower()} smoothing, "
            f"{amounts_in_words(self.amounts())}"
        )


def amounts_in_words(amounts: Mapping[str, float]) -> str:
    """As in "bandwidths of 2 (age) and 3 (year)"."""
    if "age_bandwidth" in amounts:
        kind, texts = "bandwidths", [f"{value:g}" for value in amounts.values()]
    else:
        kind = "penalties" if len(amounts) > 1 else "a penalty"
        texts = [penalty_in_words(math.log10(value)) for value in amounts.values()]
    named = (
        f"{text} ({name.partition('_')[0]})" for name, text in zip(amounts, texts, strict=True)
    )
    return f"{kind} of {' and '.join(named)}"


TRUTH = Toggle("Show the true hazard", default=True, shown=lambda s: s.data.simulated)


def age_slider(label: str, default: Dynamic[int], **more: Any) -> Slider:
    return Slider(label, lambda s: s.single_ages, default=default, **more)


def year_slider(label: str, **more: Any) -> Slider:
    more.setdefault("default", lambda s: s.years_with_data[1])
    return Slider(label, lambda s: s.years, **more)


def interest_slider(**more: Any) -> Slider:
    more.setdefault("default", 0.02)
    return Slider("Interest", (-0.02, 0.1), step=0.0025, percent=True, **more)


def other_population(default: Dynamic[str], label: str = "Compare with", **more: Any) -> Choice:
    return _PopulationChoice(label, lambda s: catalogue().labels, default=default, **more)


def population_label(population: str, sex: str) -> str:
    who = "both sexes" if sex == "total" else SEXES[sex].lower()
    return f"{catalogue().labels[population]}, {who}"
