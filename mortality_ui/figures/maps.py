"""Grids as heat maps, contours or 3-D surfaces."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import mortality_core as mc
from mortality_core.arrays import Grid, positions, ratio
from mortality_ui.figures.colour_scales import ColourScale
from mortality_ui.figures.drawing import Figure
from mortality_ui.figures.encoding import CELL_HOVER, columns, escaped, heading, packed
from mortality_ui.figures.map_overlays import (
    MapLine,
    Overlays,
    contour_traces,
    line_shapes,
    overlay_labels,
)
from mortality_ui.figures.numbers import grid_numbers
from mortality_ui.figures.template import AMBER
from mortality_ui.figures.units import AGE, CENTRAL_RATE, RATE, YEAR, Unit
from mortality_ui.text import words

_NO_OVERLAYS = Overlays()
_FROM_ABOVE = {"eye": {"x": 0.15, "y": -1.6, "z": 1.7}, "center": {"z": -0.2}}
_CONTOURS = 14


def lexis_map(
    tables: Mapping[str, pd.DataFrame],
    scale: ColourScale,
    data: mc.Population,
    view: str = "heat_map",
    overlays: Overlays = _NO_OVERLAYS,
    kinds: Sequence[str] = (),
) -> Figure:
    """Maps of tables of the same cells of `data`, side by side on one scale, under their titles.

    `kinds` says of each, for its hover label, how it was made, such as "raw" or "smoothed".
    """
    first = next(iter(tables.values()))
    ages, years = first.index.to_numpy(), first.columns.to_numpy()
    if all(table.isna().to_numpy().all() for table in tables.values()):
        raise mc.DataError(
            words.Refusal(
                "No cell among these ages and years has such a value. Choose others.",
                "more ages",
                "more years",
            )
        )
    block = positions(data.ages, (ages[0], ages[-1])), positions(data.years, (years[0], years[-1]))
    deaths, exposure = (table.to_numpy()[block] for table in (data.deaths, data.exposure))

    traces: list[dict[str, Any]] = []
    layout: dict[str, Any] = {
        **scale.layout(),
        "annotations": [],
        "shapes": [],
    }
    on_top: list[dict[str, Any]] = []
    spans = (int(ages[0]), int(ages[-1])), (int(years[0]), int(years[-1]))
    extents = columns(len(tables), 0.03)
    for number, ((title, table), extent) in enumerate(zip(tables.items(), extents, strict=True)):
        n, values = str(number + 1) if number else "", table.to_numpy()
        colours = scale.colours(values)
        kind = kinds[number] if kinds else ""
        details = [years - ages[:, None], deaths, exposure]
        hover = CELL_HOVER.format(age="y", year="x")
        if scale.unit != RATE or kind == "smoothed":
            details.append(ratio(deaths, exposure) * RATE.factor)
            hover += f"Raw rate: %{{customdata[3]:{RATE.format}}}{RATE.spoken}<br>"
        readings = np.stack([*details, values * scale.unit.factor], -1, dtype="f4")
        unit = replace(scale.unit, title=f"{scale.unit.title}, {kind}") if kind else scale.unit
        trace = {
            "x": packed(years),
            "y": packed(ages),
            "z": packed(colours),
            "hovertemplate": hover + _reading(unit, f"customdata[{len(details)}]"),
            "coloraxis": "coloraxis",
        }
        if len(tables) > 1:
            layout["annotations"].append(heading(title, extent))
        if view == "3d":
            # Plotly looks up a surface's customdata by (x, y), and its z by (y, x).
            by_x = packed(readings.transpose(1, 0, 2))
            traces.append(trace | {"type": "surface", "scene": f"scene{n}", "customdata": by_x})
            drawn = [line for line in overlays.lines if line.colour]
            traces += [
                _line_in_space(line, colours, ages[0], years[0], n) | {"showlegend": not n}
                for line in drawn
            ]
            layout[f"scene{n}"] = _scene(scale, extent)
            continue
        axes = {"xaxis": f"x{n}", "yaxis": f"y{n}"}
        traces.append(trace | _flat(view, scale) | axes | {"customdata": packed(readings)})
        layout[f"xaxis{n}"] = _grid_axis(YEAR, years) | {"domain": extent, "anchor": f"y{n}"}
        layout[f"yaxis{n}"] = _grid_axis(AGE, ages) | {"anchor": f"x{n}"}
        if n:
            layout[f"xaxis{n}"]["matches"] = "x"
            layout[f"yaxis{n}"] |= {"matches": "y", "visible": False}
        on_top += [each | axes for each in contour_traces(overlays.contours, scale)]
        layout["shapes"] += line_shapes(overlays.lines, n, dotted=scale.diverging)
        layout["annotations"] += overlay_labels(overlays, *spans, n, len(tables))
    has_headings = len(tables) > 1 or (overlays.shocks and view != "3d")
    layout["margin"] = {"t": 28 if has_headings else 8} | ({"l": 0, "b": 0} if view == "3d" else {})
    if view == "3d" and overlays.lines:
        # Under a legend, Plotly leaves too little room for the colour bar's title.
        layout["margin"] |= {"t": layout["margin"]["t"] + 22, "r": 90}
    traces += on_top
    unit = CENTRAL_RATE if scale.unit == RATE else scale.unit
    return Figure(traces, layout, lambda: grid_numbers(tables, unit, _corner(AGE, YEAR, unit)))


def up_to_year(figure: Figure, year: int, readings: Mapping[int, str]) -> Figure:
    """A flat Lexis map with the later years veiled, and a reading at some ages of `year`."""
    first, last = figure.layout["xaxis"]["range"]
    veil = {"type": "rect", "x0": year + 0.5, "x1": last, "yref": "paper", "y0": 0, "y1": 1}
    side = 1 if year < (first + last) / 2 else -1
    flags = [
        {
            "text": escaped(text),
            "x": year,
            "y": age,
            "ax": 26 * side,
            "ay": 0,
            "xanchor": "left" if side > 0 else "right",
            "arrowhead": 6,
            "arrowcolor": "white",
            "bgcolor": "white",
            "borderpad": 4,
            "font": {"color": "#1d2329", "weight": 600},
        }
        for age, text in readings.items()
    ]
    shapes = [veil | {"opacity": 0.85, "line": {"width": 0}}]
    return replace(figure, layout=figure.layout | {"shapes": shapes, "annotations": flags})


def grid_map(
    table: pd.DataFrame,
    scale: ColourScale,
    x: Unit,
    y: Unit,
    marks: Sequence[tuple[str, float, float]] = (),
) -> Figure:
    """A heat map of a table with `y` down and `x` across, evenly spaced.

    Marks are (name, x, y). The last is a star, and any others are circles.
    """
    across, up = table.columns.to_numpy(float), table.index.to_numpy(float)
    values = table.to_numpy()
    hover = (
        f"{x.title}: %{{customdata[0]:{x.format}}}<br>{y.title}: %{{customdata[1]:{y.format}}}<br>"
    )
    heat = {
        "type": "heatmap",
        "x": packed(_spaced(x, across, across)),
        "y": packed(_spaced(y, up, up)),
        "z": packed(scale.colours(values)),
        "customdata": packed(np.stack([*np.meshgrid(across, up), values * scale.unit.factor], -1)),
        "hovertemplate": hover + _reading(scale.unit, "customdata[2]"),
        "hoverongaps": False,
        "coloraxis": "coloraxis",
    }
    traces: list[dict[str, Any]] = [heat]
    for number, (name, at_x, at_y) in enumerate(marks, start=1):
        symbol, size = ("star", 11) if number == len(marks) else ("circle", 18)
        marker = {
            "symbol": symbol,
            "size": size,
            "color": "white" if symbol == "circle" else AMBER,
            "line": {"color": "black", "width": 1},
        }
        place = {"x": _spaced(x, across, [at_x]).tolist(), "y": _spaced(y, up, [at_y]).tolist()}
        traces.append(
            {"mode": "markers", "name": name, "marker": marker, "hoverinfo": "skip", **place}
            | {"showlegend": True}
        )
    layout = {
        **scale.layout(),
        "xaxis": _grid_axis(x, across),
        "yaxis": _grid_axis(y, up),
    }
    down = _corner(y, x, scale.unit)
    return Figure(traces, layout, lambda: grid_numbers({"": table}, scale.unit, down))


def _corner(down: Unit, across: Unit, unit: Unit) -> str:
    """The first heading of an exported grid, and in a CSV file the only place for its unit."""
    return f"{down.title} \\ {across.title}: {unit.heading}"


def _reading(unit: Unit, field: str) -> str:
    return f"<b>{unit.title}: %{{{field}:{unit.format}}}{unit.suffix}</b><extra></extra>"


def _spaced(unit: Unit, labels: Grid, values: Grid | list[float]) -> Grid:
    """Places along an axis: whole labels at their values, and others one step apart."""
    if unit.whole:
        return np.asarray(values, dtype=np.float64)
    return np.asarray(np.interp(values, labels, np.arange(len(labels))))


def _grid_axis(unit: Unit, labels: Grid) -> dict[str, Any]:
    places = _spaced(unit, labels, labels).tolist()
    axis = {
        "title": {"text": unit.title},
        "range": [places[0] - 0.5, places[-1] + 0.5],
        "showgrid": False,
    }
    if unit.whole and len(labels) > 7:
        return axis | {"tickformat": "d"}
    return axis | {"tickvals": places, "ticktext": [f"{label:g}" for label in labels]}


def _flat(view: str, scale: ColourScale) -> dict[str, Any]:
    if view == "heat_map":
        return {"type": "heatmap", "hoverongaps": False}
    low, high = scale.ends()
    step = (high - low) / (_CONTOURS + 1)
    return {
        "type": "contour",
        "hoverongaps": False,
        "autocontour": False,
        "contours": {"start": low + step, "end": high - step / 2, "size": step},
        "line": {"width": 0.5, "color": "rgba(0,0,0,0.45)"},
    }


def _line_in_space(
    line: MapLine, heights: Grid, first_age: int, first_year: int, n: str
) -> dict[str, Any]:
    start, end = line.start, line.end
    steps = max(end[0] - start[0], end[1] - start[1]) + 1
    years, ages = np.linspace(start, end, steps).round().astype(int).T
    return {
        "type": "scatter3d",
        "scene": f"scene{n}",
        "mode": "lines",
        "x": packed(years),
        "y": packed(ages),
        "z": packed(heights[ages - first_age, years - first_year]),
        "name": line.name,
        "line": {"color": line.colour, "width": 7},
        "hoverinfo": "skip",
    }


def _scene(scale: ColourScale, extent: list[float]) -> dict[str, Any]:
    scene = {
        "domain": {"x": extent},
        "xaxis": {"title": {"text": YEAR.title}, "tickformat": "d"},
        "yaxis": {"title": {"text": AGE.title}},
        "zaxis": {"title": {"text": ""}, "range": list(scale.ends()), **scale.ticks()},
        "aspectratio": {"x": 1.2, "y": 1.2, "z": 0.7},
    }
    if not scale.diverging:
        return scene
    # Changes have no slope to show, and ridges hide one another unless low and seen from above.
    heights = {"title": {"text": ""}, "range": list(scale.ends()), "showticklabels": False}
    low = {"x": 1.35, "y": 1.2, "z": 0.16}
    return scene | {"zaxis": heights, "aspectratio": low, "camera": _FROM_ABOVE}
