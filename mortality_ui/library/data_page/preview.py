"""What was understood of the staged files, for the user to confirm or put right."""

from collections.abc import Sequence
from typing import Any

from dash import html

import mortality_core as mc
from mortality_core.readers.counts.reading import CountsReading
from mortality_core.readers.parsing.questions import Question, UnansweredError
from mortality_core.wording import counted
from mortality_ui.library.data_page import summary
from mortality_ui.library.data_page.forms import action, banner, bullets, menu, text_box
from mortality_ui.library.data_page.request import DataPageRequest
from mortality_ui.library.data_page.roles import roles_of
from mortality_ui.library.store.formats.data_sets import parts_of
from mortality_ui.library.store.staging import StagedFile
from mortality_ui.shared.settings.selection import SEXES

_MAX_FILES = 12
_QUESTION_LABELS = {
    "exposure": "Measure of exposure",
    "decimal": "Numbers",
    "dash": "A dash means",
    "rates_per": "Rates are",
    "duplicates": "Duplicate cells",
    "age_steps": "The ages are",
    "last_age": "The last age is",
    "sex_codes": "Sex codes",
    "year": "Year",
}


def preview(
    staged: Sequence[StagedFile], reading: CountsReading, request: DataPageRequest
) -> list[Any]:
    """What was understood of deaths and exposures: any question, the result, and the roles."""
    named = reading.by_name()
    parts: list[Any] = []
    if isinstance(reading.error, UnansweredError):
        parts.append(question_banner(reading.error))
    elif reading.error:
        cells = summary.cells_of(getattr(reading.error, "check", None))
        parts.append(banner("bad", html.P(str(reading.error)), *cells))
    parts += [banner("ask", html.P(doubt)) for doubt in reading.warnings]
    # The name of the only file need not start every line.
    start = f"{staged[0].name}, sheet" if len(staged) == 1 else None
    answered = [each for each in reading.questions.values() if each.answer is not None]
    menus = [answer_menu(each, _QUESTION_LABELS[each.option]) for each in answered]
    notes = [*(note for data in reading.populations for note in data.notes), *reading.notes]
    notes = [
        note.replace(start, "Sheet", 1) if start else note
        for note in dict.fromkeys(notes)
        if note not in reading.warnings
    ]
    how_read: list[Any] = []
    if menus or notes:
        how_read = [html.H3("How it was read"), html.Div(menus, className="row"), bullets(notes)]
    parts += _result(named, how_read, request) if named else how_read
    if reading.layouts:
        parts += [html.H3("Columns and their roles")]
        parts += roles_of(reading.layouts, request.subject, bool(reading.error), start)
    return parts


def file_chips(staged: Sequence[StagedFile]) -> html.Div:
    """The waiting files' names, each with a button that removes it."""
    chips: list[Any] = [
        html.Span(
            [
                html.Span(each.name),
                action(
                    "×",
                    "remove",
                    each.name,
                    color="gray",
                    size="compact-xs",
                    **{"aria-label": f"Remove {each.name}"},
                ),
            ],
            className="chip",
        )
        for each in staged[:_MAX_FILES]
    ]
    if len(staged) > _MAX_FILES:
        chips.append(html.Span(f"and {counted(len(staged) - _MAX_FILES, 'more file')}"))
    return html.Div([*chips, action("Discard all", "discard")], className="files")


def question_banner(error: UnansweredError) -> html.Div:
    """The banner that puts a reader's question, with a button for each answer."""
    question = error.question
    if question.choices:
        kind, key = ("role", question.subject) if question.subject else ("option", question.option)
        controls = [
            action(label, kind, key, "default", **{"data-value": str(value)})
            for value, label in question.choices.items()
        ]
    else:
        controls = [
            answer_menu(question, "Year"),
            action("Use this year", "year", variant="default"),
        ]
    cells = summary.cells_of(error.check)
    return banner("ask", html.P(question.text), html.Div(controls, className="row"), *cells)


def answer_menu(question: Question, label: str) -> Any:
    """The control that shows the answer to a question, and can change it."""
    if not question.choices:
        return text_box("year", label, str(question.answer or ""), "year", w=90)
    value = question.answer
    if isinstance(value, dict):
        value = ",".join(f"{code}={sex}" for code, sex in value.items())
    return menu("option", question.option, question.choices, value, label, label=label, w=260)


def _label(name: str, data: mc.Population) -> str:
    """A population in the menu of those read. `name` is empty if there is only one name."""
    sex = SEXES[data.sex or "total"]
    if not name:
        return sex
    return f"{name}, {sex} (see checks)" if data.checks else f"{name}, {sex}"


def _result(
    named: dict[str, list[mc.Population]], how_read: list[Any], request: DataPageRequest
) -> list[Any]:
    """The Keep button, and one population's rates, totals and checks."""
    by_key = {
        f"{number} {data.sex}": (name, data)
        for number, (name, own) in enumerate(named.items())
        for data in own
    }
    shown = request.text("shown") if request.text("shown") in by_key else next(iter(by_key))
    name, data = by_key[shown]
    labels = {
        key: _label(own if len(named) > 1 else "", each) for key, (own, each) in by_key.items()
    }
    extent = summary.extent(parts_of(named[name]))
    if len(named) == 1:
        found = f"Ready to keep: {extent}."
        choice = text_box("name", "Name", request.text("name", name), "keep", w=280)
    else:
        found = (
            f"Ready to keep: {counted(len(named), 'population')}, each as a data set of its own."
        )
        kept = [each for each in request.picked("kept", [*named]) if each in named]
        choice = menu(
            "field",
            "kept",
            {each: each for each in named},
            kept,
            "Populations to keep",
            label="Populations to keep",
        )
    if warnings := [own for own, each in named.items() if any(data.checks for data in each)]:
        which = f", for {len(warnings)} of them" if len(named) > 1 else ""
        found += f" Look at the checks first{which}."
    keep = action("Keep", "keep", variant="filled", size="xs")
    picker = [menu("field", "shown", labels, shown, "Shown", w=260)] if len(by_key) > 1 else []
    left = [
        html.Div([html.H3("Raw death rates"), *picker], className="row spread"),
        summary.surface(data, request.theme),
        *how_read,
    ]
    right = [
        html.H3(f"Totals for {name}, {extent}" if len(named) > 1 else "Totals"),
        summary.totals(named[name]),
        html.H3("Checks"),
        summary.checklist(named[name]),
    ]
    return [
        banner("good", html.P(found), html.Div([choice, keep], className="row")),
        html.Div([html.Div(left), html.Div(right)], className="glance"),
    ]
