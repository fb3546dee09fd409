"""Short summaries of values and tables, and how a later summary may differ from a recorded one."""

import math
from collections.abc import Iterator, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

RELATIVE_TOLERANCE = 1e-5
"""Another BLAS moves the result of an iterative fit by less than this."""
ABSOLUTE_TOLERANCE = 1e-9
MAX_TEXT = 32
"""Longer text is a sentence, which may be reworded."""
MAX_LABELS = 30
MAX_COLUMNS = 14


def digest(value: object, recorded: Any = None) -> Any:
    """A summary of `value` that JSON can hold.

    Given the `recorded` summary, a table's is of the named rows that it had then: a new model may
    add a row to a ranking.
    """
    if isinstance(value, pd.Series):
        return _table_digest(value.rename("value").to_frame(), recorded)
    if isinstance(value, pd.DataFrame):
        return _table_digest(value, recorded)
    if isinstance(value, np.ndarray) and value.ndim:
        return _table_digest(pd.DataFrame(value.reshape(len(value), -1)), recorded)
    if isinstance(value, Mapping):
        return {str(key): digest(each) for key, each in value.items()}
    if isinstance(value, range):
        return repr(value)
    if isinstance(value, tuple | list):
        earlier = recorded if isinstance(recorded, list) else []
        return [
            digest(each, earlier[place] if place < len(earlier) else None)
            for place, each in enumerate(value[:MAX_LABELS])
        ]
    return _cell(value)


def differences(found: Any, recorded: Any, place: str = "") -> Iterator[str]:
    """Each way in which a digest departs from the recorded one. New keys are no departure."""
    if isinstance(recorded, dict) and isinstance(found, dict):
        for key, each in recorded.items():
            if key in found:
                yield from differences(found[key], each, f"{place} > {key}")
            else:
                yield f"{place} > {key} is gone"
    elif isinstance(recorded, list) and isinstance(found, list) and len(found) == len(recorded):
        for number, pair in enumerate(zip(found, recorded, strict=True)):
            yield from differences(*pair, f"{place}[{number}]")
    elif not _is_same(found, recorded):
        yield f"{place} is {found!r}, and was {recorded!r}"


def _is_same(found: object, recorded: object) -> bool:
    if isinstance(found, int | float) and isinstance(recorded, int | float):
        return math.isclose(found, recorded, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE)
    return found == recorded


def _cell(value: object) -> object:
    if value is None or value is pd.NA:
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(f"{value:.7g}") if math.isfinite(value) else str(value)
    if isinstance(value, str):
        return str(value) if len(value) <= MAX_TEXT else "<text>"
    return "<object>"


def _table_digest(table: pd.DataFrame, recorded: Any) -> dict[str, object]:
    """The rows' labels or their span, and for each column its `_column_digest`."""
    if table.index.inferred_type == "floating":
        # Such labels are results too, and need the tolerance.
        table = table.reset_index()
    labels = [str(label) for label in table.index]
    is_named = isinstance(recorded, dict) and isinstance(recorded.get("rows"), list)
    if is_named:
        table = table[[label in recorded["rows"] for label in labels]]
        labels = [str(label) for label in table.index]
    has_words = table.index.inferred_type == "string"
    rows: object
    if is_named or (has_words and len(set(labels)) == len(labels) <= MAX_LABELS):
        rows = labels
    elif labels and not has_words:
        rows = f"{len(labels)}, from {labels[0]} to {labels[-1]}"
    else:
        rows = len(labels)
    columns = {str(heading): column for heading, column in table.items()}
    summary: dict[str, object] = {"rows": rows}
    wanted = recorded.get("columns") if isinstance(recorded, dict) else None
    is_wide = "all" in recorded if wanted is not None else len(columns) > MAX_COLUMNS
    if is_wide:
        every_number = table.select_dtypes("number").to_numpy(float, na_value=np.nan).ravel()
        summary["all"] = [len(columns), *_column_digest(pd.Series(every_number))]
        headings = [*columns]
        kept = [headings[0], headings[len(headings) // 2], headings[-1]]
        columns = {heading: columns[heading] for heading in kept}
    return summary | {"columns": {name: _column_digest(each) for name, each in columns.items()}}


def _column_digest(column: "pd.Series[Any]") -> list[object]:
    """Of numbers: their count, the sum of their sizes, and a sum that also depends on their signs
    and their order. Of text: the first and the last."""
    if not pd.api.types.is_numeric_dtype(column):
        cells = column.dropna().tolist()
        return [_cell(cell) for cell in cells[:1] + cells[-1:]]
    values = column.to_numpy(float, na_value=np.nan)
    is_finite = np.isfinite(values)
    numbers, weights = values[is_finite], np.linspace(0, 1, len(values) + 1)[1:][is_finite]
    # Every term is positive, so that rounding is never magnified by cancellation.
    ordered = weights @ np.where(numbers < 0, -numbers / 2, numbers)
    return [len(numbers), _cell(np.abs(numbers).sum()), _cell(ordered)]
