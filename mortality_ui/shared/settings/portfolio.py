"""Which portfolio, how it is prepared, and the model fitted to it."""

import pandas as pd

import mortality_core as mc
from mortality_core.portfolio import sample
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import catalogue
from mortality_ui.library.catalogue import SCHEME, RecordRef
from mortality_ui.library.store.formats.records import LIVES
from mortality_ui.settings.controls import Choice, Choices, RangeSlider, Slider, Span, Toggle
from mortality_ui.settings.model import SettingOf, Settings
from mortality_ui.shared.settings.data_choices import RecordChoice
from mortality_ui.shared.settings.menus import LAW_LABELS


def factors_of(s: "Scheme") -> dict[str, str]:
    """The factors to choose among. The size band is one only if there are several bands."""
    sized = s.size_bands > 1 and s.extract.has_amounts
    return {
        name: name
        for name in s.extract.factors
        if sized or name != s.extract.factors[-1] or not s.extract.has_amounts
    }


def _keys(s: "Scheme") -> dict[str, str]:
    """The identifiers on which duplicates can be matched."""
    return {key: key for key in s.extract.match_keys}


setting = SettingOf["Scheme"]()


class Scheme(Settings):
    """A portfolio, its preparation and its survival model.

    The defaults clean up the simulated scheme, and leave a user's own as it is.
    """

    portfolio: str = setting(
        RecordChoice("Portfolio", lambda _: catalogue().record_labels(LIVES), place="bar")
    )
    study_ages: Span = setting(RangeSlider("Exact ages", lambda s: s.extract.extent[0]))
    study_years: Span = setting(
        RangeSlider(
            "Years studied", lambda s: s.extract.extent[1], shown=lambda s: s.extract.has_years
        )
    )
    months_off: int = setting(
        Slider(
            "Months left off the end",
            (0, 24),
            default=lambda s: 3 if s.is_simulated else 0,
            shown=lambda s: s.extract.has_years,
            hint="The latest deaths are often not yet reported.",
        )
    )
    match_on: tuple[str, ...] = setting(
        Choices(
            "Duplicates share birth, sex and",
            _keys,
            max_items=8,
            default=lambda s: s.extract.default_match_on,
            shown=lambda s: bool(_keys(s)),
        )
    )
    reject_heaped_births: bool = setting(
        Toggle(
            "Reject heaped birth dates",
            default=lambda s: s.is_simulated,
            shown=lambda s: s.extract.records.is_dated,
        )
    )
    revaluation: float = setting(
        Slider(
            "Pension increases",
            lambda s: (0, 0.1 if s.extract.has_years else 0.0),
            default=lambda s: sample.INCREASES if s.is_simulated else 0.0,
            step=0.0025,
            percent=True,
            shown=lambda s: s.extract.has_amounts and s.extract.has_years,
            hint="To revalue the pensions of those who have died or left.",
        )
    )
    size_bands: int = setting(
        Slider(
            "Size bands",
            (1, 10),
            default=3,
            shown=lambda s: s.extract.has_amounts,
        )
    )
    law: str = setting(Choice("Law", LAW_LABELS))
    r: int = setting(
        Slider(
            "GM: terms outside, r",
            (0, 3),
            default=1,
            shown=lambda s: mc.LAWS[s.law].takes_orders,
        )
    )
    s: int = setting(
        Slider(
            "GM: terms inside, s",
            (2, 5),
            default=3,
            shown=lambda s: mc.LAWS[s.law].takes_orders,
        )
    )
    factors: tuple[str, ...] = setting(
        Choices("Factors", factors_of, max_items=8, default=lambda s: [*factors_of(s)][:3])
    )
    slopes: tuple[str, ...] = setting(
        Choices(
            "Factors that vary with age",
            lambda s: {f: f for f in s.factors},
            max_items=8,
        )
    )
    trend: bool = setting(
        Toggle(
            "Time trend",
            default=lambda s: s.is_simulated,
            shown=lambda s: s.extract.has_years,
        )
    )

    @property
    def extract(self) -> mc.Portfolio:
        """The portfolio as first prepared, loaded for labels and limits."""
        found = catalogue().load_record(RecordRef(self.portfolio))
        assert isinstance(found, mc.Portfolio)
        return found

    @property
    def has_sexes(self) -> bool:
        return "sex" in self.extract.factors

    @property
    def has_trend(self) -> bool:
        return self.trend and self.extract.has_years

    def lives(self) -> Call[mc.Portfolio]:
        """The portfolio, prepared as these settings say."""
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
                raise mc.DataError("No time is left to study. Lower “Months left off the end”.")
            options["dates"] = f"{first}-01-01", end.date().isoformat()
        return call(
            mc.Portfolio.prepare, RecordRef(self.portfolio), ages=self.study_ages, **options
        )

    def fit(self, **changes: object) -> Call[mc.SurvivalFit]:
        """The survival model, with `changes` to the keywords of `mc.fit_survival`."""
        options = (
            self.model_dump(include={"law", "factors", "slopes"})
            | {"trend": self.has_trend}
            | changes
        )
        if mc.LAWS[str(options["law"])].takes_orders:
            options |= self.model_dump(include={"r", "s"})
        return call(mc.fit_survival, self.lives(), **options)

    @property
    def is_simulated(self) -> bool:
        return self.portfolio == SCHEME

    def source_line(self) -> str:
        if self.is_simulated:
            return "Simulated pension scheme. Nobody in it is real."
        return f"{self.extract.name}. Source: {self.extract.source}."
