"""From a link or the controls to frozen, validated settings."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, Generic, TypeVar
from urllib.parse import urlencode

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from mortality_core import DataError, SettingsError
from mortality_core.wording import brief
from mortality_ui.settings.controls import MAX_TEXT, STORED_ID, Control, Nested, resolved
from mortality_ui.settings.references import references, why_missing

LINK_VERSION = "1"
_MAX_NOTICES = 6


class Settings(BaseModel):
    """Annotate each field with a Control, or with Nested. Fields are settled in order."""

    model_config = ConfigDict(frozen=True, extra="forbid")


S = TypeVar("S", bound=Settings)


@dataclass(frozen=True)
class Entry:
    """One setting as it now stands."""

    control: Control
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
    """Of the setting that names them, if that is known."""
    id: str = ""
    entry: Entry | None = None


@dataclass(frozen=True)
class ResolvedSettings(Generic[S]):
    settings: S
    entries: dict[str, Entry]
    notices: list[str]
    unavailable: Unavailable | None = None
    """If so, `settings` are on other data, and nothing may be shown of them."""

    def query(self) -> str:
        """Every setting spelled out, so that a later change of default cannot change the link."""
        return spelled_out(self.entries)

    def carried_to(self, other: type[Settings], always: Container[str]) -> dict[str, Entry]:
        """What goes along to another page: `always`, and the nested settings that it has too."""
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
    pairs = {key: entry.control.to_text(entry.value) for key, entry in entries.items()}
    return urlencode({"v": LINK_VERSION} | pairs, safe=",:/")


def resolve_settings(
    model: type[S], given: Mapping[str, object], *, from_link: bool, strict: bool = False
) -> ResolvedSettings[S]:
    """A link's bad value gives way to the default. A control's, left behind when other limits
    moved, goes to the nearest that is allowed. Either way there is a notice. When `strict`, as
    for a file that nobody will watch being made, it is refused instead. No other data stand in
    for those that are gone: the result is then `unavailable`."""
    resolver = _Resolver(given, from_link, strict)
    try:
        return resolver.resolve(model)
    except DataError as error:
        if strict:
            raise
        trouble = resolver.blame(error)
        defaults = _Resolver({}, from_link).resolve(model)
        return replace(defaults, notices=[trouble.message], unavailable=trouble)


@dataclass
class _Resolver:
    given: Mapping[str, object]
    from_link: bool
    strict: bool = False
    entries: dict[str, Entry] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    conditions: dict[str, list[Callable[[], bool]]] = field(default_factory=dict)
    """For each control to be shown. They wait until all values are known."""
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
        for key, trouble in self.missing.items():
            entry = self.entries[key]
            if entry.shown:
                trouble = replace(trouble, entry=entry)
                return ResolvedSettings(settings, self.entries, [trouble.message], trouble)
            self.notices.append(
                f"What was chosen as “{entry.control.label}” is not available. "
                "This view does not use it."
            )
        if unknown := sorted(self.given.keys() - self.entries.keys() - {"v"}):
            self._notice(f"This page has no setting {_quoted(', '.join(unknown))}", ": ignored.")
        if len(self.notices) > _MAX_NOTICES:
            rest = len(self.notices) - _MAX_NOTICES + 1
            self.notices[-rest:] = [f"{rest} more settings could not be used either."]
        return ResolvedSettings(settings, self.entries, self.notices)

    def blame(self, error: DataError) -> Unavailable:
        """The setting whose data failed: the last that named any, since limits read those next."""
        for key, trouble in self.missing.items():
            return replace(trouble, entry=self.entries[key])
        for key, entry in reversed(self.entries.items()):
            ids = references(entry.control, entry.value)
            if key in self.given and entry.value in ids:
                return Unavailable(str(error), key, entry.value, entry)
        return Unavailable(str(error))

    def _notice(self, trouble: str, way_round: str) -> None:
        if self.strict:
            raise SettingsError(f"{trouble}. Mend the link, or copy it again from the page.")
        self.notices.append(trouble + way_round)

    def _group(self, model: type[S], prefix: str, nest: Nested, outer: object = None) -> S:
        # Filled field by field, so that limits can use the model's own methods.
        draft = model.model_construct()
        draft.__dict__["outer"] = outer
        for name, kind, mark in _fields(model):
            key = prefix + name
            if isinstance(mark, Nested):
                draft.__dict__[name] = self._group(kind, f"{key}.", mark, draft)
                continue
            domain = mark.domain(draft)
            default = mark.nearest(resolved(mark.default, draft), domain)
            value = draft.__dict__[name] = self._value(key, kind, mark, domain, default)
            place = mark.place if mark.place == "bar" else nest.place or mark.place
            self.entries[key] = Entry(mark, place, value, domain, True, value == default)
            self.conditions[key] = [
                partial(nest.shown, outer, name),
                partial(resolved, mark.shown, draft),
            ]
        return model(**{name: draft.__dict__[name] for name in model.model_fields})

    def _value(self, key: str, kind: Any, control: Control, domain: Any, default: Any) -> Any:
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
        for id in references(control, value) if value else ():
            if message := why_missing(control, id):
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
def _fields(model: type[Settings]) -> list[tuple[str, Any, Control | Nested]]:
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
