"""The settings that the start page and the scenes of the tour extend."""

from typing import Any, ClassVar

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.settings.controls import Span
from mortality_ui.shared.settings.selection import Selection
from mortality_ui.shared.settings.smoothing import UNSMOOTHED


class GuidedSettings(Selection):
    """The bar, with fixed choices in place of those that other pages leave to the user."""

    # Spelled out, since no link holds them and a link must keep its meaning.
    smoothing_options: ClassVar[dict[str, Any]] = {"age_bandwidth": 2, "year_bandwidth": 3}

    def smoothed(self) -> Call[mc.Surface]:
        return call(mc.smooth, self.chosen_years, **self.smoothing_options)

    def surfaces(self) -> dict[str, Call[mc.Surface]]:
        if self.smoothing_options == UNSMOOTHED:
            return super().surfaces()
        return super().surfaces() | {"Smoothed": self.smoothed()}

    def nearest_age(self, age: int) -> int:
        """The single age within the bar that is nearest to `age`."""
        return min(max(age, self.single_ages[0]), self.single_ages[1])

    def last_years(self, count: int) -> Span:
        """The last `count` chosen years with data, or as many as there are."""
        first, last = self.years_with_data
        return max(first, last - count + 1), last
