"""One pair of axes, with lines, points, bars and bands on it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_core.arrays import Grid
from mortality_core.data.profiles import Profile
from mortality_ui.figures.encoding import CELL_HOVER, escaped, packed
from mortality_ui.figures.labels import LineEnd
from mortality_ui.figures.numbers import PlottedSeries
from mortality_ui.figures.template import BLUE, GREY, tinted
from mortality_ui.figures.units import Unit


class Plot:
    """One pair of axes. Series are drawn against their index, in the order added."""

    def __init__(self, x: Unit, y: Unit, title: str = "") -> None:
        self.x, self.y, self.title = x, y, title
        self.traces: list[dict[str, Any]] = []
        self.shapes: list[dict[str, Any]] = []
        self.x_axis, self.y_axis = axis_of(x), axis_of(y)
        self.series: list[PlottedSeries] = []
        self._lines: dict[int, tuple[str, str, Grid, Grid]] = {}
        self._callouts: list[tuple[int | None, str, str, float]] = []
        self._drawn: list[Grid] = []
        self._places: list[Grid] = []
        self._levels: list[float] = []
        self._floor: float | None = None
        self._counts: dict[str, str] | None = None

    def on_cells(self, cells: Profile) -> Self:
        """Make later series rates of these cells, whose hover labels give the counts."""
        born = cells.years - cells.ages
        self._counts = packed(
            np.column_stack([born, cells.deaths, cells.exposure, cells.ages, cells.years])
        )
        return self

    def off_cells(self) -> Self:
        """Give later series plain hover labels again."""
        self._counts = None
        return self

    def compact(self) -> Self:
        """Leave out the titles of the axes, for a low panel whose own title says what they are."""
        self.x_axis["title"] = {"text": ""}
        self.y_axis |= {"title": {"text": ""}, "nticks": 5}
        return self

    @contextmanager
    def unexported(self) -> Iterator[None]:
        """Leave what is drawn meanwhile out of the exports, since it only restates other series."""
        count = len(self.series)
        yield
        del self.series[count:]

    def fix_range(self, *values: ArrayLike, margin: float = 0.06) -> Self:
        """Fix the vertical range on values that the sliders leave alone, so that it cannot jump."""
        shown = self._scaled(np.concatenate([np.ravel(each) for each in values]))
        shown = np.log10(shown) if self.y.log else shown
        if np.isfinite(shown).any():
            low, high = float(np.nanmin(shown)), float(np.nanmax(shown))
            room = margin * (high - low) or 0.1
            self.y_axis["range"] = [low - room, high + room]
            self._floor = 10 ** (low - 0.6 * room) if self.y.log else None
        return self

    def widen_range(self, *values: ArrayLike) -> Self:
        """Widen a fixed vertical range, if need be, to take in these values too."""
        (low, high), floor = self.y_axis.get("range", (np.inf, -np.inf)), self._floor
        if wanted := self.fix_range(*values).y_axis.get("range"):
            self.y_axis["range"] = [min(low, wanted[0]), max(high, wanted[1])]
        self._floor = floor
        return self

    def line(
        self,
        series: pd.Series,
        name: str = "",
        colour: str = BLUE,
        dash: str = "solid",
        width: float = 2.2,
        heading: str = "",
        hover: str = "",
    ) -> Self:
        """Draw a line.

        `heading` tells a line with no name from others, on hover and in an export. `hover` takes
        its place on hover alone.
        """
        # A value between two gaps has no line to show it.
        known = np.concatenate([[False], np.isfinite(self._scaled(series)), [False]])
        alone = known[1:-1] & ~known[:-2] & ~known[2:]
        style: dict[str, Any] = {
            "mode": "lines",
            "line": {"color": colour, "dash": dash, "width": width},
        }
        if alone.any():
            style |= {
                "mode": "lines+markers",
                "marker": {
                    "size": np.where(alone, 6, 0).tolist(),
                    "opacity": 1,
                    "line": {"width": 0},
                },
            }
        self._add(series, name, style, heading=heading, hover=hover)
        if name:
            self._lines[len(self.traces) - 1] = name, colour, self._places[-1], self._drawn[-1]
        return self

    def dotted_after(self, place: float, hover: str) -> Self:
        """Draw the rest of the last line dotted, with another label on hover."""
        places, values, solid = self._places[-1], self._drawn[-1], self.traces[-1]
        dotted = solid | {
            "y": packed(np.where(places >= place, values, np.nan)),
            "line": solid["line"] | {"dash": "dot"},
            "showlegend": False,
            "hovertemplate": self._hover(self._reading(hover)),
        }
        solid["y"] = packed(np.where(places <= place, values, np.nan))
        self.traces.append(dotted)
        return self

    def sample_paths(self, table: pd.DataFrame, name: str, colour: str = BLUE) -> Self:
        """Draw a thin line for each column, under one name. The browser reveals them one by one."""
        style = {"mode": "lines", "line": {"color": colour, "width": 1}, "opacity": 0.45}
        for label, series in table.items():
            self._add(series, name, style | {"meta": "strand"}, heading=f"{name}, {label}")
        return self

    def points(
        self,
        series: pd.Series,
        name: str = "",
        colour: str = GREY,
        size: float = 5,
        heading: str = "",
        none: str = "No deaths",
    ) -> Self:
        """Draw dots. On a log axis with a fixed range, zeros are marked at the foot as `none`."""
        marker = {"color": colour, "size": size, "opacity": 0.65 if colour == GREY else 1}
        self._add(series, name, {"mode": "markers", "marker": marker}, heading=heading)
        zero = series.to_numpy() == 0
        if self._floor and zero.any():
            # Zero has no place on a log axis, and must not vanish from it.
            floor = pd.Series(np.where(zero, self._floor / self.y.factor, np.nan), series.index)
            mark = marker | {"symbol": "triangle-down-open", "size": 6}
            self._add(floor, none, {"mode": "markers", "marker": mark}, reading="Rate: 0")
            self.series.pop()
        return self

    def points_in_range(self, series: pd.Series, name: str) -> Self:
        """Draw dots, with a triangle at the edge for each one beyond the fixed range."""
        self.points(series, name)
        (low, high), values = self.y_axis["range"], self._scaled(series)
        if (beyond := (values < low) | (values > high)).any():
            inset = 0.02 * (high - low)
            edge = pd.Series(values.clip(low + inset, high - inset) / self.y.factor, series.index)
            symbols = np.where(values[beyond] > high, "triangle-up", "triangle-down").tolist()
            style = {
                "mode": "markers",
                "marker": {"color": GREY, "size": 8, "symbol": symbols},
                "text": [self.y.say(value) for value in series[beyond]],
                "cliponaxis": False,
            }
            with self.unexported():
                self._add(edge[beyond], "Off the scale", style, f"{escaped(name)}: %{{text}}")
        return self

    def interval(
        self, place: float, estimate: float, bounds: ArrayLike, colour: str, label: str = ""
    ) -> Self:
        """Draw a dot with its error bar, on a value that a sentence quotes. It is not exported.

        A `label` stands in the margin, at the end of a dotted line. Draw the series first.
        """
        middle, (lower, upper) = estimate * self.y.factor, np.multiply(bounds, self.y.factor)
        bar = {"array": [upper - middle], "arrayminus": [middle - lower], "color": colour}
        self._drawn.append(self._scaled(np.append(bounds, estimate)))
        self.traces.append(
            {
                "x": packed([place * self.x.factor]),
                "y": packed([middle]),
                "name": escaped(label.replace("\n", ": ")),
                "mode": "markers",
                "marker": {"color": colour, "size": 10},
                "error_y": bar | {"thickness": 2, "width": 6},
                "showlegend": bool(label),
                "hoverinfo": "skip",
            }
        )
        if label:
            self._callouts.append((len(self.traces) - 1, label, colour, middle))
            across = {"xref": "x{}", "x0": place * self.x.factor, "x1": self._right_edge()}
            line = {"color": colour, "width": 1.2, "dash": "dot"}
            self.shapes.append(rule("y", middle, "dot") | across | {"line": line})
        return self

    def bracket(self, start: float, end: float, label: str) -> Self:
        """Join two values by a line at the right edge, with a label for the gap between them."""
        low, high = sorted((start * self.y.factor, end * self.y.factor))
        up = {"yref": "y{}", "y0": low, "y1": high, "line": {"color": GREY, "width": 4}}
        self.shapes.append(rule("x", self._right_edge(), "solid") | up)
        middle = (low * high) ** 0.5 if self.y.log else (low + high) / 2
        self._callouts.append((None, label, GREY, middle))
        return self

    def bars(self, series: pd.Series, name: str = "", colour: str = BLUE) -> Self:
        """Draw bars from zero."""
        return self._add(series, name, {"type": "bar", "marker": {"color": colour}})

    def stack(self, shares: pd.DataFrame, colours: Mapping[str, str]) -> Self:
        """Draw columns that add up to 1 as areas, each on top of the one before."""
        for name, colour in colours.items():
            style = {"stackgroup": "all", "fillcolor": tinted(colour, 0.75), "mode": "lines"}
            self._add(shares[name], name, style | {"line": {"width": 0.5, "color": colour}})
        self.y_axis["range"] = [0, self.y.factor]
        return self

    def band(
        self,
        table: pd.DataFrame,
        name: str = "",
        colour: str = BLUE,
        opacity: float = 0.25,
        heading: str = "",
        *,
        outlined: bool = False,
    ) -> Self:
        """Shade between the columns lower and upper, with a dashed edge if `outlined`."""
        lower, upper = self._scaled(table["lower"]), self._scaled(table["upper"])
        if self.y.log and np.isfinite(upper).any():
            lower = np.where(table["lower"] == 0, self._floor or np.nanmin(upper) / 10, lower)
        across, up = _outline(table.index.to_numpy(float), lower, upper, 0.2 if self.x.whole else 0)
        self._drawn.append(up)
        self.series += [
            self._series(f"{heading or name}, {end}", table[end]) for end in ("lower", "upper")
        ]
        self.traces.append(
            {
                "x": packed(across * self.x.factor),
                "y": packed(up),
                "name": escaped(name),
                "showlegend": bool(name),
                "mode": "lines",
                "line": {"width": 1.2, "dash": "4px,3px", "color": colour}
                if outlined
                else {"width": 0},
                "fill": "toself",
                "fillcolor": tinted(colour, opacity),
                "hoverinfo": "skip",
            }
        )
        return self

    def level(self, value: float, dash: str = "solid") -> Self:
        """Draw a horizontal line."""
        self._levels.append(value * self.y.factor)
        self.shapes.append(rule("y", self._levels[-1], dash))
        return self

    def mark(self, place: float) -> Self:
        """Draw a dotted vertical line."""
        self.shapes.append(rule("x", place * self.x.factor, "dot"))
        return self

    def label_x_by(self, title: str, labels: pd.Series) -> Self:
        """Tick the horizontal axis at whole values of `labels`, which rise from left to right."""
        places = labels.index.to_numpy(float) * self.x.factor
        values = np.arange(np.ceil(labels.min()), labels.max())
        ticks: dict[float, str] = {}
        # Round values first, then others wherever they have room.
        for value in sorted(values, key=lambda value: (value % 10 > 0, value % 5 > 0)):
            place = float(np.interp(value, labels, places))
            room = np.ptp(places) * (0.065 if value % 5 == 0 else 0.1)
            if all(abs(place - taken) > room for taken in ticks):
                ticks[place] = f"{value:.0f}"
        room = 0.008 * np.ptp(places)
        self.x_axis |= {
            "title": {"text": title},
            "tickvals": list(ticks),
            "ticktext": list(ticks.values()),
            "tickangle": 0,
            "range": [places[0] - room, places[-1] + room],
        }
        return self

    def finished_axes(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Both axes, with ranges and ticks that suit what has been drawn."""
        x_axis, y_axis = dict(self.x_axis), dict(self.y_axis)
        places = np.concatenate([np.empty(0), *self._places])
        if self.x.whole and len(places) and np.ptp(places) < 7:
            x_axis |= {"dtick": 1, "range": [places.min() - 0.6, places.max() + 0.6]}
        elif self._lines and "range" not in x_axis and np.ptp(places) > 0:
            # Plotly would leave a wide gap for the dots, between a line and its name.
            places = np.log10(places) if self.x.log else places
            room = 0.012 * np.ptp(places)
            x_axis["range"] = [places.min() - room, places.max() + room]
        if self.x.log:
            x_axis["dtick"] = 1
        values = np.concatenate([np.empty(0), *self._drawn])
        if self.y.log and np.isfinite(values).any():
            held = y_axis.get("range", np.log10([np.nanmin(values), np.nanmax(values)]))
            if (decades := held[1] - held[0]) > 0.85:
                y_axis["dtick"] = 1 if decades > 2.6 else "D2"
        return x_axis, y_axis

    def ends(self) -> list[LineEnd]:
        """Where each named line is last seen, and where each labelled value lies."""
        drawn = np.concatenate([np.empty(0), *self._drawn])
        if not (self._lines or self._callouts) or np.isnan(drawn).all():
            return []
        # Plotly widens the axis to take in a level, which brings the labels closer together.
        drawn = np.concatenate([drawn, self._levels])
        height = np.log10 if self.y.log else np.asarray
        low, high = self.y_axis.get("range") or height([np.nanmin(drawn), np.nanmax(drawn)])
        places = np.concatenate(self._places)
        edge, found = places.max() - 0.04 * np.ptp(places), []
        for trace, (name, colour, across, up) in self._lines.items():
            if len(seen := np.flatnonzero((low <= height(up)) & (height(up) <= high))):
                x, y = float(across[seen[-1]]), float(height(up[seen[-1]]))
                short = None if x >= edge else float(np.log10(x)) if self.x.log else x
                found.append(LineEnd(trace, name, colour, short, y, (float(low), float(high))))
        for dot, label, colour, value in self._callouts:
            y = float(height(max(value, 10**low) if self.y.log else value))
            found.append(LineEnd(dot, label, colour, None, y, (float(low), float(high))))
        return found

    def _right_edge(self) -> float:
        """Where the horizontal axis ends. It is fixed here, with room for a dot at either end."""
        places = np.concatenate(self._places)
        room = max(0.03 * np.ptp(places), 0.6)
        return float(self.x_axis.setdefault("range", [places.min() - room, places.max() + room])[1])

    def _series(self, name: str, values: pd.Series) -> PlottedSeries:
        return PlottedSeries(", ".join(filter(None, [self.title, name])), values, self.x, self.y)

    def _scaled(self, values: ArrayLike) -> Grid:
        array = values.to_numpy() if isinstance(values, pd.Series) else values
        scaled = np.asarray(array, dtype=np.float64) * self.y.factor
        return np.where(np.isfinite(scaled) & (scaled > 0 if self.y.log else True), scaled, np.nan)

    def _add(
        self,
        series: pd.Series,
        name: str,
        style: dict[str, Any],
        reading: str = "",
        heading: str = "",
        hover: str = "",
    ) -> Self:
        heading = heading or name
        places, values = series.index.to_numpy(float) * self.x.factor, self._scaled(series)
        self.series.append(self._series(heading, series))
        self._places.append(places)
        self._drawn.append(values)
        trace = {
            "x": packed(places),
            "y": packed(values),
            "name": escaped(name),
            "showlegend": bool(name),
        }
        if self._counts:
            trace["customdata"] = self._counts
        template = self._hover(reading or self._reading(hover or heading))
        self.traces.append(trace | style | {"hovertemplate": template})
        return self

    def _reading(self, label: str) -> str:
        value = f"%{{y:{self.y.format}}}{self.y.suffix}{self.y.spoken}"
        return f"{escaped(label or self.y.title)}: {value}"

    def _hover(self, reading: str) -> str:
        where = f"<b>{self.x.title}: %{{x:{self.x.format}}}{self.x.suffix}</b><br>"
        if self._counts:
            where = CELL_HOVER.format(age="customdata[3]", year="customdata[4]")
        return f"{where}{reading}<extra></extra>"


def _outline(places: Grid, lower: Grid, upper: Grid, half_width: float) -> Grid:
    """A band's outline, shape (2, corners): a loop for each unbroken stretch, or a lone bar."""
    known = np.flatnonzero(np.isfinite(lower + upper))
    shapes = []
    for rows in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        along = places[rows]
        if len(rows) == 1:
            rows, along = rows.repeat(2), along + np.array([-half_width, half_width])
        shapes.append([[*along, *along[::-1], np.nan], [*upper[rows], *lower[rows][::-1], np.nan]])
    return np.concatenate(shapes, axis=1, dtype=np.float64)


def axis_of(unit: Unit) -> dict[str, Any]:
    """Plotly's axis for a unit."""
    return {
        "title": {"text": escaped(unit.title)},
        "type": "log" if unit.log else "linear",
        "tickformat": "d" if unit.whole else ",~r",
        "ticksuffix": unit.suffix,
    }


def rule(axis: str, at: float, dash: str) -> dict[str, Any]:
    """A line right across a plot. The braces in its references take the number of the plot."""
    other = "y" if axis == "x" else "x"
    return {
        "type": "line",
        "layer": "below",
        "line": {"color": GREY, "width": 1.2, "dash": dash},
        f"{axis}ref": f"{axis}{{}}",
        f"{axis}0": at,
        f"{axis}1": at,
        f"{other}ref": f"{other}{{}} domain",
        f"{other}0": 0,
        f"{other}1": 1,
    }
