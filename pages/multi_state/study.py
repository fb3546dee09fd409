"""The settings of a study: which histories, and how their intensities are estimated."""

import math
from typing import Annotated, Any

import mortality_core as mc
from mortality_core.arrays import Span
from mortality_core.data.histories import Histories, move_name
from mortality_core.laws.formulas import FIXED
from mortality_core.multistate.intensities import KERNEL, RATES, Intensities
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import catalogue
from mortality_ui.library.catalogue import STUDY, RecordRef
from mortality_ui.library.store.records import HISTORIES
from mortality_ui.settings.controls import Choice, RangeSlider, Slider
from mortality_ui.settings.model import Settings
from mortality_ui.shared.settings.selection import SEXES

METHODS = {law: formula.label for law, formula in FIXED.items()} | {
    "constant": "Constant",
    KERNEL: "Kernel",
    RATES: "Age groups",
}
ALL, NONE = "all", "-"


def _extent(s: Any) -> Span:
    entry, leaving = s.whole.columns[2:]
    return math.floor(entry.min()), math.ceil(leaving.max())


def _usual_age(s: Any) -> int:
    """Where enough lives have joined."""
    stays = s.whole.stays
    entries = stays["entry_age"][stays["from_state"] == s.state]
    return int(round(entries.quantile(0.15) / 5) * 5)


def _on(step: str) -> Any:
    return lambda s: s.outer.step == step


class Study(Settings):
    histories: Annotated[
        str, Choice("Histories", lambda s: catalogue().held_labels(HISTORIES), place="bar")
    ]
    sex: Annotated[
        str,
        Choice(
            "Lives",
            lambda s: {ALL: "All"} | {sex: SEXES[sex] for sex in s.whole.sexes},
            buttons=True,
            shown=lambda s: len(s.whole.sexes) > 1,
        ),
    ]
    ages: Annotated[Span, RangeSlider("From and to exact age", _extent)]
    transition: Annotated[
        str, Choice("Transition", lambda s: {n: n for n in s.names}, shown=_on("estimate"))
    ]
    band: Annotated[int, Slider("Years in a group", (1, 20), default=5, shown=_on("estimate"))]
    method: Annotated[str, Choice("Estimate by", METHODS, place="estimates")]
    bandwidth: Annotated[
        float,
        Slider(
            "Bandwidth",
            (1, 30),
            default=8,
            step=0.5,
            place="estimates",
            shown=lambda s: s.method == KERNEL,
        ),
    ]
    state: Annotated[
        str, Choice("Follow a life in", lambda s: {a: a for a, _ in s.whole.transitions})
    ]
    age: Annotated[
        int, Slider("From age", lambda s: (s.ages[0], s.ages[1] - 1), default=_usual_age)
    ]
    without: Annotated[
        str,
        Choice(
            "Remove the cause",
            lambda s: {NONE: "No cause"} | {b: b for b in s.causes if len(s.causes) > 1},
            default=lambda s: s.causes[-1],
            shown=_on("competing"),
        ),
    ]

    @property
    def whole(self) -> Histories:
        """For labels and limits."""
        found = catalogue().held(RecordRef(self.histories))
        assert isinstance(found, Histories)
        return found

    @property
    def names(self) -> list[str]:
        return [move_name(*each) for each in self.whole.transitions]

    @property
    def causes(self) -> list[str]:
        return [target for source, target in self.whole.transitions if source == self.state]

    @property
    def is_simulated(self) -> bool:
        return self.histories == STUDY

    def chosen(self) -> RecordRef | Call[Histories]:
        cuts: dict[str, object] = {} if self.sex == ALL else {"sex": self.sex}
        cuts |= {} if self.ages == _extent(self) else {"ages": self.ages}
        return (
            call(Histories.select, RecordRef(self.histories), **cuts)
            if cuts
            else RecordRef(self.histories)
        )

    def estimates(self, method: str = "") -> Call[Intensities]:
        method = method or self.method
        own = self.model_dump(include={RATES: {"band"}, KERNEL: {"bandwidth"}}.get(method, set()))
        return call(mc.intensities, self.chosen(), method=method, **own)

    def source_line(self) -> str:
        if self.is_simulated:
            return "Simulated illness study. Nobody in it is real."
        who = "" if self.sex == ALL else f", {SEXES[self.sex].lower()}"
        return f"{self.whole.name}{who}. Source: {self.whole.source}."
