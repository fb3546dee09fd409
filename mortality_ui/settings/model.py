"""Settings classes, and how a link or the controls become an instance of one."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, Generic, TypeVar, get_args
from urllib.parse import urlencode

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from mortality_core import DataError, SettingsError
from mortality_core.wording import brief
from mortality_ui.settings.controls import MAX_TEXT, STORED_ID, Control, Nested, evaluate

LINK_VERSION = "1"
PANEL_KEY = "panel"
"""In a link, it names a panel whose tab is to be open. It is no setting, and changes no number."""
_MAX_NOTICES = 6


class Settings(BaseModel):
    """Frozen settings, each field with a control. Fields are resolved in order.

    Declare a field with `SettingOf`. `age: Annotated[int, Slider(...)]` works too, but mypy does
    not look inside `Annotated`.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    @classmethod
    def implied_by(cls, link: Mapping[str, object]) -> Mapping[str, object]:
        """Former defaults on which a link relies, by key. They hold where it gives no value."""
        return {}

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        """Refuse callbacks that mypy has checked against one class, and that would get another."""
        super().__pydantic_init_subclass__(**options)
        own = {base.__name__ for base in cls.__mro__}
        for name, info in cls.model_fields.items():
            expected = [mark.owner for mark in info.metadata if isinstance(mark, SettingOf)]
            if any(isinstance(mark, Nested) for mark in info.metadata):
                expected += _outer_classes(info.annotation)
            if wrong := set(expected) - own:
                raise TypeError(
                    f"{cls.__name__}.{name} is declared for {wrong.pop()}. Name {cls.__name__} or "
                    "one of its bases in SettingOf[...] and NestedSettings[...]."
                )


S = TypeVar("S", bound=Settings)


class NestedSettings(Settings, Generic[S]):
    """A group of settings that is a field of settings of class `S`.

    A browser tab remembers a group that several pages have under the name of its class
    (`view/memory.py`), so do not rename one.
    """

    @property
    def outer(self) -> S:
        """The settings around these. Only the callbacks of controls may read it."""
        outer: S = self.__dict__["outer"]
        return outer


class SettingOf(Generic[S]):
    """Declares the fields of the class `S`, so that mypy checks their callbacks against it.

    ::

        setting = SettingOf["PensionSettings"]()

        class PensionSettings(Selection):
            age: int = setting(Slider("Age", lambda s: s.single_ages))
    """

    def __call__(self, control: Control[S] | Nested[S]) -> Any:
        """A required field with this control, to assign to an annotated name."""
        info = Field()
        info.metadata += [control, self]
        return info

    @property
    def owner(self) -> str:
        """The name of `S`."""
        return _class_name(*get_args(vars(self)["__orig_class__"]))


def _outer_classes(group: Any) -> list[str]:
    """The name of the class that `group` says it is nested in, if it says so."""
    arguments = (getattr(base, "__pydantic_generic_metadata__", {}) for base in group.__mro__)
    return [_class_name(each) for found in arguments for each in found.get("args", ())]


def _class_name(argument: Any) -> str:
    """The name of a type argument, which is a class or its name in quotation marks."""
    name = getattr(argument, "__forward_arg__", argument)
    return name if isinstance(name, str) else str(name.__name__)


@dataclass(frozen=True)
class Entry:
    """One setting as it now stands: its control, its value and what else is allowed."""

    control: Control[Any]
    place: str
    value: Any
    domain: Any
    shown: bool
    is_default: bool


@dataclass(frozen=True)
class Unavailable:
    """Data that a view needs, and that are gone or cannot be read."""

    message: str
    key: str = ""
    """The key of the setting that names them, if that is known."""
    id: str = ""
    entry: Entry | None = None


@dataclass(frozen=True)
class ResolvedSettings(Generic[S]):
    """Valid settings, with the state of each control and notices of what was changed."""

    settings: S
    entries: dict[str, Entry]
    notices: list[str]
    unavailable: Unavailable | None = None
    """If it is set, `settings` are on other data, and nothing may be shown of them."""

    def query(self) -> str:
        """A link's query that spells out every setting, so that a new default cannot change it."""
        return spelled_out(self.entries)

    def carried_to(self, other: type[Settings], always: Container[str]) -> dict[str, Entry]:
        """The entries that go along to another page: `always`, and the groups that it has too."""
        shared = nested_groups(type(self.settings)) & nested_groups(other)
        groups = tuple(f"{name}." for name, _ in shared)
        return {k: e for k, e in self.entries.items() if k in always or k.startswith(groups)}


def nested_groups(model: type[Settings]) -> set[tuple[str, type[Settings]]]:
    """The name and the class of each field that holds other settings."""
    return {(name, kind) for name, kind, mark in _fields(model) if isinstance(mark, Nested)}


def keys_of(model: type[Settings]) -> list[str]:
    """The keys of all of a model's settings, as in a link."""
    keys = []
    for name, kind, mark in _fields(model):
        keys += [f"{name}.{key}" for key in keys_of(kind)] if isinstance(mark, Nested) else [name]
    return keys


def spelled_out(entries: Mapping[str, Entry]) -> str:
    """The query of a link with these entries."""
    pairs = {key: entry.control.to_text(entry.value) for key, entry in entries.items()}
    return urlencode({"v": LINK_VERSION} | pairs, safe=",:/")


def resolve_settings(
    model: type[S], given: Mapping[str, object], *, from_link: bool, strict: bool = False
) -> ResolvedSettings[S]:
    """Make valid settings from the values `given`, by their keys in a link.

    A link's bad value gives way to the default. A control's, left behind when other limits moved,
    goes to the nearest that is allowed. Either way there is a notice. When `strict`, as for a file
    that nobody will watch being made, it is refused instead. No other data stand in for those that
    are gone: the result is then `unavailable`.
    """
    if from_link:
        given = {**model.implied_by(given), **given}
    resolver = _Resolver(given, from_link, strict)
    try:
        return resolver.resolve(model)
    except DataError as error:
        if strict:
            raise
        problem = resolver.find_unavailable(error)
        defaults = _Resolver({}, from_link).resolve(model)
        return replace(defaults, notices=[problem.message], unavailable=problem)


@dataclass
class _Resolver:
    """The state of one call of `resolve_settings`."""

    given: Mapping[str, object]
    from_link: bool
    strict: bool = False
    entries: dict[str, Entry] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    conditions: dict[str, list[Callable[[], bool]]] = field(default_factory=dict)
    """By key, what must hold for the control to be shown. Tested once all values are known."""
    moved: dict[str, str] = field(default_factory=dict)
    missing: dict[str, Unavailable] = field(default_factory=dict)

    def resolve(self, model: type[S]) -> ResolvedSettings[S]:
        if self.given.get("v", LINK_VERSION) != LINK_VERSION:
            self._notice("This link is from a later version", ", so check the settings shown.")
        settings = self._group(model, "", Nested())
        for key, conditions in self.conditions.items():
            if not all(holds() for holds in conditions):
                self.entries[key] = replace(self.entries[key], shown=False)
            elif key in self.moved:
                self.notices.append(self.moved[key])
        for key, problem in self.missing.items():
            entry = self.entries[key]
            if entry.shown:
                problem = replace(problem, entry=entry)
                return ResolvedSettings(settings, self.entries, [problem.message], problem)
            self.notices.append(
                f"What was chosen as “{entry.control.label}” is not available. "
                "This view does not use it."
            )
        if unknown := sorted(self.given.keys() - self.entries.keys() - {"v", PANEL_KEY}):
            self._notice(f"This page has no setting {_quoted(', '.join(unknown))}", ": ignored.")
        if len(self.notices) > _MAX_NOTICES:
            rest = len(self.notices) - _MAX_NOTICES + 1
            self.notices[-rest:] = [f"{rest} more settings could not be used either."]
        return ResolvedSettings(settings, self.entries, self.notices)

    def find_unavailable(self, error: DataError) -> Unavailable:
        """The setting whose data failed: the last that named any, since limits read those next."""
        for key, problem in self.missing.items():
            return replace(problem, entry=self.entries[key])
        for key, entry in reversed(self.entries.items()):
            ids = entry.control.references(entry.value)
            if key in self.given and entry.value in ids:
                return Unavailable(str(error), key, entry.value, entry)
        return Unavailable(str(error))

    def _notice(self, problem: str, remedy: str) -> None:
        if self.strict:
            raise SettingsError(f"{problem}. Mend the link, or copy it again from the page.")
        self.notices.append(problem + remedy)

    def _group(self, model: type[S], prefix: str, nest: Nested[Any], outer: object = None) -> S:
        # Filled field by field, so that limits can use the model's own methods.
        draft = model.model_construct()
        draft.__dict__["outer"] = outer
        for name, kind, mark in _fields(model):
            key = prefix + name
            if isinstance(mark, Nested):
                draft.__dict__[name] = self._group(kind, f"{key}.", mark, draft)
                continue
            domain = mark.domain(draft)
            default = mark.nearest(evaluate(mark.default, draft), domain)
            value = draft.__dict__[name] = self._value(key, kind, mark, domain, default)
            place = mark.place if mark.place == "bar" else nest.place or mark.place
            self.entries[key] = Entry(mark, place, value, domain, True, value == default)
            self.conditions[key] = [
                partial(nest.shown, outer, name),
                partial(evaluate, mark.shown, draft),
            ]
        return model(**{name: draft.__dict__[name] for name in model.model_fields})

    def _value(self, key: str, kind: Any, control: Control[Any], domain: Any, default: Any) -> Any:
        if key not in self.given:
            return default
        raw = self.given[key]
        is_long = len(str(raw)) > MAX_TEXT
        try:
            parts = control.from_text(raw) if isinstance(raw, str) and not is_long else raw
            value = None if is_long else _adapter(kind).validate_python(parts)
        except ValidationError:
            value = None
        is_allowed = value is not None and control.nearest(value, domain) == value
        if is_allowed and not (self.from_link and control.fault(value)):
            return value
        for id in control.references(value) if value else ():
            if message := control.why_missing(id):
                if self.strict:
                    raise SettingsError(message)
                self.missing[key] = Unavailable(message, key, id)
                return control.nearest(value, domain) if isinstance(value, tuple) else default
        advice = f"at most {MAX_TEXT:,} characters" if is_long else control.advice(domain)
        used = default if self.from_link or value is None else control.nearest(value, domain)
        if self.from_link:
            self._notice(
                f"The link’s {key} cannot be {_quoted(raw)}: it must be {advice}",
                f". The default is used: {brief(control.display(used, domain), 100) or 'none'}.",
            )
        elif value is None and isinstance(raw, str):
            self.notices.append(f"“{control.label}” cannot be {_quoted(raw)}: it must be {advice}.")
        else:
            self.moved[key] = (
                f"“{control.label}” is now {control.display(used, domain)}, "
                "to fit the data and the other settings."
            )
        return used


@cache
def _fields(model: type[Settings]) -> list[tuple[str, Any, Control[Any] | Nested[Any]]]:
    return [
        (name, info.annotation, next(m for m in info.metadata if isinstance(m, Control | Nested)))
        for name, info in model.model_fields.items()
    ]


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind, config=ConfigDict(allow_inf_nan=False))


def _quoted(value: object) -> str:
    text = STORED_ID.sub("…", str(value))
    return f"“{text if len(text) <= 40 else text[:40] + '…'}”"
