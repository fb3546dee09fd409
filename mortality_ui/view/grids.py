"""A panel's table as AG Grid takes it, with columns wide enough to cut nothing."""

from typing import Any

from mortality_ui.figures.number_format import NumberFormat
from mortality_ui.page import Table
from mortality_ui.text.glossary import terms_in

_CHARACTER_PIXELS, _PADDING_PIXELS = 8, 24
_MIN_NUMBER_PIXELS, _MIN_TEXT_PIXELS = 72, 140
_MAX_UNWRAPPED = 48
"""The most characters in a cell of text before its column wraps."""
_WRAPPED_PIXELS = 260


def grid_props(table: Table) -> dict[str, Any]:
    """The grid's columns and rows."""
    frame = table.frame.reset_index()
    values = {name: frame[name].tolist() for name in table.columns}
    columns = [_column(name, *table.columns[name], values[name]) for name in table.columns]
    rows = [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]
    return {"columnDefs": columns, "rowData": rows}


def _column(name: str, heading: str, notation: str, values: list[Any]) -> dict[str, Any]:
    column: dict[str, Any] = {"field": name, "headerName": heading, "cellDataType": False}
    if explanation := next((term[2] for term in terms_in(heading)), None):
        column["headerTooltip"] = explanation
    # A heading wraps between its words.
    widest_word = _pixels(heading.split())
    if notation:
        formatter = f"params.value == null ? '–' : d3.format('{notation}')(params.value)"
        texts = [*map(NumberFormat.of(notation, values).text, values)]
        width = max(_MIN_NUMBER_PIXELS, widest_word, _pixels(texts))
        number = {"type": "rightAligned", "valueFormatter": {"function": formatter}}
        return column | number | {"minWidth": width}
    texts = [*map(str, values)]
    if any(len(text) > _MAX_UNWRAPPED for text in texts):
        wrapped = {"flex": 3, "wrapText": True, "autoHeight": True}
        return column | wrapped | {"minWidth": _WRAPPED_PIXELS}
    return column | {"minWidth": max(_MIN_TEXT_PIXELS, widest_word, _pixels(texts))}


def _pixels(texts: list[str]) -> int:
    return _CHARACTER_PIXELS * max(map(len, texts), default=0) + _PADDING_PIXELS
