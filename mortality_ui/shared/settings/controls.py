"""Single controls that several pages have, whose limits follow the bar."""

from typing import Unpack

from mortality_ui.settings.controls import Dynamic, Slider, SliderOptions, Toggle
from mortality_ui.shared.settings.selection import AnySelection, Selection

BASES = {"period": "Period", "cohort": "Cohort"}
TRUTH = Toggle[Selection]("Show the true hazard", default=True, shown=lambda s: s.data.simulated)


def age_slider(
    label: str,
    default: Dynamic[int, AnySelection],
    **options: Unpack[SliderOptions[AnySelection]],
) -> Slider[AnySelection]:
    """A slider over the single ages of the bar."""
    return Slider(label, lambda s: s.single_ages, default=default, **options)


def _last_year(s: Selection) -> int:
    return s.years_with_data[1]


def year_slider(
    label: str,
    default: Dynamic[int | None, AnySelection] = _last_year,
    **options: Unpack[SliderOptions[AnySelection]],
) -> Slider[AnySelection]:
    """A slider over the years of the bar, which starts at the last with data."""
    return Slider(label, lambda s: s.years, default=default, **options)
