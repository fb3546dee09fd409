"""The kinds of setting. Each knows its allowed values and its spelling in a link.

A default, a limit or a list of options may be a callback, which is given the settings declared
before it. Whether a control is shown may depend on any. A control is generic in the class of
settings that its callbacks read: see `model.SettingOf`.
"""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Generic, Literal, TypeAlias, TypedDict

from typing_extensions import TypeVar

from mortality_core import SettingsError
from mortality_core.arrays import Span as Span
from mortality_core.arrays import span_of as span_of
from mortality_core.wording import brief

MAX_TEXT = 4000
STORED_ID = re.compile(r"\b(own|lives|histories|table|scale)-[0-9a-f]+\b")
"""The id of something uploaded. It means nothing to a user, and so is in no message."""
T = TypeVar("T")
S = TypeVar("S", contravariant=True, default=object)
"""The settings that a callback is given. Where no class is named, mypy lets it read nothing."""
Dynamic: TypeAlias = T | Callable[[S], T]
"""A value, or a callback that gives it from the settings."""
Value: TypeAlias = str | float | Sequence[object] | None
"""What a setting can hold."""


def evaluate(value: Dynamic[T, S], settings: S) -> T:
    """The value itself or, if it is a callback, what it returns for these settings."""
    return value(settings) if callable(value) else value


class ControlOptions(TypedDict, Generic[S], total=False):
    """The keywords of `Control` that a function which makes a control passes on."""

    place: str
    shown: Dynamic[bool, S]
    hint: str
    replaces: Sequence[str]


class SliderOptions(ControlOptions[S], total=False):
    """The keywords of `Slider` that a function which makes a slider passes on."""

    motion: Literal["play", "replay"] | None
    reads: Callable[[Any], str] | None


@dataclass(frozen=True)
class Control(Generic[S]):
    """The label, default and place of one setting, and the rules for its values."""

    label: str
    _: KW_ONLY
    default: Dynamic[Value, S] = None
    place: str = "main"
    """"bar", "main", one of the page’s folds, or the id of the panel that holds it."""
    shown: Dynamic[bool, S] = True
    hint: str = ""
    replaces: Sequence[str] = ()
    """The keys of the settings that go back to their defaults when the user changes this one."""

    def domain(self, earlier: S) -> Any:
        """What is allowed, given the earlier settings."""
        return None

    def nearest(self, value: Any, domain: Any) -> Any:
        """The allowed value closest to `value`, which is None for no preference."""
        return value

    def advice(self, domain: Any) -> str:
        """The allowed values in words, to follow “it must be”."""
        raise NotImplementedError

    def fault(self, value: Any) -> str:
        """Why a value cannot be used, though it stays in its control to be mended."""
        return ""

    def references(self, value: Any) -> list[str]:
        """The ids of the stored data that a value names."""
        return []

    def why_missing(self, id: str) -> str:
        """A sentence if the visitor does not have the data with this id, and otherwise ""."""
        return ""

    def from_text(self, text: str) -> object:
        """A link's text in parts, for pydantic to convert. None if it is malformed."""
        return text

    def to_text(self, value: Any) -> str:
        """A value as a link spells it."""
        return str(value)

    def display(self, value: Any, domain: Any) -> str:
        """A value as the user reads it."""
        return self.to_text(value)


@dataclass(frozen=True)
class Toggle(Control[S]):
    """A switch."""

    def nearest(self, value: bool | None, domain: None) -> bool:
        return bool(value)

    def advice(self, domain: None) -> str:
        return "true or false"

    def to_text(self, value: bool) -> str:
        return "true" if value else "false"


@dataclass(frozen=True)
class Choice(Control[S]):
    """One value from a menu, or from a row of buttons."""

    options: Dynamic[Mapping[Any, str], S]
    """Labels by value. The first is the default unless another is given."""
    buttons: bool = False
    unlisted: Sequence[str] = field(default=(), kw_only=True)
    """Options that released links may have, and that the menu lists only while they are chosen."""

    def domain(self, earlier: S) -> Mapping[Any, str]:
        return evaluate(self.options, earlier)

    def nearest(self, value: Any, domain: Mapping[Any, str]) -> Any:
        return value if value in domain else next(iter(domain))

    def advice(self, domain: Mapping[Any, str]) -> str:
        listed = [str(value) for value in domain if not STORED_ID.match(str(value))]
        if len(listed) < len(domain):
            listed.append("your own in the menu")
        return "one of " + ", ".join(listed if len(listed) <= 8 else [*listed[:6], "…", listed[-1]])

    def display(self, value: Any, domain: Mapping[Any, str]) -> str:
        return domain[value]


@dataclass(frozen=True)
class Choices(Choice[S]):
    """Several values from a menu."""

    max_items: int = 4

    def nearest(self, value: Any, domain: Mapping[Any, str]) -> tuple[Any, ...]:
        kept = [each for each in dict.fromkeys(value or ()) if each in domain]
        return tuple(kept[: self.max_items])

    def advice(self, domain: Mapping[Any, str]) -> str:
        return f"up to {self.max_items} values, each {super().advice(domain)}"

    def from_text(self, text: str) -> list[str]:
        return [part.replace("%2C", ",") for part in text.split(",") if part]

    def to_text(self, value: tuple[Any, ...]) -> str:
        return ",".join(str(each).replace(",", "%2C") for each in value)

    def display(self, value: tuple[Any, ...], domain: Mapping[Any, str]) -> str:
        return ", ".join(domain[each] for each in value) or "none"


@dataclass(frozen=True)
class Number(Control[S]):
    """A number that is typed in. The default is the lower limit unless another is given."""

    limits: Dynamic[tuple[float, float], S]
    step: float = 1
    percent: bool = False

    def domain(self, earlier: S) -> tuple[float, float]:
        low, high = evaluate(self.limits, earlier)
        return low, max(low, high)

    def nearest(self, value: Any, domain: tuple[float, float]) -> Any:
        return domain[0] if value is None else min(max(value, domain[0]), domain[1])

    def advice(self, domain: tuple[float, float]) -> str:
        kind = "whole number" if self.step == 1 else "number"
        return f"a {kind} from {domain[0]} to {domain[1]}"

    def to_text(self, value: Any) -> str:
        return str(value).removesuffix(".0")

    def display(self, value: Any, domain: tuple[float, float]) -> str:
        return f"{value * 100:g}%".replace("-", "−") if self.percent else self.to_text(value)


@dataclass(frozen=True)
class Slider(Number[S]):
    """A number on a slider."""

    motion: Literal["play", "replay"] | None = None
    """A button under it, which runs it from end to end, or draws a figure's strands again."""
    reads: Callable[[Any], str] | None = None
    """Gives the words that stand for a value on the screen."""

    def display(self, value: Any, domain: tuple[float, float]) -> str:
        return self.reads(value) if self.reads else super().display(value, domain)


@dataclass(frozen=True)
class RangeSlider(Slider[S]):
    """An inclusive span of whole numbers. The default is all of it unless another is given."""

    def nearest(self, value: Any, domain: tuple[float, float]) -> Any:
        if value is None:
            return domain
        first, last = (Slider.nearest(self, end, domain) for end in sorted(value))
        return first, last

    def advice(self, domain: tuple[float, float]) -> str:
        return f"a span within {domain[0]}-{domain[1]}"

    def from_text(self, text: str) -> list[str]:
        ends = text.replace("–", "-").split("-")
        return ends * 2 if len(ends) == 1 else ends

    def to_text(self, value: Span) -> str:
        return f"{value[0]}-{value[1]}"

    def display(self, value: Span, domain: tuple[float, float]) -> str:
        return str(value[0]) if value[0] == value[1] else f"{value[0]}–{value[1]}"


YearWeights = tuple[tuple[int, float], ...]


@dataclass(frozen=True)
class Years(Control[S]):
    """A list of years that is typed in, as in "1919, 1945-1947".

    Its value pairs each year with a weight, which is 0 unless the control is `weighted` and the
    text gives one, as in "2020-2021: 0.5".
    """

    limits: Dynamic[Span, S]
    weighted: bool = False

    def domain(self, earlier: S) -> Span:
        return evaluate(self.limits, earlier)

    def nearest(self, value: Any, domain: Span) -> YearWeights:
        pairs = sorted(dict(value or ()).items())
        return tuple((y, w) for y, w in pairs if domain[0] <= y <= domain[1] and 0 <= w <= 1)

    def example(self, domain: Span) -> str:
        last = domain[1]
        if self.weighted:
            return f"{last - 2}-{last - 1}: 0, {last}: 0.5"
        return f"{domain[0] + 20}, {last - 20}-{last - 19}"

    def advice(self, domain: Span) -> str:
        weights = " with weights from 0 to 1" if self.weighted else ""
        return f"years within {domain[0]}-{domain[1]}{weights}, as in “{self.example(domain)}”"

    def from_text(self, text: str) -> object:
        pairs: dict[int, float] = {}
        for part in filter(None, re.split("[,;]", text.replace("–", "-").replace(" ", ""))):
            found = re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?(?:[:=]([01]?\.\d+|[01]))?", part)
            if not found or (found[3] and not self.weighted):
                return None
            first, last = sorted([int(found[1]), int(found[2] or found[1])])
            pairs |= dict.fromkeys(range(first, last + 1), float(found[3] or 0))
        return sorted(pairs.items())

    def to_text(self, value: YearWeights) -> str:
        parts = []
        for (_, weight), run in itertools.groupby(
            enumerate(value), lambda e: (e[1][0] - e[0], e[1][1])
        ):
            years = [year for _, (year, _) in run]
            span = f"{years[0]}-{years[-1]}" if len(years) > 1 else f"{years[0]}"
            if self.weighted:
                span += f": {weight:.9f}".rstrip("0").rstrip(".")
            parts.append(span)
        return ", ".join(parts)

    def display(self, value: Any, domain: Span) -> str:
        return self.to_text(value) or "none"


@dataclass(frozen=True)
class Text(Control[S]):
    """Text that is pasted in. `read` gives its meaning, or raises SettingsError."""

    read: Callable[[str], object]
    expects: str

    def nearest(self, value: str | None, domain: None) -> str:
        return value or ""

    def advice(self, domain: None) -> str:
        return self.expects

    def fault(self, value: str) -> str:
        try:
            self.read(value)
        except SettingsError as refusal:
            return str(refusal)
        return ""

    def display(self, value: str, domain: None) -> str:
        return brief(value)


@dataclass(frozen=True)
class Column(Generic[S]):
    """One column of `Rows`."""

    heading: str
    options: Dynamic[Sequence[str], S] = ()
    """The values to choose among. With none, the cell is typed in."""
    width: int = 110
    from_row: int = 0
    """Cells above it cannot be edited."""


Cells = tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class Rows(Control[S]):
    """A table of text that is edited in place, and that the page gives a meaning to. In a link,
    tabs and line ends part its cells."""

    columns: Sequence[Column[S]]
    max_items: int
    fixed: bool = False
    """It has exactly `max_items` rows."""

    def domain(self, earlier: S) -> list[Sequence[str]]:
        return [evaluate(column.options, earlier) for column in self.columns]

    def nearest(self, value: Cells | None, domain: object) -> Cells:
        return tuple(map(tuple, value or ()))[: self.max_items]

    def advice(self, domain: object) -> str:
        size = f"{self.max_items} rows of {len(self.columns)} cells"
        return size if self.fixed else f"up to {size}"

    def from_text(self, text: str) -> object:
        rows = [line.split("\t") for line in text.split("\n") if line]
        is_whole = all(len(row) == len(self.columns) for row in rows)
        return rows if is_whole and (len(rows) == self.max_items or not self.fixed) else None

    def to_text(self, value: Cells) -> str:
        return "\n".join("\t".join(row) for row in value)

    def display(self, value: Cells, domain: object) -> str:
        return "; ".join(" | ".join(filter(None, row)) for row in value) or "none"


@dataclass(frozen=True)
class Nested(Generic[S]):
    """The mark of a field that holds `NestedSettings`. Their keys take its name and a dot in
    front."""

    place: str | None = None
    """Where their controls go, other than those of the bar, if not where they usually do."""
    shown: Callable[[S, str], bool] = lambda outer, name: True
    """Given the settings around them and the name of one, whether it may be shown."""
