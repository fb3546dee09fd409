"""All of one view, computed from its link alone."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from mortality_core import DataError
from mortality_ui.catalogue import Held, Source
from mortality_ui.content import Attempts, sentence_of
from mortality_ui.links import Pages, followed
from mortality_ui.page import Chart, Page, Table
from mortality_ui.running.calls import Call
from mortality_ui.running.visit import PendingError, Visit
from mortality_ui.settings.model import Settled, settle

SENTENCE = "sentence"


@dataclass(frozen=True)
class Snapshot:
    page: Page[Any]
    settled: Settled[Any]
    link: str
    """With every setting spelled out."""
    sentence: str
    source: str
    contents: Mapping[str, Chart | Table]
    problems: Mapping[str, str]
    """By panel, why it has no content."""
    calls: Mapping[str, list[Call[object]]]
    """By panel, and for the sentence."""
    visit: Visit = field(repr=False)

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(n for content in self.contents.values() for n in content.notes))

    @property
    def every_call(self) -> list[Call[object]]:
        """Each once, and after those whose results it takes."""
        asked = (each for calls in self.calls.values() for top in calls for each in top.steps())
        return list({each.message(): each for each in asked}.values())

    @property
    def sources(self) -> list[Source]:
        """The whole populations that the view draws on."""
        named = (a for each in self.every_call for a in each.inputs if isinstance(a, Source))
        wholes = (Source(source.population, source.sex) for source in named)
        return list(dict.fromkeys([self.settled.settings.whole, *wholes]))

    @property
    def held(self) -> list[Held]:
        return list(
            dict.fromkeys(a for each in self.every_call for a in each.inputs if isinstance(a, Held))
        )


def take(
    visit: Visit, pages: Pages, link: str, base: str = "", panels: Collection[str] | None = None
) -> Snapshot:
    """`base` is the server's address, if it is known. Raises PendingError while jobs run."""
    page, values = followed(link, pages)
    settled = settle(page.settings, values, from_link=True, strict=True)
    settings, parts = settled.settings, Attempts()
    work = {
        p.id: p.build
        for p in page.panels
        if (p.shown(settings) if panels is None else p.id in panels)
    }
    found: dict[str, Any] = {}
    calls = {}
    for part, build in (work | {SENTENCE: partial(sentence_of, page)}).items():
        visit.answered = []
        if (content := parts.attempt(part, partial(build, settings))) is not None:
            found[part], calls[part] = content, visit.answered
    visit.answered = []
    if parts.waiting:
        raise PendingError(parts.jobs, parts.delay)
    sentence = found.pop(SENTENCE, None) or parts.problems.pop(SENTENCE)
    if work and not found:
        raise DataError(next(iter(parts.problems.values())))
    full = f"{base}{page.path}?{settled.query()}"
    return Snapshot(
        page, settled, full, sentence, settings.source_line(), found, parts.problems, calls, visit
    )
