"""The settings of a study of life histories."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import catalogue
from mortality_ui.library.catalogue import STUDY, STUDY_WITH_ILL, RecordRef
from mortality_ui.library.store.formats.records import HISTORIES
from mortality_ui.settings.controls import Choice, RangeSlider, Slider, Span
from mortality_ui.settings.model import NestedSettings, SettingOf
from mortality_ui.shared.settings.data_choices import RecordChoice
from mortality_ui.shared.settings.menus import FIXED_LAW_LABELS
from mortality_ui.shared.settings.selection import SEXES

if TYPE_CHECKING:
    from .controls import MultiStateControls  # noqa: F401 (the class below names it in quotes)


KERNEL, RATES = "kernel", "occurrence_exposure"
"""Two of the methods of `mc.intensities`."""
METHODS = FIXED_LAW_LABELS | {
    "constant": "Constant",
    KERNEL: "Kernel",
    RATES: "Age groups",
}
ALL, NONE = "all", "-"


def _extent(s: "Study") -> Span:
    """The whole ages between which lives were observed."""
    entry, leaving = s.whole.columns[2:]
    return math.floor(entry.min()), math.ceil(leaving.max())


def _default_age(s: "Study") -> int:
    """An age by which enough lives have joined the state."""
    stays = s.whole.stays
    entries = stays["entry_age"][stays["from_state"] == s.state]
    return int(round(entries.quantile(0.15) / 5) * 5)


def _on(step: str) -> Callable[["Study"], bool]:
    return lambda s: s.outer.step == step


setting = SettingOf["Study"]()


class Study(NestedSettings["MultiStateControls"]):
    """Which histories are studied, and how their intensities are estimated."""

    histories: str = setting(
        RecordChoice(
            "Histories",
            lambda _: catalogue().record_labels(HISTORIES),
            place="bar",
            unlisted=[STUDY_WITH_ILL],
        )
    )
    sex: str = setting(
        Choice(
            "Lives",
            lambda s: {ALL: "All"} | {sex: SEXES[sex] for sex in s.whole.sexes},
            buttons=True,
            shown=lambda s: len(s.whole.sexes) > 1,
        )
    )
    ages: Span = setting(RangeSlider("Exact ages", _extent))
    transition: str = setting(
        Choice("Transition", lambda s: {n: n for n in s.names}, shown=_on("estimate"))
    )
    band: int = setting(Slider("Years in a group", (1, 20), default=5, place="estimates"))
    method: str = setting(Choice("Estimate by", METHODS, place="estimates"))
    bandwidth: float = setting(
        Slider(
            "Bandwidth",
            (1, 30),
            default=8,
            step=0.5,
            place="estimates",
            shown=lambda s: s.method == KERNEL,
        )
    )
    state: str = setting(
        Choice("Follow a life in", lambda s: {a: a for a, _ in s.whole.transitions})
    )
    age: int = setting(
        Slider("From age", lambda s: (s.ages[0], s.ages[1] - 1), default=_default_age)
    )
    without: str = setting(
        Choice(
            "Remove the cause",
            lambda s: {NONE: "No cause"} | {b: b for b in s.causes if len(s.causes) > 1},
            default=lambda s: s.causes[-1],
            place="removal",
        )
    )

    @property
    def whole(self) -> mc.Histories:
        """All of the histories, loaded for labels and limits."""
        found = catalogue().load_record(RecordRef(self.histories))
        assert isinstance(found, mc.Histories)
        return found

    @property
    def names(self) -> list[str]:
        """The names of the transitions that occur."""
        return [mc.StateModel.transition_name(*each) for each in self.whole.transitions]

    @property
    def causes(self) -> list[str]:
        """The states that a life moves to from the chosen one."""
        return [target for source, target in self.whole.transitions if source == self.state]

    @property
    def is_simulated(self) -> bool:
        return self.histories in (STUDY, STUDY_WITH_ILL)

    def chosen(self) -> RecordRef | Call[mc.Histories]:
        """The histories of the chosen sex and ages."""
        cuts: dict[str, object] = {} if self.sex == ALL else {"sex": self.sex}
        cuts |= {} if self.ages == _extent(self) else {"ages": self.ages}
        return (
            call(mc.Histories.select, RecordRef(self.histories), **cuts)
            if cuts
            else RecordRef(self.histories)
        )

    def estimates(self, method: str = "") -> Call[mc.Intensities]:
        method = method or self.method
        own = self.model_dump(include={RATES: {"band"}, KERNEL: {"bandwidth"}}.get(method, set()))
        return call(mc.intensities, self.chosen(), method=method, **own)

    def source_line(self) -> str:
        if self.is_simulated:
            return "Simulated illness study. Nobody in it is real."
        who = "" if self.sex == ALL else f", {SEXES[self.sex].lower()}"
        return f"{self.whole.name}{who}. Source: {self.whole.source}."
