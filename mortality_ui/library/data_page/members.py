"""On the Data page: previews of member extracts and life histories, and links to what is kept."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from dash import dcc, get_relative_path, html

import mortality_core as mc
from mortality_core.readers.formats.detection import read_sheets
from mortality_core.readers.formats.files import File
from mortality_core.readers.formats.sheet import Budget
from mortality_core.readers.parsing.questions import Answers, ReadLog, UnansweredError
from mortality_core.readers.records import history_columns as stays
from mortality_core.readers.records.columns import RecordLayout, layout_of
from mortality_core.readers.records.extract_answers import ROLES
from mortality_core.readers.records.extracts import LivesReading
from mortality_core.readers.records.histories import HistoriesReading
from mortality_core.readers.tables.xtbml import is_xml
from mortality_core.wording import brief, counted, listed, runs
from mortality_ui.library.data_page.forms import (
    action,
    banner,
    bullets,
    menu,
    text_box,
)
from mortality_ui.library.data_page.preview import answer_menu, question_banner
from mortality_ui.library.data_page.request import DataPageRequest
from mortality_ui.library.data_page.tables import first_for
from mortality_ui.library.data_page.tables import tables_preview as tables_preview
from mortality_ui.library.store.formats.records import HISTORIES, LIVES, TABLE, RecordItem

HOLDS = {
    "counts": "Deaths and exposures",
    "lives": "One row for each member",
    "histories": "Life histories, by state",
    "tables": "Standard tables",
}
_QUESTION_LABELS = {
    "date_order": "Dates",
    "century": "Unclear years of birth",
    "dead": "Status",
    "censored": "Still in the state",
    "sex_codes": "Sex codes",
    "decimal": "Numbers",
    "sheet": "The extract",
}
_SAMPLE_BYTES, _MAX_FILES_SAMPLED, _ROWS_SHOWN = 2**16, 3, 4


def what_they_hold(files: Sequence[File]) -> str:
    """The key of HOLDS that a first look at the files suggests. The user can overrule it."""
    if all(map(is_xml, files)):
        return "tables"
    kinds = map(_kind_of_records, files if len(files) <= _MAX_FILES_SAMPLED else ())
    return next(filter(None, kinds), "counts")


def _kind_of_records(file: File) -> str:
    """ "lives" or "histories" if the file's start looks like those, and otherwise empty."""
    head = file.head(_SAMPLE_BYTES)
    if len(head) == _SAMPLE_BYTES and not head.startswith((b"PK", b"\xd0\xcf", b"PAR1")):
        lines = head[: head.rfind(b"\n") + 1]
        file = replace(file, open=lambda: io.BytesIO(lines), size=0)
    try:
        layouts = [
            layout_of(sheet, {}) for sheet in read_sheets(file, ReadLog(Answers()), Budget())
        ]
    except (mc.DataError, mc.SettingsError):
        return ""
    if any(stays.holds_histories(stays.history_layout(each.sheet, {})) for each in layouts):
        return "histories"
    is_extract = any(each.holds_lives and each.having("status", "death") for each in layouts)
    return "lives" if is_extract else ""


def _ready_banner(text: str, name: str, request: DataPageRequest) -> Any:
    box = text_box("name", "Name", request.text("name", name), "keep", w=280)
    keep = action("Keep", "keep", variant="filled", size="xs")
    return banner("good", html.P(text), html.Div([box, keep], className="row"))


def lives_preview(reading: LivesReading, request: DataPageRequest) -> list[Any]:
    """What was understood of a member extract, with its faults."""
    parts = []
    if records := reading.records:
        faults = records.table["fault"].value_counts().drop("")
        text = (
            f"Ready to keep: {counted(len(records.table), 'record')}, of which {faults.sum():,} "
            "have a fault. Names, postcodes and identifiers become keys that cannot be read back, "
            "and your file is then deleted."
        )
        parts.append(_ready_banner(text, records.name, request))
        parts.append(bullets([f"{fault}: {count:,}." for fault, count in faults.items() if count]))
    groups = [f"Groups were found for {counted(len(reading.look_up), 'postcode')}."]
    return parts + _how_read(reading, ROLES, groups if reading.look_up else [])


def histories_preview(reading: HistoriesReading, request: DataPageRequest) -> list[Any]:
    """What was understood of life histories, with their moves and problems."""
    parts = []
    if histories := reading.histories:
        text = (
            f"Ready to keep: {counted(len(histories.stays), 'stay')} of "
            f"{histories.stays['life'].nunique():,} lives. Identifiers are replaced by numbers, "
            "and your file is then deleted."
        )
        lines = [
            f"{name}: {counted(n, 'move')}." for name, n in histories.summary()["moves"].items()
        ]
        groups = histories.problems.groupby(["problem", "kept"], observed=True)
        lines += [
            f"{problem}. {'Kept' if kept else 'Left out'}: {'rows' if len(own) > 1 else 'row'} "
            f"{runs(own.index)}."
            for (problem, kept), own in groups
        ]
        parts += [_ready_banner(text, histories.name, request), bullets(lines, 100)]
    return parts + _how_read(reading, stays.ROLES, [])


def _how_read(
    reading: LivesReading | HistoriesReading, roles: Mapping[str, str], more_notes: list[str]
) -> list[Any]:
    """Any open question or error, the answers so far, the notes, and the columns' roles."""
    parts: list[Any] = []
    questions = reading.log.questions
    if isinstance(reading.error, UnansweredError):
        parts.append(question_banner(reading.error))
    elif reading.error:
        parts.append(banner("bad", html.P(str(reading.error))))
    menus = [
        answer_menu(each, _QUESTION_LABELS[each.option])
        for each in questions.values()
        if each.answer is not None and each.option in _QUESTION_LABELS
    ]
    if date := questions.get("extract_date"):
        label = "Known up to (year-month-day)"
        box = text_box("extract_date", label, date.answer or "", "typed", "extract_date", w=260)
        menus += [box, action("Use this date", "typed", "extract_date", "default", size="xs")]
    notes = [*reading.log.notes, *more_notes]
    if menus or notes:
        parts += [html.H3("How it was read"), html.Div(menus, className="row"), bullets(notes)]
    return parts + (
        [html.H3("Columns and their roles"), _roles(reading.layout, roles)]
        if reading.layout
        else []
    )


def _roles(layout: RecordLayout, roles: Mapping[str, str]) -> html.Div:
    columns = [column for column in layout.columns if column.role in roles]
    head = [
        html.Th(
            [
                html.Div(brief(c.heading, 40)),
                menu("role", c.heading, roles, c.role, f"Role of {c.heading}"),
            ],
            scope="col",
        )
        for c in columns
    ]
    lines = [
        html.Tr(
            [
                html.Td(
                    brief(layout.sheet.cell(row, c.index), 24),
                    className="unused" if c.role == "ignore" else "",
                )
                for c in columns
            ]
        )
        for row in layout.rows[:_ROWS_SHOWN].tolist()
    ]
    grid = html.Table([html.Thead(html.Tr(head)), html.Tbody(lines)])
    return html.Div(html.Div(grid, className="scrolls", tabIndex=0), className="table-roles")


def _page_and_link(items: Sequence[RecordItem]) -> tuple[str, str]:
    """The name of the page that shows what was kept together, and the link that opens it there."""
    first, tables = items[0], [item for item in items if item.kind == TABLE]
    if first.kind == HISTORIES:
        return "Multiple states", f"/multi-state?step=estimate&study.histories={first.id}"
    if first.kind == LIVES:
        return "Portfolio", f"/portfolio?step=prepare&scheme.portfolio={first.id}"
    if not tables:
        return "Valuation", f"/valuation?basis.improvements={first.id}&basis.scale_men={first.id}"
    women, men = (first_for(sex, tables).id for sex in ("female", "male"))
    return "Portfolio", f"/portfolio?step=look&basis={women}&basis_men={men}"


def page_of(item: RecordItem) -> str:
    """The link to the page that uses the item."""
    return str(get_relative_path(_page_and_link([item])[1]))


def announcement(items: Sequence[RecordItem]) -> Any:
    """The banner for records that have just been kept, with links to the pages that use them."""
    page, address = _page_and_link(items)
    links: list[Any] = [dcc.Link(f"Go to {page}", href=get_relative_path(address))]
    if page == "Portfolio" and (tables := [item for item in items if item.kind == TABLE]):
        women, men = (first_for(sex, tables).id for sex in ("female", "male"))
        valued = get_relative_path(f"/valuation?basis.table={women}&basis.table_men={men}")
        links += [" or ", dcc.Link("to Valuation", href=valued)]
    kept = f"{listed(item.name for item in items)} {'is' if len(items) == 1 else 'are'} kept. "
    return banner("good", html.P([kept, *links]))
