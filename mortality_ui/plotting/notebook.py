"""A result's default figure as a Plotly object that stands alone, outside the app."""

import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd
import plotly.graph_objects as go

import mortality_core as mc
from mortality_ui.figures.drawing import Look
from mortality_ui.figures.encoding import escaped, unpacked
from mortality_ui.plotting import (  # noqa: F401 (each registers its figures)
    backtests,
    forecasts,
    laws,
    multistate,
    parameters,
    portfolios,
    smoothing,
    surfaces,
    tables,
    valuation,
)
from mortality_ui.plotting.default import default_figure
from mortality_ui.text import words

_TITLE_LETTERS, _SUBTITLE_LETTERS = 64, 96
"""In a line, so that it fits the 700 pixels of Plotly's default width."""
_TITLE_LINE, _SUBTITLE_LINE, _PADDING = 22, 16, 14
_TOOLBAR = 26
"""Plotly's buttons, which would cover the end of a title."""


def plotly_figure(result: object, title: str | None, *, dark: bool) -> go.Figure:
    """Draw `result` under its title, with its subject and any warnings as the subtitle."""
    default = default_figure(result)
    drawn = default.figure.finished(Look(theme="dark" if dark else "light"), default.height)
    subject, warnings = _subject_and_warnings(result)
    subtitle = [words.capitalised(subject), *default.remarks]
    subtitle += [f"Warning: {warning}" for warning in warnings]
    title_lines = _wrapped([default.title if title is None else title], _TITLE_LETTERS)
    subtitle_lines = _wrapped(subtitle, _SUBTITLE_LETTERS)
    header = (
        _TOOLBAR + _TITLE_LINE * len(title_lines) + _SUBTITLE_LINE * len(subtitle_lines) + _PADDING
    )

    layout = drawn["layout"]
    layout |= {
        "title": _title(title_lines, subtitle_lines),
        "height": default.height + header,
        "margin": layout["margin"] | {"t": layout["margin"].get("t", 10) + header},
        # As in the app, no button offers to upload a scheme's figures.
        "modebar": {"remove": ["sendChartToCloud"]},
        # The title has the top, where a page puts the legend.
        "legend": layout.get("legend", {}) | {"x": 0.01, "y": 0, "yanchor": "bottom"},
    }
    return go.Figure([_with_arrays(trace) for trace in drawn["data"]], layout)


def _subject_and_warnings(result: object) -> tuple[str, Sequence[str]]:
    if isinstance(result, mc.Result):
        return result.subject, result._warnings()
    attrs = result.attrs if isinstance(result, pd.Series | pd.DataFrame) else {}
    return attrs.get("subject", ""), words.cautions(attrs.get("notes", ()))


def _wrapped(paragraphs: Sequence[str], letters: int) -> list[str]:
    """Break text into escaped lines, since Plotly wraps no title."""
    return [escaped(line) for text in paragraphs for line in textwrap.wrap(text, letters)]


def _title(lines: Sequence[str], subtitle_lines: Sequence[str]) -> dict[str, Any]:
    # Plotly sets a subtitle of one line lower than a longer one, so each line ends in a break.
    subtitle = "".join(f"{line}<br>" for line in subtitle_lines)
    return {
        "text": "<br>".join(lines),
        "font": {"size": 17, "weight": 600},
        "subtitle": {"text": subtitle, "font": {"size": 12, "weight": 400}},
        "x": 0,
        "y": 1,
        "yanchor": "top",
        # Plotly anchors a title of one line by its top, and a longer one by its first baseline.
        "pad": {"l": _PADDING, "t": _TOOLBAR if len(lines) == 1 else _TOOLBAR + _PADDING},
    }


def _with_arrays(trace: dict[str, Any]) -> dict[str, Any]:
    """Decode a trace's typed arrays, so that a user can read and change its values."""
    return {
        key: unpacked(value) if isinstance(value, dict) and "bdata" in value else value
        for key, value in trace.items()
    }
