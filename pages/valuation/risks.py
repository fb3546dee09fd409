"""The last two steps: each risk by itself, and the capital for them all."""

import pandas as pd

import mortality_core as mc
from mortality_core.capital.aggregation import AggregateCapital
from mortality_core.capital.measures import Risk
from mortality_core.capital.valuation import Valuation
from mortality_core.forecasting.models.registry import LABELS
from mortality_core.wording import listed
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import result, results, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.steps import waterfall
from mortality_ui.figures.template import COLOURS, GREY
from mortality_ui.figures.units import AGE, Unit
from mortality_ui.page import Chart, Table
from mortality_ui.text import words

from .basis import FIT
from .pasted import RISKS, correlations, own_margins
from .risk_settings import HORIZONS, MEASURES
from .settings import ValuationSettings

MISESTIMATION, TREND, IDIOSYNCRATIC, _ = RISKS
_ANY_LEVEL = 0.9
"""Runs are made at one level and read at another, so that its slider simulates nothing."""
_NOT_FITTED = (
    "Mis-estimation is not measured, since the base table is not the portfolio’s fitted model."
)
_CHANGE = Unit("Change in value", 100, "+.2f", suffix="%")
_SHARE = Unit("Share of runs", 100, ".1f", suffix="%")
_CAPITAL = Unit("Capital, on top of the best estimate", 100, ".2f", suffix="%")


def trend(s: ValuationSettings, over: str, level: float = _ANY_LEVEL) -> Call[Risk]:
    first, *men = (
        call(
            mc.trend_scenarios,
            each.projected(s.risk.model),
            over=over,
            runs=s.risk.runs,
            seed=s.risk.seed,
        )
        for each in s.each_sex()
    )
    return call(mc.trend_risk, s.valuation(), first, for_men=men[0] if men else None, level=level)


def _simulated(s: ValuationSettings, name: str, over: str = "") -> Call[Risk]:
    options = s.risk.model_dump(include={"runs", "seed"}) | {"level": _ANY_LEVEL}
    if name == TREND:
        return trend(s, over)
    if name == MISESTIMATION:
        return call(mc.misestimation_risk, s.valuation(), **options)
    members = None if s.is_portfolio else s.risk.members
    return call(mc.idiosyncratic_risk, s.valuation(), members=members, **options)


def _each_risk(s: ValuationSettings) -> tuple[dict[str, Call[Risk]], list[str]]:
    """Those that could be simulated, at the chosen level, and why the others could not."""
    wanted = {MISESTIMATION: _simulated(s, MISESTIMATION)} if s.basis.table == FIT else {}
    wanted |= {f"Trend {label.lower()}": trend(s, over) for over, label in HORIZONS.items()}
    wanted |= {IDIOSYNCRATIC: _simulated(s, IDIOSYNCRATIC)}
    found, notes = {}, []
    for name, risk in zip(wanted, results(wanted.values()), strict=True):
        if isinstance(risk, Exception):
            notes.append(f"{name}: {risk}")
        else:
            found[name] = call(Risk.at_level, wanted[name], s.risk.level)
            notes += [f"{name}: {note}" for note in result(found[name]).notes]
    return found, notes


def _level(s: ValuationSettings) -> str:
    return f"{s.risk.level * 100:g}%"


def _scope(s: ValuationSettings) -> str:
    lives = f" Idiosyncratic risk is for a scheme of {s.risk.members:,}." * (not s.is_portfolio)
    return f"{s.risk.runs:,} runs each. The trend moves as in {LABELS[s.risk.model]}.{lives}"


def distributions(s: ValuationSettings) -> Chart:
    found, notes = _each_risk(s)
    plots = [
        Plot(_CHANGE, _SHARE, name)
        .bars(run(Risk.distribution, risk, bins=30), colour=colour)
        .mark(result(risk).capital)
        for (name, risk), colour in zip(found.items(), COLOURS, strict=False)
    ]
    # One scale for all, so that their widths can be compared.
    reach = 110 * max(
        abs(result(risk).values / result(risk).value - 1).max() for risk in found.values()
    )
    for plot in plots:
        plot.x_axis["range"] = [-float(reach), float(reach)]
    return Chart(
        "How far each risk could move the value",
        f"{_scope(s)} The dotted line has {_level(s)} of the runs below it.",
        figure(*plots),
        [*s.warnings(), *notes, *[_NOT_FITTED] * (s.basis.table != FIT)],
    )


def measures(s: ValuationSettings) -> Table:
    found, _ = _each_risk(s)
    table = pd.concat({name: result(risk).table for name, risk in found.items()}, names=["risk"])
    columns = {
        "risk": ("Risk", ""),
        "measure": ("Measure", ""),
        "capital": ("Capital", ".3%"),
        "standard_error": ("Standard error", ".3%"),
        "lower": ("95% lower", ".3%"),
        "upper": ("95% upper", ".3%"),
    }
    caption = "As shares of the best estimate. The errors are those of the simulation alone."
    return Table(
        f"Each risk at {_level(s)}", caption, table.rename(MEASURES, level="measure"), columns
    )


def _excess(s: ValuationSettings) -> list["Call[pd.Series[float]]"]:
    return [
        call(mc.excess_mortality, s.risk.stricken(each.sex), year=s.risk.epidemic_year)
        for each in s.each_sex()
    ]


def stresses(s: ValuationSettings) -> Table:
    own = s.risk.model_dump(include={"change", "ages", "improvement"})
    excess = dict(zip(("excess", "excess_for_men"), _excess(s), strict=False))
    wanted = {
        "Mortality 20% lower, for good": call(Valuation.stressed, s.valuation(), change=-0.2),
        "Your own stress": call(Valuation.stressed, s.valuation(), **own),
        f"An epidemic like {s.risk.epidemic_year}’s": call(
            Valuation.stressed, s.valuation(), **excess
        ),
    }
    found = dict(zip(wanted, results(wanted.values()), strict=True))
    names = [name for name, each in found.items() if not isinstance(each, Exception)]
    table = run(Valuation.compare, s.valuation(), *(wanted[name] for name in names))
    columns = {
        "stress": ("Stress", ""),
        "value": ("Value", ",.0f"),
        "difference": ("Difference", "+,.0f"),
        "change": ("Change", "+.2%"),
    }
    return Table(
        "Stresses",
        "An epidemic lasts for the first year. The others hold throughout.",
        table.set_axis(pd.Index(["Best estimate", *names], name="stress")),
        columns,
        [str(each) for each in found.values() if isinstance(each, Exception)],
    )


def epidemic(s: ValuationSettings) -> Chart:
    plot, found = Plot(AGE, Unit("Extra deaths per 1,000", 1000)), [*map(result, _excess(s))]
    for each, excess, colour in zip(s.each_sex(), found, COLOURS, strict=False):
        plot.line(excess, words.people(each.sex).capitalize() * (len(found) > 1), colour)
    return Chart(
        f"The extra deaths of {s.risk.epidemic_year}, by age",
        "Above those of the year before, and pooled over near ages. They make the epidemic’s "
        "stress.",
        figure(plot),
        found[0].attrs["notes"],
    )


def concentration(s: ValuationSettings) -> Chart:
    if not s.scheme.extract.has_amounts:
        raise mc.DataError("These records have no amounts, so every member counts alike.")
    found = run(mc.concentration, s.scheme.lives())
    members = Unit("Members, from the smallest amount", 100, ".0f", suffix="%")
    plot = Plot(members, Unit("Share of all amounts", 100, ".1f", suffix="%"))
    plot.line(found.lorenz.index.to_series().iloc[[0, -1]], "If all were equal", GREY, "dash")
    return Chart(
        f"{words.percent(found.half_held_by)} of the members have half of the amounts",
        f"The Lorenz curve, whose Gini coefficient is {found.gini:.1%}. The more it sags, the "
        "more depends on a few lives.",
        figure(plot.line(found.lorenz, "This portfolio")),
    )


def largest(s: ValuationSettings) -> str:
    found = {name: result(risk) for name, risk in _each_risk(s)[0].items()}
    parts = [f"{name.lower()} {words.percent(risk.capital)}" for name, risk in found.items()]
    few = " More runs are needed to trust these." * any(r.too_few_runs for r in found.values())
    return f"To be {_level(s)} sure, each risk adds to the value: {listed(parts)}.{few}"


def _whole(s: ValuationSettings) -> tuple[AggregateCapital, list[str]]:
    """A risk that cannot be simulated stops the total, which would be too low without it."""
    own = own_margins(s.risk.correlations)
    simulated = [MISESTIMATION] * (s.basis.table == FIT) + [TREND, IDIOSYNCRATIC]
    names = [name for name in RISKS if name in own or name in simulated]
    matrix = correlations(s.risk.correlations, names)
    wanted = {name: _simulated(s, name, s.risk.over) for name in names if name not in own}
    results(wanted.values())
    margins = own | {n: call(Risk.at_level, risk, s.risk.level) for n, risk in wanted.items()}
    found = run(
        mc.aggregate_capital,
        *(margins[name] for name in names),
        correlation=matrix,
        names=names,
        measure=s.risk.measure,
    )
    return found, [*found.notes, *[_NOT_FITTED] * (MISESTIMATION not in names)]


def aggregate(s: ValuationSettings) -> Chart:
    found, notes = _whole(s)
    steps = pd.concat(
        [found.table["capital"], pd.Series({"Diversification": found.diversification})]
    )
    return Chart(
        f"Together the risks need {found.capital:.2%}, against {found.undiversified:.2%} one by "
        f"one",
        f"They seldom strike at once. {_scope(s)}",
        waterfall(steps, ("Capital", found.capital), _CAPITAL, less="Diversification"),
        [*s.warnings(), *notes],
        subject="capital",
    )


def contributions(s: ValuationSettings) -> Table:
    found, _ = _whole(s)
    table = found.table.copy()
    table.loc["All together"] = [found.capital, found.standard_error, found.capital]
    columns = {
        "risk": ("Risk", ""),
        "capital": ("Capital", ".3%"),
        "standard_error": ("Standard error", ".3%"),
        "contribution": ("Contribution to the whole", ".3%"),
    }
    caption = "As shares of the best estimate. The contributions add up to the whole."
    return Table(f"{MEASURES[s.risk.measure]} at {_level(s)}", caption, table, columns)


def capital(s: ValuationSettings) -> str:
    found, value = _whole(s)[0], result(s.valuation()).value
    few = " More runs are needed to trust it." * any("Too few runs" in n for n in found.notes)
    each = " for each life" * (not s.is_portfolio)
    return (
        f"At the {_level(s)} level the capital is {found.capital:.2%} of {words.money(value)}, or "
        f"{words.money(found.capital * value)}{each}, with a standard error of "
        f"{100 * found.standard_error:.2f} points.{few}"
    )
