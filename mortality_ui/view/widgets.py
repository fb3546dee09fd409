"""The component for each kind of setting, and the properties that follow its limits."""

from typing import Any

import dash_ag_grid as dag
import dash_mantine_components as dmc
from dash import html

from mortality_ui.settings.controls import (
    Choice,
    Choices,
    Number,
    RangeSlider,
    Rows,
    Slider,
    Text,
    Toggle,
    Years,
)
from mortality_ui.settings.model import Entry
from mortality_ui.text.prose import explained
from mortality_ui.view.ids import ComponentKind

_MAX_MENU_CHARACTERS, _MAX_GROUPED_MENU_CHARACTERS = 25, 16
"""What fits in a menu's box: at the side, and in a panel's group."""
GRID = {
    "rowHeight": 30,
    "headerHeight": 34,
    "animateRows": False,
    # Or a table off the screen would hold nothing for a screen reader.
    "suppressContentVisibilityAuto": True,
    "suppressColumnVirtualisation": True,
    "tooltipShowDelay": 200,
}
GRID_COLUMN = {
    "sortable": False,
    "suppressMovable": True,
    "wrapHeaderText": True,
    "autoHeaderHeight": True,
}


def widget_id(key: str, entry: Entry) -> dict[str, object]:
    """The id of the component that holds a setting's value."""
    if isinstance(entry.control, Rows):
        return ComponentKind.ROWS.of(key)
    return (
        ComponentKind.TOGGLE if isinstance(entry.control, Toggle) else ComponentKind.SETTING
    ).of(key)


def widget_value(entry: Entry) -> object:
    """A setting's value as its component holds it. Menus hold text, whatever the type."""
    if isinstance(entry.control, Years | Rows):
        return entry.control.to_text(entry.value)
    if isinstance(entry.control, Choices):
        return [str(each) for each in entry.value]
    return str(entry.value) if isinstance(entry.control, Choice) else entry.value


def widget_limits(entry: Entry) -> dict[str, Any]:
    """The component's properties that depend on the setting's limits or options."""
    if isinstance(entry.control, Choice):
        listed = [v for v in entry.domain if v == entry.value or v not in entry.control.unlisted]
        return {"data": [{"value": str(v), "label": entry.domain[v]} for v in listed]}
    if isinstance(entry.control, Number):
        low, high = entry.domain
        # A track of no length cannot be drawn.
        limits = {"min": low, "max": high if high > low else low + 1, "disabled": high == low}
        if isinstance(entry.control, RangeSlider):
            # With both handles at the far end, the one that can move must lie on top.
            limits["className"] = "at-end" if entry.value[0] == high else ""
        return limits
    if isinstance(entry.control, Years):
        return {"placeholder": f"As in {entry.control.example(entry.domain)}"}
    if isinstance(entry.control, Text):
        return {"error": entry.control.fault(entry.value) or False}
    if isinstance(entry.control, Rows):
        return {"columnDefs": _columns(entry.control, entry.domain)}
    return {}


def _columns(control: Rows, choices: list[list[str]]) -> list[dict[str, Any]]:
    """AG Grid's definitions of an editable table's columns."""
    columns: list[dict[str, Any]] = []
    for number, (column, options) in enumerate(zip(control.columns, choices, strict=True)):
        is_editable = f"params.node.rowIndex >= {column.from_row}"
        menu = {"cellEditor": "agSelectCellEditor", "cellEditorParams": {"values": options}}
        columns.append(
            {
                "field": f"c{number}",
                "headerName": column.heading,
                "tooltipField": f"c{number}",
                "minWidth": column.width,
                "flex": column.width,
                "editable": {"function": is_editable},
                "cellClassRules": {"editable": is_editable},
                **(menu if options else {}),
            }
        )
    remove = {"field": "remove", "headerName": "Remove", "width": 72, "cellClass": "remove"}
    return columns if control.fixed else [*columns, remove]


def has_readout(entry: Entry) -> bool:
    """Whether the control's value is also written out: a slider's, or a long choice from a menu."""
    control = entry.control
    is_menu = (
        isinstance(control, Choice) and not isinstance(control, Choices) and not control.buttons
    )
    return isinstance(control, Slider) or is_menu


def readout(entry: Entry) -> str:
    """A slider's value, or the whole of a choice that its box may cut short."""
    text = entry.control.display(entry.value, entry.domain)
    room = _MAX_GROUPED_MENU_CHARACTERS if ":" in entry.place else _MAX_MENU_CHARACTERS
    return text if isinstance(entry.control, Slider) or len(text) > room else ""


def control_box(key: str, entry: Entry, *, is_main: bool) -> html.Div:
    """A setting's component, with its label, readout and hint."""
    control, readout_id = entry.control, ComponentKind.READOUT.of(key)
    parts = [_widget(key, entry)]
    if not isinstance(control, Toggle):
        label: list[Any] = [html.Span(explained(control.label))]
        if isinstance(control, Slider):
            about = f"Type a value for “{control.label}”"
            label.append(
                command(
                    readout(entry), "type", key, id=readout_id, className="readout", title=about
                )
            )
        elif has_readout(entry):
            parts.append(html.P(readout(entry), id=readout_id, className="whole-name"))
        parts.insert(0, html.Div(label, className="control-label"))
    if control.hint:
        parts.append(html.P(explained(control.hint), className="hint"))
    if isinstance(control, Slider) and control.motion:
        parts.append(command(control.motion.title(), control.motion, className="tool motion"))
    classes = {"control": True, "main": is_main, "rows": isinstance(control, Rows)}
    marks: dict[str, Any] = {"data-setting": key}
    return html.Div(
        parts,
        id=ComponentKind.CONTROL.of(key),
        className=" ".join(name for name, applies in classes.items() if applies),
        hidden=not entry.shown,
        **marks,
    )


def command(label: str, name: str, subject: str = "", **more: Any) -> html.Button:
    """A button for a script in `assets` that has registered `name`."""
    marks: dict[str, Any] = {"className": "tool", "data-command": name, "data-subject": subject}
    return html.Button(label, **marks | more)


def _widget(key: str, entry: Entry) -> Any:
    control, value = entry.control, widget_value(entry)
    if isinstance(control, Rows):
        # `assets/rows.js` fills it.
        options = {
            "domLayout": "autoHeight",
            "singleClickEdit": True,
            "tooltipShowMode": "whenTruncated",
        }
        return dag.AgGrid(
            id=widget_id(key, entry),
            rowData=[],
            getRowId="params.data.id",
            defaultColDef=GRID_COLUMN | {"cellDataType": False},
            dashGridOptions=GRID | options | {"stopEditingWhenCellsLoseFocus": True},
            style={"height": None},
            **widget_limits(entry),
        )
    common = {"id": widget_id(key, entry), "size": "sm", **widget_limits(entry)}
    if isinstance(control, Toggle):
        return dmc.Switch(
            label=html.Span(explained(control.label)), checked=value, **common | {"size": "xs"}
        )
    if isinstance(control, Slider):
        common |= {
            "value": value,
            "step": control.step,
            "updatemode": "drag",
            "showLabelOnHover": False,
            "thumbSize": 16,
        }
        if isinstance(control, RangeSlider):
            ends = {
                "thumbFromLabel": f"{control.label}: first",
                "thumbToLabel": f"{control.label}: last",
            }
            return dmc.RangeSlider(minRange=0, **ends, **common)
        return dmc.Slider(thumbLabel=control.label, **common)
    common |= {"value": value, "size": "xs", "aria-label": control.label}
    if isinstance(control, Years):
        return dmc.TextInput(debounce=True, **common)
    if isinstance(control, Text):
        return dmc.Textarea(debounce=500, autosize=True, minRows=3, maxRows=8, **common)
    if isinstance(control, Choices):
        clearing = {"aria-label": f"Clear “{control.label}”", "title": "Clear", "tabIndex": 0}
        return dmc.MultiSelect(
            maxValues=control.max_items,
            searchable=True,
            clearable=True,
            clearButtonProps=clearing,
            hidePickedOptions=True,
            placeholder="Add…",
            **common,
        )
    if isinstance(control, Choice) and control.buttons:
        return dmc.SegmentedControl(fullWidth=True, **common)
    if isinstance(control, Choice):
        return dmc.Select(
            allowDeselect=False, searchable=len(entry.domain) > 8, maxDropdownHeight=360, **common
        )
    return dmc.NumberInput(allowDecimal=False, debounce=400, **common)
