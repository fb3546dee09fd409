"""Which portfolio, how it is prepared, and the model fitted to it."""

from collections.abc import Callable
from typing import Annotated, Any

import pandas as pd

import mortality_core as mc
from mortality_core.arrays import Span
from mortality_core.data.records import KEYS
from mortality_core.laws.formulas import LABELS
from mortality_core.portfolio import sample
from mortality_core.portfolio.lives import Portfolio
from mortality_core.portfolio.matching import usual_keys
from mortality_core.portfolio.survival import SurvivalFit
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import catalogue
from mortality_ui.library.catalogue import SCHEME, RecordRef
from mortality_ui.library.store.records import LIVES
from mortality_ui.settings.controls import Choice, Choices, RangeSlider, Slider, Toggle
from mortality_ui.settings.model import Settings


def factors_of(s: Any) -> dict[str, str]:
    sized = s.size_bands > 1 and s.extract.has_amounts
    return {
        name: name
        for name in s.extract.factors
        if sized or name != s.extract.factors[-1] or not s.extract.has_amounts
    }


def _keys(s: Any) -> dict[str, str]:
    return {key: key for key in (*s.extract.records.named(*KEYS), *usual_keys(s.extract.records))}


def _scheme(value: float) -> Callable[[Any], float]:
    """What suits the simulated scheme. A user's own is left as it is."""
    return lambda s: value * (s.portfolio == SCHEME)


class Scheme(Settings):
    portfolio: Annotated[
        str, Choice("Portfolio", lambda s: catalogue().held_labels(LIVES), place="bar")
    ]
    study_ages: Annotated[Span, RangeSlider("From and to exact age", lambda s: s.extract.extent[0])]
    study_years: Annotated[
        Span,
        RangeSlider(
            "Years studied", lambda s: s.extract.extent[1], shown=lambda s: s.extract.has_years
        ),
    ]
    months_off: Annotated[
        int,
        Slider(
            "Months left off the end",
            (0, 24),
            default=_scheme(3),
            shown=lambda s: s.extract.has_years,
            hint="The latest deaths are often not yet reported.",
        ),
    ]
    match_on: Annotated[
        tuple[str, ...],
        Choices(
            "Duplicates share birth, sex and",
            _keys,
            most=8,
            default=lambda s: usual_keys(s.extract.records),
            shown=lambda s: bool(_keys(s)),
        ),
    ]
    reject_heaped_births: Annotated[
        bool,
        Toggle(
            "Reject heaped dates of birth",
            default=_scheme(1),
            shown=lambda s: s.extract.records.is_dated,
        ),
    ]
    revaluation: Annotated[
        float,
        Slider(
            "Revalue the dead’s pensions by",
            lambda s: (0, 0.1 * s.extract.has_years),
            default=_scheme(sample.INCREASES),
            step=0.0025,
            percent=True,
            shown=lambda s: s.extract.has_amounts and s.extract.has_years,
        ),
    ]
    size_bands: Annotated[
        int,
        Slider(
            "Size bands",
            (1, 10),
            default=3,
            shown=lambda s: s.extract.has_amounts,
        ),
    ]
    law: Annotated[str, Choice("Law", LABELS)]
    r: Annotated[
        int,
        Slider(
            "GM: terms outside, r",
            (0, 3),
            default=1,
            shown=lambda s: s.law == "gompertz_makeham",
        ),
    ]
    s: Annotated[
        int,
        Slider(
            "GM: terms inside, s",
            (2, 5),
            default=3,
            shown=lambda s: s.law == "gompertz_makeham",
        ),
    ]
    factors: Annotated[
        tuple[str, ...],
        Choices("Factors", factors_of, most=8, default=lambda s: [*factors_of(s)][:3]),
    ]
    slopes: Annotated[
        tuple[str, ...],
        Choices(
            "Factors that vary with age",
            lambda s: {f: f for f in s.factors},
            most=8,
        ),
    ]
    trend: Annotated[
        bool,
        Toggle(
            "Time trend",
            default=_scheme(1),
            shown=lambda s: s.extract.has_years,
        ),
    ]

    @property
    def extract(self) -> Portfolio:
        """As first prepared, for labels and limits."""
        found = catalogue().held(RecordRef(self.portfolio))
        assert isinstance(found, Portfolio)
        return found

    @property
    def has_sexes(self) -> bool:
        return "sex" in self.extract.factors

    @property
    def has_trend(self) -> bool:
        return self.trend and self.extract.has_years

    def lives(self) -> Call[Portfolio]:
        options = self.model_dump(
            include={"match_on", "reject_heaped_births", "revaluation", "size_bands"}
        )
        if self.extract.has_years and (
            self.months_off or self.study_years != self.extract.extent[1]
        ):
            first, last = self.study_years
            end = min(pd.Timestamp(last + 1, 1, 1), self.extract.last_day) - pd.DateOffset(
                months=self.months_off
            )
            if end <= pd.Timestamp(first, 1, 1):
                raise mc.DataError("No time is left to study. Leave fewer months off the end.")
            options["dates"] = f"{first}-01-01", end.date().isoformat()
        return call(Portfolio.prepare, RecordRef(self.portfolio), ages=self.study_ages, **options)

    def fit(self, **changes: object) -> Call[SurvivalFit]:
        options = (
            self.model_dump(include={"law", "factors", "slopes"})
            | {"trend": self.has_trend}
            | changes
        )
        if options["law"] == "gompertz_makeham":
            options |= self.model_dump(include={"r", "s"})
        return call(mc.fit_survival, self.lives(), **options)

    @property
    def is_simulated(self) -> bool:
        return self.portfolio == SCHEME

    def source_line(self) -> str:
        if self.is_simulated:
            return "Simulated pension scheme. Nobody in it is real."
        return f"{self.extract.name}. Source: {self.extract.records.source}."
