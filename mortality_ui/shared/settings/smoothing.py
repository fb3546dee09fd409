"""The settings of the smoother, which pages nest."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import mortality_core as mc
from mortality_core.smoothing.penalty_search import MAX_LOG_PENALTY, MIN_LOG_PENALTY
from mortality_core.smoothing.smoother import PENALISED, Smoother
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import catalogue
from mortality_ui.library.catalogue import PopulationRef
from mortality_ui.settings.controls import Choice, Slider, Toggle, span_of
from mortality_ui.settings.model import SettingOf
from mortality_ui.shared.settings.selection import Selection, SmoothsRates
from mortality_ui.text import words

UNSMOOTHED: dict[str, Any] = {"age_bandwidth": 1, "year_bandwidth": 1}
"""The options with which the engine's smoother gives back the raw rates."""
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


class _OutsideChoice(Choice["Smoothing"]):
    """A menu whose values True and False are spelt in lower case, as saved links have them."""

    def to_text(self, value: object) -> str:
        return str(value).lower()

    def advice(self, domain: Mapping[Any, str]) -> str:
        return "ages, true or false"


def _pilot(axis: str) -> Slider["Smoothing"]:
    return Slider(
        f"Pilot’s {axis} bandwidth",
        (1, 30),
        default=Smoother.pilot_age_bandwidth,
        step=0.5,
        shown=lambda s: s.estimator == "bias_corrected",
    )


def _bandwidth(axis: str, default: float, hint: str = "") -> Slider["Smoothing"]:
    return Slider(
        f"{axis} bandwidth",
        (1, 20),
        default=default,
        step=0.5,
        hint=hint,
        shown=lambda s: not s.is_penalised,
    )


def penalty_in_words(power: float) -> str:
    """A penalty to two significant figures, from its logarithm to base 10."""
    return words.significant(float(f"{10**power:.2g}"), 2)


def _penalty(axis: str) -> Slider["Smoothing"]:
    return Slider(
        f"{axis.title()} penalty",
        (MIN_LOG_PENALTY, MAX_LOG_PENALTY),
        default=2,
        step=0.1,
        reads=penalty_in_words,
        shown=lambda s: s.is_penalised and s.along in ("both", axis),
    )


setting = SettingOf["Smoothing"]()


class Smoothing(SmoothsRates):
    """The estimator, its bandwidths or penalties, and the data that it may draw on."""

    estimator: str = setting(Choice("Estimator", ESTIMATORS))
    along: str = setting(
        Choice("Smooth along", _DIRECTIONS, buttons=True, shown=lambda s: s.is_penalised)
    )
    age_bandwidth: float = setting(_bandwidth("Age", Smoother.age_bandwidth))
    year_bandwidth: float = setting(
        _bandwidth(
            "Year",
            Smoother.year_bandwidth,
            "How far the smoother looks each way. At 1 it does not smooth.",
        )
    )
    log_age_penalty: float = setting(_penalty("age"))
    log_year_penalty: float = setting(_penalty("year"))
    pilot_age_bandwidth: float = setting(_pilot("age"))
    pilot_year_bandwidth: float = setting(_pilot("year"))
    kernel: str = setting(
        Choice("Kernel", _KERNELS, place="more", shown=lambda s: not s.is_penalised)
    )
    order: int = setting(
        Choice(
            "Differences penalised",
            _ORDERS,
            default=2,
            buttons=True,
            place="more",
            shown=lambda s: s.is_penalised,
        )
    )
    knot_spacing: int = setting(
        Slider(
            "Years between knots",
            (2, 20),
            default=5,
            place="more",
            shown=lambda s: s.estimator == "p_spline",
        )
    )
    smooth_infants: bool = setting(Toggle("Smooth age 0 with other ages", place="more"))
    neighbours: bool | Literal["ages"] = setting(
        _OutsideChoice("Data outside the selection", _OUTSIDE, place="more")
    )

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
        """Keywords for the engine: the bandwidths or the penalties."""
        if not self.is_penalised:
            return {"age_bandwidth": self.age_bandwidth, "year_bandwidth": self.year_bandwidth}
        powers = {"age": self.log_age_penalty, "year": self.log_year_penalty}
        return {
            f"{axis}_penalty": 10**p for axis, p in powers.items() if self.along in ("both", axis)
        }

    def options(self) -> dict[str, Any]:
        """All of the keywords for `mc.smooth`."""
        return self.shape() | self.amounts()

    def source(self, selection: Selection, **other: str) -> PopulationRef:
        """The data that are smoothed. `other` names another population or sex."""
        if self.neighbours == "ages":
            return selection.chosen_years.replace(**other)
        return (selection.whole if self.neighbours else selection.selected).replace(**other)

    def own_years(self, selection: Selection, **other: str) -> PopulationRef:
        """The ages of `source` in the years of the bar alone, for figures on raw rates."""
        return replace(self.source(selection, **other), years=selection.years)

    def years_blended(self, source: PopulationRef, year: int) -> str:
        """The years that have a say in the smoothed rates of `year`, as in "2017–2021"."""
        cells = catalogue().load(source).cells
        near = Smoother(**self.options()).neighbourhood(cells, span_of(cells.ages), (year, year))
        if self.is_penalised and self.along == "age":
            return str(year)
        absent = zip(near.years, near.absent_years, strict=True)
        return words.runs(each for each, is_absent in absent if not is_absent) or str(year)

    def surface(self, selection: Selection, **other: str) -> Call[mc.Surface]:
        return call(mc.smooth, self.source(selection, **other), **self.options())

    def describe(self) -> str:
        """The estimator and its amounts in words."""
        name = ESTIMATORS[self.estimator]
        return (
            f"{name if self.is_penalised else name.lower()} smoothing, "
            f"{amounts_in_words(self.amounts())}"
        )


def amounts_in_words(amounts: Mapping[str, float]) -> str:
    """Bandwidths or penalties in words, as in "bandwidths of 2 (age) and 3 (year)"."""
    if "age_bandwidth" in amounts:
        kind, texts = "bandwidths", [f"{value:g}" for value in amounts.values()]
    else:
        kind = "penalties" if len(amounts) > 1 else "a penalty"
        texts = [penalty_in_words(math.log10(value)) for value in amounts.values()]
    named = (
        f"{text} ({name.partition('_')[0]})" for name, text in zip(amounts, texts, strict=True)
    )
    return f"{kind} of {' and '.join(named)}"
