"""A slider's value from what a user types, in the units that the screen shows."""

import re
from typing import Any

from mortality_core import SettingsError
from mortality_core.wording import brief
from mortality_ui.settings.controls import RangeSlider, Slider, Span

Limits = tuple[float, float]


def typed_value(slider: Slider[Any], text: str, limits: Limits) -> float | Span:
    """The value that `text` stands for. Raises SettingsError, with the cure, if there is none."""
    if isinstance(slider, RangeSlider):
        return _span(slider, text, limits)
    if slider.reads:
        return _step_that_reads(slider, text, limits)
    numbers = _numbers_in(text)
    is_whole = isinstance(slider.step, int) and not slider.percent
    if len(numbers) == 1:
        value = round(numbers[0] / 100, 12) if slider.percent else numbers[0]
        if limits[0] <= value <= limits[1] and not (is_whole and value % 1):
            return int(value) if is_whole else value
    kind = "a whole number" if is_whole else "a number"
    raise _refusal(slider, text, f"{kind} {_from_to(slider, limits)}")


def _span(slider: Slider[Any], text: str, limits: Limits) -> Span:
    low, high = limits
    ends = [float(end) for end in re.findall(r"\d+(?:\.\d+)?", text)]
    if len(ends) in (1, 2) and all(low <= end <= high and end % 1 == 0 for end in ends):
        return int(min(ends)), int(max(ends))
    raise _refusal(slider, text, f"the first and the last, within {low}–{high}")


def _step_that_reads(slider: Slider[Any], text: str, limits: Limits) -> float:
    """For a slider with words of its own, the step with those words, or the nearest number."""
    count = round((limits[1] - limits[0]) / slider.step)
    steps = [round(limits[0] + number * slider.step, 9) for number in range(count + 1)]
    words = {step: slider.display(step, limits) for step in steps}
    for step, shown in words.items():
        if shown.casefold() == text.strip().casefold():
            return step
    numbered = {step: found[-1] for step in steps if (found := _numbers_in(words[step]))}
    for typed in _numbers_in(text)[-1:]:
        # Words such as "none" or "at once" stand for the number at their end of the slider.
        if typed in limits and typed not in numbered:
            return typed
        if numbered and min(numbered.values()) <= typed <= max(numbered.values()):
            return min(numbered, key=lambda step: abs(numbered[step] - typed))
    raise _refusal(slider, text, f"a value {_from_to(slider, limits)}")


def _numbers_in(text: str) -> list[float]:
    """The numbers in a text. A comma before three digits parts thousands, unless it follows a
    lone 0. Any other is a decimal point."""
    plain = re.sub(r"(?<=\d),(?=\d{3}(?!\d))(?<!\b0,)", "", text.replace("−", "-"))
    pattern = r"-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
    return [float(each) for each in re.findall(pattern, plain.replace(",", "."))]


def _from_to(slider: Slider[Any], limits: Limits) -> str:
    return f"from {slider.display(limits[0], limits)} to {slider.display(limits[1], limits)}"


def _refusal(slider: Slider[Any], text: str, cure: str) -> SettingsError:
    return SettingsError(f"“{slider.label}” cannot be “{brief(text, 30)}”. Type {cure}.")
