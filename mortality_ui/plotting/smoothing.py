"""Figures of the choice of smoothing, and of bootstrap bands."""

from dataclasses import replace

import pandas as pd

import mortality_core as mc
from mortality_ui.figures.bars import horizontal_bars
from mortality_ui.figures.charts import figure, interval_figure
from mortality_ui.figures.colour_scales import levels
from mortality_ui.figures.drawing import Figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.maps import grid_map
from mortality_ui.figures.template import BLUE, ORANGE
from mortality_ui.figures.units import AGE, YEAR, Unit
from mortality_ui.plotting.default import QUANTITIES, TitledFigure, default_figure, height_of_rows

_PENALTY = Unit("Penalty", format=",.3~r", log=True)


def add_bands(plot: Plot, bands: mc.Bands, raw: pd.Series | None = None) -> Plot:
    """Draw both bands and the estimate, over any `raw` points."""
    level = f"{bands.level:.0%}"
    plot.band(bands.simultaneous, f"{level} for the whole curve", opacity=0.2)
    plot.band(bands.table, f"{level} at each point", opacity=0.35)
    if raw is not None:
        plot.points(raw, "Raw", size=4)
    return plot.line(bands.table["estimate"], "Estimate", width=1.6, hover="Smoothed")


def difference_figure(difference: mc.Difference, unit: Unit) -> Figure:
    """A difference between two values in `unit`, with its interval, against zero."""
    axis = replace(unit, title=f"Difference in {unit.title.lower()}", log=False)
    return interval_figure(difference.estimate, difference.lower, difference.upper, axis)


def bandwidth_map(
    choice: mc.BandwidthChoice, excess: pd.DataFrame, own: tuple[float, float] | None = None
) -> Figure:
    """The `excess` loss of each pair of bandwidths. `own` is the user's pair: year, then age."""
    marks = [] if own is None else [("Yours", *own)]
    marks.append(("Best", choice.year_bandwidth, choice.age_bandwidth))
    scale = levels(Unit("Loss above the best", format=",.3~r", log=True), excess)
    return grid_map(excess, scale, Unit("Year bandwidth"), Unit("Age bandwidth"), marks)


def small_bandwidth_map(drawn: Figure) -> Figure:
    """A `bandwidth_map` for a narrow panel: no colour bar, and a tick at every other bandwidth."""
    layout = drawn.layout | {"margin": {"l": 44, "r": 6, "t": 26, "b": 40}}
    layout["coloraxis"] = layout["coloraxis"] | {"showscale": False}
    for name in ("xaxis", "yaxis"):
        fewer = {key: drawn.layout[name][key][::2] for key in ("tickvals", "ticktext")}
        layout[name] = layout[name] | fewer | {"tickangle": 0}
    return replace(drawn, layout=layout)


def penalty_plot(scores: pd.DataFrame, criterion: str) -> Plot:
    """The table of `mc.penalty_scores`, as a line for each direction of smoothing."""
    plot = Plot(_PENALTY, Unit(f"{criterion} above its least")).level(0)
    plot.x_axis |= {"tickvals": [0.01, 1, 100, 10_000, 1e6, 1e8], "tickangle": 0}
    for axis, colour in (("age", BLUE), ("year", ORANGE)):
        if axis in scores:
            plot.line(scores[axis].dropna(), axis.title(), colour)
    return plot


@default_figure.register
def _bands(bands: mc.Bands) -> TitledFigure:
    name, unit = QUANTITIES[bands.quantity]
    plot = Plot(AGE if bands.table.index.name == "age" else YEAR, unit)
    remarks = ["The bands leave out any bias from the smoothing."]
    if unit.log:
        # A lower limit near 0 would stretch the axis.
        plot.fix_range(bands.simultaneous[["estimate", "upper"]], margin=0.12)
    if bands.table.isna().to_numpy().any() or (unit.log and (bands.table["estimate"] == 0).any()):
        remarks.append("Gaps have too few deaths, or no data.")
    drawn = figure(add_bands(plot, bands))
    return TitledFigure(f"{name}, smoothed, with bootstrap bands", drawn, remarks)


@default_figure.register
def _difference(difference: mc.Difference) -> TitledFigure:
    verdict = "is more than chance explains" if difference.significant else "could be chance"
    drawn = difference_figure(difference, QUANTITIES[difference.quantity][1])
    return TitledFigure(f"The difference {verdict}", drawn, height=height_of_rows(1))


@default_figure.register
def _bandwidth_choice(choice: mc.BandwidthChoice) -> TitledFigure:
    drawn = bandwidth_map(choice, choice.excess())
    return TitledFigure("Cross-validation of the bandwidths", drawn, ["Darker predicts better."])


@default_figure.register
def _penalty_choice(choice: mc.PenaltyChoice) -> TitledFigure:
    penalties = pd.Series({"Along age": choice.age_penalty, "Along years": choice.year_penalty})
    drawn = horizontal_bars(penalties.round(2).to_frame(""), Unit("Penalty", format=",.6g"))
    remark = "To see the criterion around them, plot the table of penalty_scores."
    return TitledFigure("The penalties chosen", drawn, [remark], height_of_rows(2))
