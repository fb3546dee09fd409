"""All of one view, computed from its link alone."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, TypeVar

from mortality_core import DataError
from mortality_ui.execution.calls import Call
from mortality_ui.execution.context import PendingError, RequestContext
from mortality_ui.exports.cautions import warnings_of
from mortality_ui.exports.usage import watched
from mortality_ui.library.catalogue import PopulationRef, RecordRef
from mortality_ui.page import Chart, Page, Panel, Table
from mortality_ui.settings.model import ResolvedSettings, resolve_settings
from mortality_ui.view.content import Attempts, sentence_of
from mortality_ui.view.links import Pages, parse_link

SENTENCE = "sentence"
T_co = TypeVar("T_co", covariant=True)
T = TypeVar("T")


@dataclass(frozen=True)
class Recorded(Generic[T_co]):
    """A part of a view, with what went into it."""

    value: T_co
    calls: Sequence[Call[object]]
    keys: set[str]
    """Of the settings that it read."""


def recorded(
    context: RequestContext, resolved: ResolvedSettings[Any], build: Callable[[Any], T]
) -> Recorded[T]:
    """Build one part of a view, and note the calls that it makes and the settings that it reads."""
    keys: set[str] = set()
    calls = context.calls_made = []
    try:
        return Recorded(build(watched(resolved.settings, keys)), calls, keys)
    finally:
        context.calls_made = []


def every_step(calls: Iterable[Call[object]]) -> list[Call[object]]:
    """The calls and those inside them: each once, and after those whose results it takes."""
    return list({each.message(): each for top in calls for each in top.steps()}.values())


@dataclass(frozen=True)
class Snapshot:
    """A view's sentence and panels, with what went into each. Every export is made from one."""

    page: Page[Any]
    resolved: ResolvedSettings[Any]
    link: str
    """With every setting spelled out."""
    sentence: str
    source: str
    order: Sequence[str]
    """Of the panels that were asked for, whether they have contents or problems."""
    contents: Mapping[str, Chart | Table]
    problems: Mapping[str, str]
    """By panel, why it has no content."""
    calls: Mapping[str, Sequence[Call[object]]]
    """The calls made by each panel, and by the sentence."""
    keys: Mapping[str, set[str]]
    """Likewise, the settings that were read."""
    warnings: Mapping[str, list[str]]
    """Likewise, what must be said wherever the numbers go."""
    context: RequestContext = field(repr=False)

    @property
    def panels(self) -> list[Panel[Any]]:
        known = {panel.id: panel for panel in (*self.page.appendix, *self.page.panels)}
        return [known[id] for id in self.order]

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(n for content in self.contents.values() for n in content.notes))

    @property
    def every_warning(self) -> list[str]:
        return list(dict.fromkeys(each for part in self.warnings.values() for each in part))

    @property
    def main_warnings(self) -> list[str]:
        """The warnings of the first figure, which is what the page is about."""
        return self.warnings.get(self.order[0], []) if self.order else []

    @property
    def every_key(self) -> set[str]:
        return {key for part in self.keys.values() for key in part}

    @property
    def every_call(self) -> list[Call[object]]:
        return every_step(each for calls in self.calls.values() for each in calls)

    @property
    def sources(self) -> list[PopulationRef]:
        """The whole populations that the view draws on, the bar's first."""
        calls, bar = self.every_call, self.resolved.settings.whole
        references = (a for each in calls for a in each.inputs if isinstance(a, PopulationRef))
        wholes = dict.fromkeys(
            PopulationRef(source.population, source.sex) for source in references
        )
        # A figure of plain counts makes no call.
        return sorted(wholes, key=lambda source: source != bar) if calls else [bar]

    @property
    def records(self) -> list[RecordRef]:
        """The portfolios, histories, tables and scales that the view draws on."""
        return list(
            dict.fromkeys(
                a for each in self.every_call for a in each.inputs if isinstance(a, RecordRef)
            )
        )


def take_snapshot(
    context: RequestContext,
    pages: Pages,
    link: str,
    base: str = "",
    panels: Collection[str] | None = None,
) -> Snapshot:
    """The snapshot of a link: of all of its page, or of those `panels`.

    `base` is the server's address, if it is known. Raises PendingError while jobs run.
    """
    page, values = parse_link(link, pages)
    resolved = resolve_settings(page.settings, values, from_link=True, strict=True)
    settings, parts = resolved.settings, Attempts()
    shown = [p for p in page.panels if p.shown(settings)]
    if panels is None:
        needed, extra = shown, [p for p in page.appendix if p.shown(settings)]
    else:
        needed = [p for p in (*page.panels, *page.appendix) if p.id in panels]
        # A table of rates has no panel, and takes its warnings from the main figure.
        extra = [] if needed else shown[:1]
    work: dict[str, Callable[[Any], Any]] = {p.id: p.build for p in (*needed, *extra)}
    found: dict[str, Recorded[Any]] = {}
    for name, build in (work | {SENTENCE: partial(sentence_of, page)}).items():
        if part := parts.attempt(name, partial(recorded, context, resolved, build)):
            found[name] = part
    if parts.waiting:
        raise PendingError(parts.jobs, parts.delay)
    contents = {name: part.value for name, part in found.items()}
    sentence = contents.pop(SENTENCE, None) or parts.problems.pop(SENTENCE)
    if needed and not any(p.id in contents for p in needed):
        raise DataError(next(iter(parts.problems.values())))
    return Snapshot(
        page,
        resolved,
        f"{base}{page.path}?{resolved.query()}",
        sentence,
        settings.source_line(),
        [*work],
        contents,
        parts.problems,
        {name: part.calls for name, part in found.items()},
        {name: part.keys for name, part in found.items()},
        {
            name: warnings_of(
                map(context.result, every_step(part.calls)), getattr(part.value, "notes", ())
            )
            for name, part in found.items()
        },
        context,
    )


def panel_on_screen(pages: Pages, link: str, wanted: str) -> str:
    """The panel `wanted` or, if the link's settings hide it, the first that they show."""
    page, values = parse_link(link, pages)
    settings = resolve_settings(page.settings, values, from_link=True, strict=True).settings
    shown = [panel.id for panel in page.panels if panel.shown(settings)]
    return wanted if wanted in shown else shown[0]
