"""Pictures of states: the diagram of a model, and single lives passing through it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mortality_ui.figures.drawing import Figure
from mortality_ui.figures.encoding import escaped, packed
from mortality_ui.figures.lines import axis_of
from mortality_ui.figures.numbers import Numbers
from mortality_ui.figures.template import COLOURS, GREY, tinted
from mortality_ui.figures.units import AGE

_WIDE, _HALF_HEIGHT = 1.7, 0.2
_MORE_COLOURS = ("#7b61c9", "#8c6d31", "#5fa82e", "#c2185b", "#00838f", "#3f51b5")


def state_colours(states: Sequence[str], living: Sequence[str]) -> dict[str, str]:
    """A colour for each state. The last is grey if it is final, since it is nearly always death."""
    colours = dict(zip(states, [*COLOURS, *_MORE_COLOURS] * 4, strict=False))
    return colours | ({} if states[-1] in living else {states[-1]: GREY})


def diagram(colours: Mapping[str, str], moves: Sequence[tuple[str, str]]) -> Figure:
    """A box for each state and an arrow for each move.

    The states stand on an ellipse, so that no arrow passes through a third.
    """
    count = len(colours)
    turns = np.pi / 2 + np.pi / count - 2 * np.pi * np.arange(count) / count
    centres = dict(zip(colours, _WIDE * np.cos(turns) + 1j * np.sin(turns), strict=True))
    half = complex(min(0.68, 3.1 / count), min(_HALF_HEIGHT, 1.5 / count))
    corners = np.array([half, half.conjugate(), -half, -half.conjugate(), half])
    traces, notes = [], list[dict[str, Any]]()
    for state, centre in centres.items():
        box = {"x": packed((centre + corners).real), "y": packed((centre + corners).imag)}
        style = {"fill": "toself", "fillcolor": tinted(colours[state], 0.2), "hoverinfo": "skip"}
        traces.append(
            box | style | {"mode": "lines", "line": {"color": colours[state], "width": 2}}
        )
        lines = [state] if len(state) < 14 else state.split(" ", 1)
        text = "<br>".join(map(escaped, lines))
        size = 13 if count < 7 and max(map(len, lines)) < 14 else 10
        place = {"x": float(centre.real), "y": float(centre.imag), "showarrow": False}
        notes.append(place | {"text": f"<b>{text}</b>", "font": {"size": size}})
    for source, target in moves:
        way = centres[target] - centres[source]
        aside = 0.06j * way / abs(way) if (target, source) in moves else 0
        clear = 1 / max(abs(way.real) / (half.real + 0.06), abs(way.imag) / (half.imag + 0.08))
        tail, head = centres[source] + aside + clear * way, centres[target] + aside - clear * way
        ends = zip(
            ("ax", "ay", "x", "y"), (tail.real, tail.imag, head.real, head.imag), strict=True
        )
        arrow = {"axref": "x", "ayref": "y", "arrowhead": 2, "arrowwidth": 1.8, "arrowcolor": GREY}
        notes.append({name: float(at) for name, at in ends} | arrow | {"text": ""})
    hidden = {"visible": False, "fixedrange": True}
    layout = {
        "annotations": notes,
        "xaxis": hidden,
        "yaxis": hidden | {"scaleanchor": "x"},
        "margin": {"l": 4, "r": 4, "t": 4, "b": 4},
    }
    table = pd.DataFrame(list(moves), columns=["From", "To"])
    return Figure(traces, layout, lambda: Numbers(table, ["", ""], 2))


def life_lines(stays: pd.DataFrame, colours: Mapping[str, str], living: Sequence[str]) -> Figure:
    """A line for each life, in the colours of its states, and a cross where it ends."""
    traces = []
    for state, colour in colours.items():
        own = stays[stays["from_state" if state in living else "to_state"] == state]
        hover = f"{escaped(state)} at %{{x:.1f}}<extra></extra>"
        trace: dict[str, Any] = {"name": escaped(state), "showlegend": True, "hovertemplate": hover}
        if state in living:
            ages = own.assign(gap=np.nan)[["entry_age", "exit_age", "gap"]].to_numpy().ravel()
            trace |= {"x": packed(ages), "y": packed(own["life"].repeat(3)), "mode": "lines"}
            traces.append(trace | {"line": {"color": colour, "width": 9}})
        else:
            trace |= {"x": packed(own["exit_age"]), "y": packed(own["life"]), "mode": "markers"}
            traces.append(trace | {"marker": {"color": colour, "size": 11, "symbol": "x"}})
    layout = {
        "xaxis": axis_of(AGE),
        "yaxis": {"title": {"text": "Life"}, "showgrid": False, "autorange": "reversed"},
        "margin": {"t": 30},
    }
    names = {
        "life": "Life",
        "from_state": "State",
        "to_state": "Moves to",
        "entry_age": "From age",
        "exit_age": "To age",
    }
    table = stays[[*names]].rename(columns=names).reset_index(drop=True)
    return Figure(traces, layout, lambda: Numbers(table, ["d", "", "", ".3f", ".3f"], 3))
