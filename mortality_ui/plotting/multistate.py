"""Figures of models of several states, and of their estimates from life histories."""

from collections.abc import Mapping

import pandas as pd

import mortality_core as mc
from mortality_ui.figures.bars import horizontal_bars
from mortality_ui.figures.charts import figure
from mortality_ui.figures.drawing import Figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.states import diagram, state_colours
from mortality_ui.figures.template import GREY
from mortality_ui.figures.units import AGE, CHANCE, Unit
from mortality_ui.plotting.default import TitledFigure, default_figure, height_of_rows, titled_grid

EXACT_AGE = Unit("Age", format=".4~g")
INTENSITY = Unit("Moves per 1,000 a year", 1000, spoken=" per 1,000", log=True)
_MAX_RESERVE_PLOTS = 4


def occupancy_figure(chances: pd.DataFrame, colours: Mapping[str, str], x: Unit = AGE) -> Figure:
    """The chance of each state by age, stacked."""
    drawn = figure(Plot(x, CHANCE).stack(chances, colours))
    # Beside the areas and in their order, which leaves a low panel its height.
    beside = {"orientation": "v", "x": 1.01, "xref": "paper", "yref": "paper", "xanchor": "left"}
    drawn.layout["legend"] = beside | {"traceorder": "reversed", "tracegroupgap": 0}
    return drawn


def reserve_plots(policy: mc.Policy, colours: Mapping[str, str]) -> list[Plot]:
    """The reserves. A few states have a plot each, since a claim's dwarfs a healthy life's."""
    unit = Unit("Reserve", format=",.0f")
    reserves = {str(state): values for state, values in policy.reserves.items()}
    if 1 < len(reserves) <= _MAX_RESERVE_PLOTS:
        return [
            Plot(AGE, unit, state).line(values, "", colours[state]).level(0)
            for state, values in reserves.items()
        ]
    plot = Plot(AGE, unit).level(0)
    for state, values in reserves.items():
        plot.line(values, state, colours[state])
    return [plot]


def intensity_plot(
    fitted: pd.DataFrame, raw: pd.Series | None, name: str | None, title: str = ""
) -> Plot:
    """One transition's interval, its estimate as a line unless `name` is None, and any `raw`
    rates of age groups as points."""
    plot = Plot(EXACT_AGE, INTENSITY, title)
    plot.fix_range([] if raw is None else raw, fitted["estimate"], margin=0.2)
    plot.band(fitted, heading="95% interval")
    if name is not None:
        plot.line(fitted["estimate"], name)
    return plot if raw is None else plot.points(raw, "Age groups", GREY, 8, none="No moves")


def integrated_plot(table: pd.DataFrame, title: str = "") -> Plot:
    """The Nelson–Aalen estimate of one transition, in its band."""
    plot = Plot(EXACT_AGE, Unit("Integrated intensity"), title)
    return plot.band(table, heading="95% interval").line(table["estimate"])


def by_cause(incidence: pd.DataFrame, column: str) -> pd.DataFrame:
    """One `column` of the table of `mc.cumulative_incidence`, for each cause."""
    return pd.DataFrame(incidence.xs(column, axis=1, level=1))


def cause_figure(
    solid: pd.DataFrame,
    dashed: pd.DataFrame,
    suffix: str,
    colours: Mapping[str, str],
    marked: float | None = None,
) -> Figure:
    """Two chances of each cause by age. The names of the `dashed` lines end in `suffix`, and a
    dotted line stands at any `marked` age."""
    plot = Plot(EXACT_AGE, CHANCE)
    if marked is not None:
        plot.mark(marked)
    for table, ending, dash in ((solid, "", "solid"), (dashed, suffix, "dash")):
        for cause, values in table.items():
            plot.line(values, f"{cause}{ending}", colours[str(cause)], dash)
    return figure(plot)


def incidence_figure(
    incidence: pd.DataFrame, colours: Mapping[str, str], marked: float | None = None
) -> Figure:
    """The cumulative incidence of each cause, against one minus Kaplan–Meier."""
    naive = by_cause(incidence, "one_minus_kaplan_meier")
    return cause_figure(by_cause(incidence, "incidence"), naive, ", 1 − KM", colours, marked)


@default_figure.register
def _state_model(model: mc.StateModel) -> TitledFigure:
    moves = [(source, target) for source, target, *_ in model.transitions]
    colours = state_colours(model.states, [source for source, _ in moves])
    return TitledFigure("States and transitions", diagram(colours, moves), height=340)


@default_figure.register
def _occupancy(occupancy: mc.Occupancy) -> TitledFigure:
    colours = state_colours([*occupancy.table.columns], [*occupancy.expected_time.index])
    return TitledFigure("The chance of each state", occupancy_figure(occupancy.table, colours))


@default_figure.register
def _policy(policy: mc.Policy) -> TitledFigure:
    states = [*policy.reserves.columns]
    plots = reserve_plots(policy, state_colours(states, states))
    remark = "For a life that has just entered the state."
    return titled_grid("The reserve in each state", plots, [remark])


@default_figure.register
def _histories(histories: mc.Histories) -> TitledFigure:
    moves = histories.summary()["moves"].to_frame("")
    drawn = horizontal_bars(moves, Unit("Moves", format=",.0f"))
    return TitledFigure("The moves observed", drawn, height=height_of_rows(len(moves)))


@default_figure.register
def _intensities(intensities: mc.Intensities) -> TitledFigure:
    plots = []
    for transition, rows in intensities.table.groupby(level=0, sort=False):
        table = rows.droplevel(0)
        table = table.set_axis(table.index + intensities.band / 2)
        is_raw = intensities.method == "occurrence_exposure"
        raw, name = (table["estimate"], None) if is_raw else (None, "")
        plots.append(intensity_plot(table, raw, name, str(transition)))
    return titled_grid("Estimated intensities, with 95% intervals", plots)


@default_figure.register
def _aalen_johansen(estimate: mc.AalenJohansen) -> TitledFigure:
    table = estimate.table
    living = [state for state in estimate.states if (table[state].diff() < 0).any()]
    drawn = occupancy_figure(table, state_colours(estimate.states, living), EXACT_AGE)
    return TitledFigure("The estimated chance of each state", drawn)
