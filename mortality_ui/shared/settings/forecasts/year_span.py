"""A control for a few consecutive years, which would put a range slider's handles on each other."""

from dataclasses import dataclass
from typing import Any

from mortality_ui.settings.controls import RangeSlider, S, Span, Years


@dataclass(frozen=True)
class YearSpan(Years[S]):
    """One span of years that is typed in, as in "2020-2022". Its value is the first and last."""

    def nearest(self, value: Any, domain: Span) -> Any:
        return RangeSlider(self.label, domain).nearest(value, domain)

    def example(self, domain: Span) -> str:
        return self.to_text((max(domain[1] - 2, domain[0]), domain[1]))

    def advice(self, domain: Span) -> str:
        return f"a year or a span within {domain[0]}-{domain[1]}, as in “{self.example(domain)}”"

    def from_text(self, text: str) -> object:
        ends = text.replace("–", "-").replace(" ", "").split("-")
        return ends * 2 if len(ends) == 1 else ends

    def to_text(self, value: Any) -> str:
        first, last = value
        return str(first) if first == last else f"{first}-{last}"
