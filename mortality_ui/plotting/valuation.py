"""Figures of a valuation, its risks and its capital."""

import pandas as pd

import mortality_core as mc
from mortality_ui.figures.bars import waterfall
from mortality_ui.figures.charts import figure
from mortality_ui.figures.drawing import Figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.template import BLUE, COLOURS, GREY, SKY
from mortality_ui.figures.units import AGE, MONEY, Unit
from mortality_ui.plotting.default import TitledFigure, default_figure, height_of_rows
from mortality_ui.plotting.surfaces import chances_plot
from mortality_ui.text.words import percent

_YEARS_AHEAD = Unit("Years from now", format="d", whole=True)
_CHANGE = Unit("Change in value", 100, "+.2f", suffix="%")
_SHARE = Unit("Share of runs", 100, ".1f", suffix="%")
_CAPITAL = Unit("Capital, on top of the best estimate", 100, ".2f", suffix="%")


def cash_flow_figure(valuation: mc.Valuation) -> Figure:
    """Each year's payments and their present value, until next to nothing is paid."""
    flows = valuation.cash_flows
    flows = flows.loc[: (flows["expected"] > 1e-4 * flows["expected"].max())[::-1].idxmax()]
    plot = Plot(_YEARS_AHEAD, MONEY).bars(flows["expected"], "Expected payments", SKY)
    return figure(plot.bars(flows["present_value"], "Their present value"))


def bridge_figure(steps: pd.DataFrame, difference: float) -> Figure:
    """The table of `mc.bridge` as a waterfall, which ends in the whole `difference`."""
    moves = steps["difference"].dropna().rename(str.capitalize)
    return waterfall(moves, ("In all", difference), Unit("Change in value", format=",.0f"))


def risk_plot(distribution: pd.Series, title: str = "", colour: str = BLUE) -> Plot:
    """A histogram of the simulated changes in a value."""
    return Plot(_CHANGE, _SHARE, title).bars(distribution, colour=colour)


def risks_figure(risks: dict[str, tuple[mc.Risk, pd.Series]]) -> Figure:
    """A histogram for each named risk and its distribution, with the capital marked."""
    plots = [
        risk_plot(distribution, name, colour).mark(risk.capital)
        for (name, (risk, distribution)), colour in zip(risks.items(), COLOURS, strict=False)
    ]
    # One scale for all, so that their widths can be compared.
    reach = 110 * max(abs(risk.values / risk.value - 1).max() for risk, _ in risks.values())
    for plot, (_, distribution) in zip(plots, risks.values(), strict=True):
        plot.x_axis["range"] = [-float(reach), float(reach)]
        # The top is left free for the capital's label.
        plot.y_axis["range"] = [0, 115 * float(distribution.max())]
    found = figure(*plots)
    for number, (risk, _) in enumerate(risks.values(), start=1):
        found.layout["annotations"].append(
            {
                "text": f"<b>{percent(risk.capital)}</b>",
                "x": risk.capital * _CHANGE.factor,
                "xref": f"x{number}" if number > 1 else "x",
                "xanchor": "right",
                "y": 1,
                "yref": "paper",
                "yanchor": "top",
                "showarrow": False,
            }
        )
    return found


def excess_plot(excesses: dict[str, pd.Series]) -> Plot:
    """A line for each named series of `mc.excess_mortality`. A lone line has no name."""
    plot = Plot(AGE, Unit("Extra deaths per 1,000", 1000))
    for (name, excess), colour in zip(excesses.items(), COLOURS, strict=False):
        plot.line(excess, name if len(excesses) > 1 else "", colour)
    return plot


def lorenz_figure(concentration: mc.Concentration) -> Figure:
    """The Lorenz curve of the amounts, against the line of equality."""
    members = Unit("Members, from the smallest amount", 100, ".0f", suffix="%")
    plot = Plot(members, Unit("Share of all amounts", 100, ".1f", suffix="%"))
    lorenz = concentration.lorenz
    plot.line(lorenz.index.to_series().iloc[[0, -1]], "If all were equal", GREY, "dash")
    return figure(plot.line(lorenz, "This portfolio"))


def capital_figure(total: mc.AggregateCapital) -> Figure:
    """A waterfall of each risk's capital, less the diversification."""
    diversification = pd.Series({"Diversification": total.diversification})
    steps = pd.concat([total.table["capital"], diversification])
    return waterfall(steps, ("Capital", total.capital), _CAPITAL, less="Diversification")


@default_figure.register
def _valuation(valuation: mc.Valuation) -> TitledFigure:
    return TitledFigure("Cash flows", cash_flow_figure(valuation))


@default_figure.register
def _mortality_basis(basis: mc.MortalityBasis) -> TitledFigure:
    q = basis.summary()
    when = f" in {year}" if (year := q.attrs["year"]) else ""
    return TitledFigure(f"Chance of dying{when}, q", figure(chances_plot(q)))


@default_figure.register
def _risk(risk: mc.Risk) -> TitledFigure:
    plot = risk_plot(risk.distribution(bins=30)).mark(risk.capital)
    remark = f"The dotted line is the capital at {risk.level * 100:g}%: {risk.capital:.2%}."
    return TitledFigure("How far the risk could move the value", figure(plot), [remark])


@default_figure.register
def _concentration(concentration: mc.Concentration) -> TitledFigure:
    remark = f"The Gini coefficient is {concentration.gini:.1%}."
    return TitledFigure("The Lorenz curve of the amounts", lorenz_figure(concentration), [remark])


@default_figure.register
def _aggregate_capital(total: mc.AggregateCapital) -> TitledFigure:
    height = height_of_rows(len(total.table) + 2)
    return TitledFigure("Capital for all the risks together", capital_figure(total), height=height)
