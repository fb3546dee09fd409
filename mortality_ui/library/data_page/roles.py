"""Each table's first rows, under menus that show and change the roles of its columns."""

from typing import Any

from dash import html

from mortality_core.readers.counts.layout.columns import SPARE, VALUE, CountsColumn
from mortality_core.readers.counts.layout.refusals import NEEDED
from mortality_core.readers.counts.layout.roles import CountsLayout
from mortality_core.readers.parsing.questions import KEYS, MEASURES, sex_and_measure
from mortality_core.wording import brief, counted, listed
from mortality_ui.library.data_page.forms import menu

AS_READ = "auto"
_SEXES = {"female": "Women", "male": "Men", "total": "Both sexes"}
_MAX_TABLES, _MAX_COLUMNS, _ACROSS, _ROWS = 40, 40, 4, 4
_FITTING = 5
"""With more columns than fit on the screen, those in use go first."""


def roles_of(
    layouts: list[CountsLayout], touched: str, is_stuck: bool, start: str | None
) -> list[Any]:
    """`touched` is the key of the answer last changed, whose table stays open. `start` is the
    part of the labels that goes without saying."""
    ordered = sorted(layouts, key=lambda layout: bool(layout.problem or layout.lacks_measure))
    boxes: list[Any] = [
        html.Details(
            [
                html.Summary(
                    [
                        html.B(layout.label.replace(start or "Sheet", "Sheet", 1)),
                        html.Span(_summary(layout)),
                    ]
                ),
                *_body(layout),
            ],
            open=len(layouts) <= 2
            or touched.startswith(layout.label)
            or (is_stuck and layout.lacks_measure),
            className="table-roles",
        )
        for layout in ordered[:_MAX_TABLES]
    ]
    if (rest := len(layouts) - _MAX_TABLES) > 0:
        boxes.append(html.P(f"… and {counted(rest, 'more table')}.", className="caption"))
    return boxes


def _summary(layout: CountsLayout) -> str:
    if layout.problem:
        return f"Not used: it {layout.problem.removesuffix(NEEDED).split('. ')[0].strip('. ')}."
    if layout.lacks_measure:
        return "Not used: it does not say what its numbers are."
    held = listed(MEASURES.get(column.role, "values").lower() for column in layout.values)
    sex = _SEXES[layout.context.sex].lower() if layout.context.sex and _lacks_sex(layout) else ""
    across = [f"{axis}s across" for axis in ("year", "age") if getattr(layout.values[0], axis)]
    return ", ".join(filter(None, [held.capitalize(), sex, *across]))


def _lacks_sex(layout: CountsLayout) -> bool:
    return not layout.having("sex") and not any(column.sex for column in layout.values)


def _body(layout: CountsLayout) -> list[Any]:
    across = [column for column in layout.values if column.is_across]
    columns = [
        column
        for column in layout.columns
        if column.index >= 0
        and (
            column in across[:_ACROSS]
            or (not column.is_across and (column.heading or column.examples))
        )
    ]
    if len(columns) > _FITTING:
        columns.sort(key=lambda column: column.role in ("ignore", SPARE))
    columns = columns[:_MAX_COLUMNS]
    sheet = layout.table.sheet
    rows = [row for row in layout.table.rows[:40].tolist() if sheet.filled[row] > 1][:_ROWS]
    more = [html.Th(f"{len(across) - _ACROSS:,} more", className="unused")] * (
        len(across) > _ACROSS
    )
    looks = ["unused" * (column.role in ("ignore", SPARE)) for column in columns]
    head = [
        html.Th([html.Div(brief(column.name, 40)), *_menus(layout, column)], scope="col")
        for column in columns
    ]
    lines = [
        html.Tr(
            [
                html.Td(brief(sheet.cell(row, column.index), 24), className=look)
                for column, look in zip(columns, looks, strict=True)
            ]
        )
        for row in rows
    ]
    grid = html.Table([html.Thead(html.Tr([*head, *more])), html.Tbody(lines)])
    return [_whole_table(layout), html.Div(grid, className="scrolls", tabIndex=0)]


def _whole_table(layout: CountsLayout) -> html.Div:
    sex, measure = sex_and_measure(layout.role)
    is_unsaid = not layout.having("measure") and any(column.is_unsaid for column in layout.values)
    held = (measure or layout.context.measure) if is_unsaid else None
    options = {_role(sex, each): label for each, label in MEASURES.items()} if is_unsaid else {}
    if not held:
        options = {sex or AS_READ: "Not said" if is_unsaid else "What its headings say"} | options
    value = "ignore" if layout.role == "ignore" else _role(sex, held) or AS_READ
    options["ignore"] = "Nothing of use"
    menus = [
        menu("role", layout.label, options, value, "This table holds", label="This table holds")
    ]
    if _lacks_sex(layout) and layout.role != "ignore":
        labels = _SEXES | {"total": "Both, or not stated"}
        sexes = {_role(each, measure): label for each, label in labels.items()}
        value = _role(layout.context.sex or "total", measure)
        menus.append(menu("sex", layout.label, sexes, value, "For", label="For"))
    return html.Div(menus, className="row")


def _menus(layout: CountsLayout, column: CountsColumn) -> list[Any]:
    if column.is_across:
        held = MEASURES.get(column.role, "Numbers")
        parts = [held, _SEXES.get(column.sex or "", "").lower()]
        label = str(column.year.year if column.year else column.age)
        parts += [label] * (label != column.heading)
        return [html.Small(", ".join(filter(None, parts)))]
    key, is_value = layout.key_of(column), column in layout.values
    sex = column.sex if is_value else None
    options = {_role(sex, each): label for each, label in MEASURES.items()} | KEYS
    if column.role == VALUE:
        options = {sex or AS_READ: "Numbers"} | options
    value = {SPARE: "ignore", VALUE: sex or AS_READ}.get(column.role) or _role(sex, column.role)
    menus = [menu("role", key, options, value, f"Role of {column.name}")]
    if is_value and not layout.having("sex") and (len(layout.values) > 2 or column.sex):
        measure = None if column.role == VALUE else column.role
        sexes = {_role(each, measure): label for each, label in _SEXES.items()}
        menus.append(
            menu("sex", key, sexes, _role(sex or "total", measure), f"Sex of {column.name}")
        )
    return menus


def _role(sex: str | None, measure: str | None) -> str:
    return " ".join(filter(None, [sex, measure]))
