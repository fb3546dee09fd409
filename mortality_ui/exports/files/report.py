"""One HTML file that needs nothing else: of a whole page, or of the pinned views."""

from collections.abc import Sequence
from functools import cache
from importlib import resources
from typing import Any

import jinja2
import orjson
from markupsafe import Markup

from mortality_core import DataError, SettingsError
from mortality_ui.execution.context import PendingError, RequestContext
from mortality_ui.exports import record
from mortality_ui.exports.cautions import without_warnings
from mortality_ui.exports.files.pins import Pin
from mortality_ui.exports.files.script import script
from mortality_ui.exports.labels import run_mark, settings_in_words
from mortality_ui.exports.snapshot import Snapshot, panel_on_screen, take_snapshot
from mortality_ui.figures.drawing import Look
from mortality_ui.figures.number_format import NumberFormat
from mortality_ui.page import Chart, Panel, Table
from mortality_ui.text.glossary import terms_in
from mortality_ui.text.prose import MARKDOWN
from mortality_ui.view.links import Pages

_MAX_HEIGHT = 380


def page_report(view: Snapshot) -> str:
    """The report of a whole page, with its method, settings and script."""
    appendix = {
        "method": Markup(MARKDOWN.render(view.page.method)),
        "sections": record.settings_sections(view, view.every_key),
        "script": script(view),
        "seed": record.seeds(view),
    }
    return _render(view.page.question, [_view_context(view, "") | appendix])


def pins_report(
    context: RequestContext, pages: Pages, pins: Sequence[Pin], base: str
) -> tuple[str, list[str], list[str]]:
    """The report, why some pins have only a reason in it, and the warnings of the rest."""
    if not pins:
        raise DataError("There are no pins. Press Pin on a page first.")
    views: list[dict[str, Any]] = []
    pending: list[PendingError] = []
    warnings: list[str] = []
    for pin in pins:
        try:
            # A stored pin may name a figure of another step than its link's.
            panel = panel_on_screen(pages, pin.link, pin.panel)
            view = take_snapshot(context, pages, pin.link, base, [panel])
            settings = settings_in_words(view, view.keys[panel])
            views.append(_view_context(view, pin.title) | {"settings": settings})
            warnings += [f"“{pin.title}”. {warning}" for warning in view.warnings[panel]]
        except PendingError as error:
            pending.append(error)
        except (DataError, SettingsError) as refusal:
            views.append({"title": pin.title, "problem": str(refusal), "link": base + pin.link})
    if pending:
        raise PendingError.of_all(pending)
    problems = [f"“{v['title']}” cannot be shown. {v['problem']}" for v in views if "problem" in v]
    return _render("Pinned views", views), problems, warnings


def _view_context(view: Snapshot, title: str) -> dict[str, Any]:
    """What the template needs of one view."""
    notes_shown: set[str] = set()
    panels = []
    for panel in view.panels:
        if content := view.contents.get(panel.id):
            warnings = view.warnings[panel.id]
            notes = [n for n in without_warnings(content.notes, warnings) if n not in notes_shown]
            notes_shown.update(notes)
            texts = {"title": content.title, "caption": content.caption, "notes": notes}
            panels.append(texts | {"warnings": warnings} | _body(panel, content))
        else:
            panels.append({"title": "Not available", "caption": view.problems[panel.id]})
    return {
        "title": title,
        "sentence": view.sentence,
        "source": view.source,
        "link": view.link,
        "run": run_mark(view),
        "panels": panels,
        "data": record.data_section(view),
    }


def _body(panel: Panel[Any], content: Chart | Table) -> dict[str, Any]:
    """What the template needs to draw a panel's figure or table."""
    if isinstance(content, Chart):
        height = min(panel.height or _MAX_HEIGHT, _MAX_HEIGHT)
        figure = content.figure.finished(Look(), height)
        text = orjson.dumps(figure, option=orjson.OPT_SERIALIZE_NUMPY).decode()
        # No "<" is left to end the script element that holds it.
        return {"figure": Markup(text.replace("<", "\\u003c")), "height": height}
    numbers = content.numbers()
    rows = list(numbers.rows())
    formats = NumberFormat.of_columns(numbers, list(zip(*rows, strict=True)))
    cells = [[f.text(value) for f, value in zip(formats, row, strict=True)] for row in rows]
    return {"headings": numbers.headings, "rows": cells}


def _render(title: str, views: list[dict[str, Any]]) -> str:
    texts = [view.get("sentence", "") for view in views]
    for panel in (panel for view in views for panel in view.get("panels", ())):
        texts += [panel["title"], panel["caption"], *panel.get("notes", ())]
    terms = {about: text[start:end] for text in texts for start, end, about in terms_in(text)}
    return _template().render(
        title=title,
        views=views,
        made_with=record.made_with(),
        terms=sorted((term[0].upper() + term[1:], about) for about, term in terms.items()),
        plotly=Markup(_packaged_text("plotly", "package_data", "plotly.min.js")),
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(_packaged_text("mortality_ui.exports.files", "report.html"))


def _packaged_text(package: str, *path: str) -> str:
    return resources.files(package).joinpath(*path).read_text(encoding="utf-8")
