"""What is drawn over a Lexis map: named lines, labelled contours, and the years of shocks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mortality_core.arrays import Grid, Span
from mortality_ui.figures.colour_scales import ColourScale
from mortality_ui.figures.contours import Contour
from mortality_ui.figures.encoding import packed
from mortality_ui.figures.template import BLUE, ORANGE, PINK

PROFILE_COLOURS = {"by_age": BLUE, "by_year": ORANGE, "cohort": PINK}
_INK = "#1d2329"
_MIN_WIDTH, _MIN_HEIGHT = 230, 190
"""In pixels, of the smallest plot on which labels must keep apart."""
_LABEL_COLUMN = 0.4
_X_ANCHORS = {1: "left", 0: "center", -1: "right"}
_Y_ANCHORS = {1: "bottom", 0: "middle", -1: "top"}
_LETTER_WIDTH, _PADDING, _LABEL_HEIGHT = 7, 6, 15


@dataclass(frozen=True)
class MapLine:
    """A named straight line from one (year, age) to another."""

    start: Span
    end: Span
    name: str
    colour: str = ""
    """Without one, only the name is drawn, along the line."""


@dataclass(frozen=True)
class Overlays:
    """All that is drawn over a map's colours."""

    lines: Sequence[MapLine] = ()
    contours: Sequence[Contour] = ()
    shocks: Sequence[Span] = ()
    """Runs of years to name above the map, the most important first."""


def cohort_line(born: int, ages: Span, years: Span, name: str, colour: str = "") -> MapLine:
    """The diagonal of a year of birth, from edge to edge."""
    first, last = max(ages[0], years[0] - born), min(ages[1], years[1] - born)
    return MapLine((born + first, first), (born + last, last), name, colour)


def lines_through(age: int, year: int, ages: Span, years: Span) -> dict[str, MapLine]:
    """The year, the age and the cohort of a cell, under the names of their profiles."""
    colours = PROFILE_COLOURS
    return {
        "by_age": MapLine((year, ages[0]), (year, ages[1]), f"{year}", colours["by_age"]),
        "by_year": MapLine((years[0], age), (years[1], age), f"Age {age}", colours["by_year"]),
        "cohort": cohort_line(year - age, ages, years, f"Born {year - age}", colours["cohort"]),
    }


def line_shapes(lines: Sequence[MapLine], n: str, *, dotted: bool) -> list[dict[str, Any]]:
    """Shapes for the lines on the map numbered `n`, with white edges that show on any colour.

    `dotted` ones cannot be taken for stripes in the data.
    """
    shapes = []
    for line in (each for each in lines if each.colour):
        ends = dict(zip(("x0", "y0", "x1", "y1"), (*line.start, *line.end), strict=True))
        for colour, width in (("white", 3.5), (line.colour, 2)):
            each = {"color": colour, "width": width, "dash": "4px,6px" if dotted else "solid"}
            shapes.append({"type": "line", "xref": f"x{n}", "yref": f"y{n}", "line": each, **ends})
    return shapes


def contour_traces(contours: Sequence[Contour], scale: ColourScale) -> list[dict[str, Any]]:
    """A trace of light lines for the dark half of the scale, and of dark lines for the rest."""
    middle, traces = np.mean(scale.ends()), []
    for is_dark, colour in ((True, "rgba(255,255,255,0.7)"), (False, "rgba(0,0,0,0.6)")):
        chosen = [each for each in contours if (np.log10(each.level) < middle) == is_dark]
        pieces = [np.vstack([piece, [np.nan] * 2]) for each in chosen for piece in each.pieces]
        if pieces:
            years, ages = np.concatenate(pieces).T
            style = {"mode": "lines", "line": {"color": colour, "width": 1}, "hoverinfo": "skip"}
            traces.append({"x": packed(years), "y": packed(ages), "name": "Contours", **style})
    return traces


def overlay_labels(
    overlays: Overlays, ages: Span, years: Span, n: str, maps: int
) -> list[dict[str, Any]]:
    """Annotations for the map numbered `n`, of `maps` in a row. One with no room is left out."""
    placer = _LabelPlacer(ages, years, _MIN_WIDTH / maps)
    labels = []
    for line in overlays.lines:
        along = np.linspace(line.start, line.end, 41)
        if place := placer.place(line.name, along, at_edges=True):
            frame = {"bordercolor": line.colour or _INK, "borderwidth": 2 if line.colour else 1}
            font = {"color": _INK, "size": 11, "weight": 600}
            labels.append(place | frame | {"bgcolor": "white", "font": font})
    # Powers of ten first, since they match the colour bar.
    for contour in sorted(overlays.contours, key=lambda each: np.log10(each.level) % 1 > 1e-9):
        if place := placer.place(f"{contour.level:g}", _label_points(contour, years)):
            style = {"bgcolor": "rgba(255,255,255,0.8)", "font": {"color": _INK, "size": 10}}
            labels.append(place | style | {"borderpad": 0})
    labels = [label | {"yref": f"y{n}"} for label in labels]
    above = _LabelPlacer(ages, years, _MIN_WIDTH / maps)
    for first, last in overlays.shocks if maps == 1 else ():
        text = f"{first}" if first == last else f"{first}–{last % 100:02d}"
        if above.claim(text, above.shares(np.array([(first + last) / 2, ages[1]]))):
            place = {"x": (first + last) / 2, "y": 1, "yref": "paper", "yanchor": "bottom"}
            labels.append(place | {"text": f"{text}<br>▾", "font": {"size": 10}, "borderpad": 0})
    return [label | {"xref": f"x{n}", "showarrow": False} for label in labels]


def _label_points(contour: Contour, years: Span) -> Grid:
    """A contour's points for its label, best first: at the oldest ages, and near one column."""
    column = years[0] + _LABEL_COLUMN * (years[1] - years[0])
    pieces = sorted(contour.pieces, key=lambda piece: -piece[:, 1].max())
    ordered = [piece[np.argsort(np.abs(piece[:, 0] - column))] for piece in pieces]
    return np.asarray(np.concatenate(ordered))


@dataclass
class _LabelPlacer:
    """Finds places on a map for labels, clear of those that it has placed before."""

    ages: Span
    years: Span
    width: float
    taken: list[tuple[Grid, Grid]] = field(default_factory=list)
    """The centre and half the size of each label, as shares of the map."""

    def place(self, text: str, points: Grid, *, at_edges: bool = False) -> dict[str, Any] | None:
        """An annotation at the first (year, age) where the text is inside the map and clear.

        With `at_edges`, text that would stick out may stand on the inner side of its point.
        """
        half = self._half_size(text)
        for point, shares in zip(points, self.shares(points), strict=True):
            inward = (shares < half).astype(int) - (shares > 1 - half)
            if (at_edges or not inward.any()) and self.claim(text, shares + inward * half):
                anchors = {"xanchor": _X_ANCHORS[inward[0]], "yanchor": _Y_ANCHORS[inward[1]]}
                return {"text": text, "x": float(point[0]), "y": float(point[1]), **anchors}
        return None

    def claim(self, text: str, centre: Grid) -> bool:
        """Take the room for a label around `centre`, in shares, and say whether it was free."""
        half = self._half_size(text)
        if any((np.abs(centre - other) < half + reach).all() for other, reach in self.taken):
            return False
        self.taken.append((centre, half))
        return True

    def shares(self, point: Grid) -> Grid:
        """Years and ages as shares of the map's width and height."""
        first, last = np.transpose([self.years, self.ages])
        return np.asarray((point - first + 0.5) / (last - first + 1))

    def _half_size(self, text: str) -> Grid:
        width = len(text) * _LETTER_WIDTH + _PADDING
        return np.array([width / 2 / self.width, _LABEL_HEIGHT / 2 / _MIN_HEIGHT])
