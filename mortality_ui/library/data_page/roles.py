"""Each table's first rows, under menus that show and change the roles of its columns."""

from typing import Any

from dash import html

from mortality_core.readers.counts.layout.columns import UNRECOGNISED, VALUE, CountsColumn
from mortality_core.readers.counts.layout.refusals import NEEDED
from mortality_core.readers.counts.layout.roles import CountsLayout
from mortality_core.readers.parsing.questions import KEY_ROLES, MEASURES, sex_and_measure
from mortality_core.wording import brief, counted, listed
from mortality_ui.library.data_page.forms import menu

AS_READ = "auto"
_SEXES = {"female": "Women", "male": "Men", "total": "Both sexes"}
_MAX_TABLES, _MAX_COLUMNS, _MAX_ACROSS, _ROWS_SHOWN = 40, 40, 4, 4
_COLUMNS_THAT_FIT = 5
"""With more columns than fit on the screen, those in use go first."""


def roles_of(
    layouts: list[CountsLayout], last_changed: str, has_failed: bool, common_start: str | None
) -> list[Any]:
    """A fold for each table that was found, with its first rows and their menus.

    `last_changed` is the key of an answer, whose table stays open. `common_start` is the part of
    the labels that goes without saying.
    """
    ordered = sorted(layouts, key=lambda layout: bool(layout.problem or layout.lacks_measure))
    boxes: list[Any] = [
        html.Details(
            [
                html.Summary(
                    [
                        html.B(layout.label.replace(common_start or "Sheet", "Sheet", 1)),
                        html.Span(_summary(layout)),
                    ]
                ),
                *_body(layout),
            ],
            open=len(layouts) <= 2
            or last_changed.startswith(layout.label)
            or (has_failed and layout.lacks_measure),
            className="table-roles",
        )
        for layout in ordered[:_MAX_TABLES]
    ]
    if (rest := len(layouts) - _MAX_TABLES) > 0:
        boxes.append(html.P(f"… and {counted(rest, 'more table')}.", className="caption"))
    return boxes


def _summary(layout: CountsLayout) -> str:
    """What a table holds, or why it is not used, in a few words."""
    if layout.problem:
        return f"Not used: it {layout.problem.removesuffix(NEEDED).split('. ')[0].strip('. ')}."
    if layout.lacks_measure:
        return "Not used: it does not say what its numbers are."
    measures = listed(MEASURES.get(column.role, "values").lower() for column in layout.values)
    sex = _SEXES[layout.context.sex].lower() if layout.context.sex and _lacks_sex(layout) else ""
    across = [f"{axis}s across" for axis in ("year", "age") if getattr(layout.values[0], axis)]
    return ", ".join(filter(None, [measures.capitalize(), sex, *across]))


def _lacks_sex(layout: CountsLayout) -> bool:
    return not layout.having("sex") and not any(column.sex for column in layout.values)


def _body(layout: CountsLayout) -> list[Any]:
    across = [column for column in layout.values if column.is_across]
    columns = [
        column
        for column in layout.columns
        if column.index >= 0
        and (
            column in across[:_MAX_ACROSS]
            or (not column.is_across and (column.heading or column.examples))
        )
    ]
    if len(columns) > _COLUMNS_THAT_FIT:
        columns.sort(key=lambda column: column.role in ("ignore", UNRECOGNISED))
    columns = columns[:_MAX_COLUMNS]
    sheet = layout.table.sheet
    rows = [row for row in layout.table.rows[:40].tolist() if sheet.filled[row] > 1][:_ROWS_SHOWN]
    hidden = len(across) - _MAX_ACROSS
    more = [html.Th(f"{hidden:,} more", className="unused")] if hidden > 0 else []
    classes = ["unused" if column.role in ("ignore", UNRECOGNISED) else "" for column in columns]
    head = [
        html.Th([html.Div(brief(column.name, 40)), *_menus(layout, column)], scope="col")
        for column in columns
    ]
    lines = [
        html.Tr(
            [
                html.Td(brief(sheet.cell(row, column.index), 24), className=class_name)
                for column, class_name in zip(columns, classes, strict=True)
            ]
        )
        for row in rows
    ]
    grid = html.Table([html.Thead(html.Tr([*head, *more])), html.Tbody(lines)])
    return [_whole_table(layout), html.Div(grid, className="scrolls", tabIndex=0)]


def _whole_table(layout: CountsLayout) -> html.Div:
    """The menus that say what a whole table holds, and for which sex."""
    sex, measure = sex_and_measure(layout.role)
    is_unsaid = not layout.having("measure") and any(column.is_unsaid for column in layout.values)
    chosen = (measure or layout.context.measure) if is_unsaid else None
    options = {_role(sex, each): label for each, label in MEASURES.items()} if is_unsaid else {}
    if not chosen:
        options = {sex or AS_READ: "Not said" if is_unsaid else "What its headings say"} | options
    value = "ignore" if layout.role == "ignore" else _role(sex, chosen) or AS_READ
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
    """The menus of a column's role and sex."""
    if column.is_across:
        parts = [MEASURES.get(column.role, "Numbers"), _SEXES.get(column.sex or "", "").lower()]
        label = str(column.year.year if column.year else column.age)
        if label != column.heading:
            parts.append(label)
        return [html.Small(", ".join(filter(None, parts)))]
    key, is_value = layout.key_of(column), column in layout.values
    sex = column.sex if is_value else None
    options = {_role(sex, each): label for each, label in MEASURES.items()} | KEY_ROLES
    if column.role == VALUE:
        options = {sex or AS_READ: "Numbers"} | options
    value = {UNRECOGNISED: "ignore", VALUE: sex or AS_READ}.get(column.role) or _role(
        sex, column.role
    )
    menus = [menu("role", key, options, value, f"Role of {column.name}")]
    if is_value and not layout.having("sex") and (len(layout.values) > 2 or column.sex):
        measure = None if column.role == VALUE else column.role
        sexes = {_role(each, measure): label for each, label in _SEXES.items()}
        menus.append(
            menu("sex", key, sexes, _role(sex or "total", measure), f"Sex of {column.name}")
        )
    return menus


def _role(sex: str | None, measure: str | None) -> str:
    """A role as the readers' answers spell it, such as "female deaths"."""
    return " ".join(filter(None, [sex, measure]))
