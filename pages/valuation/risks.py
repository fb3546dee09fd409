"""The last two steps: each risk by itself, and the capital for them all."""

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.context import result, results, run
from mortality_ui.figures.charts import figure
from mortality_ui.page import Chart, Table
from mortality_ui.plotting.valuation import capital_figure, excess_plot, lorenz_figure, risks_figure
from mortality_ui.text import words
from mortality_ui.text.words import Refusal, listed

from . import benefit
from .basis import FIT
from .pasted import RISKS, correlations, own_margins
from .risk_settings import HORIZONS, MEASURES
from .settings import ValuationSettings

MISESTIMATION, TREND, IDIOSYNCRATIC, _ = RISKS
_ANY_LEVEL = 0.9
"""Runs are made at one level and read at another, so that its slider simulates nothing."""
_MORE_RUNS = " More runs are needed: raise “Runs” under “The simulation”."
_NOT_FITTED = (
    "Mis-estimation is not measured, since the base table is not the portfolio’s fitted model."
)


def trend(s: ValuationSettings, over: str, level: float = _ANY_LEVEL) -> Call[mc.Risk]:
    """The trend risk of the valuation, over one year or in run-off."""
    first, *men = (
        call(
            mc.trend_scenarios,
            each.projected(s.risk.model),
            over=over,
            simulations=s.risk.runs,
            seed=s.risk.seed,
        )
        for each in s.each_sex()
    )
    return call(mc.trend_risk, s.valuation(), first, for_men=men[0] if men else None, level=level)


def _simulated(s: ValuationSettings, name: str, over: str = "") -> Call[mc.Risk]:
    options = {"simulations": s.risk.runs, "seed": s.risk.seed, "level": _ANY_LEVEL}
    if name == TREND:
        return trend(s, over)
    if name == MISESTIMATION:
        return call(mc.misestimation_risk, s.valuation(), **options)
    members = None if s.is_portfolio else s.risk.members
    return call(mc.idiosyncratic_risk, s.valuation(), members=members, **options)


def _each_risk(s: ValuationSettings) -> tuple[dict[str, Call[mc.Risk]], list[str]]:
    """The risks that could be simulated, at the chosen level, and notes on those that could not."""
    wanted = {MISESTIMATION: _simulated(s, MISESTIMATION)} if s.basis.table == FIT else {}
    wanted |= {f"Trend {label.lower()}": trend(s, over) for over, label in HORIZONS.items()}
    wanted |= {IDIOSYNCRATIC: _simulated(s, IDIOSYNCRATIC)}
    found, notes = {}, []
    for name, risk in zip(wanted, results(wanted.values()), strict=True):
        if isinstance(risk, Exception):
            notes.append(f"{name}: {risk}")
        else:
            found[name] = call(mc.Risk.at_level, wanted[name], s.risk.level)
            notes += [f"{name}: {note}" for note in result(found[name]).notes]
    return found, notes


def _level(s: ValuationSettings) -> str:
    return f"{s.risk.level * 100:g}%"


def _scope(s: ValuationSettings) -> str:
    """A note on what was simulated."""
    return f"{s.risk.runs:,} runs each. The trend moves as in {mc.MODELS[s.risk.model].label}."


def _valued(s: ValuationSettings) -> str:
    """For a caption: the basis, the benefit's terms and, for one life, the size of its scheme."""
    text = f"On {s.described()}. {benefit.terms(s)}"
    if s.is_portfolio:
        return text
    lives = f"{s.risk.members:,} such lives" if s.risk.members > 1 else "this life alone"
    return f"{text} Idiosyncratic risk is for {lives}."


def distributions(s: ValuationSettings) -> Chart:
    found, notes = _each_risk(s)
    drawn = {
        name: (result(risk), run(mc.Risk.distribution, risk, bins=30))
        for name, risk in found.items()
    }
    if s.basis.table != FIT:
        notes.append(_NOT_FITTED)
    return Chart(
        f"How far each risk could move the value, with {_level(s)} of runs left of the dotted line",
        _valued(s),
        risks_figure(drawn),
        [*s.warnings(), _scope(s), *notes],
        subject="simulated risks",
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
        call(mc.excess_mortality, s.risk.epidemic_source(each.sex), year=s.risk.epidemic_year)
        for each in s.each_sex()
    ]


def _in_epidemic(s: ValuationSettings) -> Call[mc.Valuation]:
    women, *men = _excess(s)
    for_men = {"excess_for_men": men[0]} if men else {}
    return call(mc.Valuation.stressed, s.valuation(), excess=women, **for_men)


def stresses(s: ValuationSettings) -> Table:
    own = s.risk.model_dump(include={"change", "ages", "improvement"})
    wanted = {
        "Mortality 20% lower, for good": call(mc.Valuation.stressed, s.valuation(), change=-0.2),
        "Your own stress": call(mc.Valuation.stressed, s.valuation(), **own),
        f"An epidemic like {s.risk.epidemic_year}’s": _in_epidemic(s),
    }
    found = dict(zip(wanted, results(wanted.values()), strict=True))
    names = [name for name, each in found.items() if not isinstance(each, Exception)]
    table = run(mc.Valuation.compare, s.valuation(), *(wanted[name] for name in names))
    columns = {
        "stress": ("Stress", ""),
        "value": ("Value", ",.0f"),
        "difference": ("Difference", "+,.0f"),
        "change": ("Change", "+.2%"),
    }
    return Table(
        "The value under each stress",
        "The sliders set your own stress. An epidemic lasts for the first year, and the others "
        "hold throughout.",
        table.set_axis(pd.Index(["Best estimate", *names], name="stress")),
        columns,
        [str(each) for each in found.values() if isinstance(each, Exception)],
    )


def epidemic(s: ValuationSettings) -> Chart:
    found = [*map(result, _excess(s))]
    names = [words.people(each.sex).capitalize() for each in s.each_sex()]
    plot = excess_plot(dict(zip(names, found, strict=True)))
    change = run(mc.Valuation.compare, s.valuation(), _in_epidemic(s))["change"].iloc[1]
    return Chart(
        f"A first year with the extra deaths of {s.risk.epidemic_year} would "
        f"{'raise' if change > 0 else 'lower'} the value by {abs(change):.2%}",
        f"Deaths above those of {s.risk.epidemic_year - 1}, pooled over near ages.",
        figure(plot),
        found[0].attrs["notes"],
        subject="epidemic",
    )


def concentration(s: ValuationSettings) -> Chart:
    if not s.scheme.extract.has_amounts:
        raise mc.DataError(
            Refusal("These records have no amounts, so every member counts alike.", "portfolio")
        )
    found = run(mc.concentration, s.scheme.lives())
    return Chart(
        f"{words.percent(found.half_held_by)} of the members have half of the amounts",
        f"The Lorenz curve, whose Gini coefficient is {found.gini:.1%}. The more it sags, the "
        "more depends on a few lives.",
        lorenz_figure(found),
    )


def risks_sentence(s: ValuationSettings) -> str:
    found = {name: result(risk) for name, risk in _each_risk(s)[0].items()}
    parts = [f"{name.lower()} {words.percent(risk.capital)}" for name, risk in found.items()]
    text = f"{benefit.priced(s)}, and at the {_level(s)} level each risk adds: {listed(parts)}."
    is_rough = any(risk.too_few_simulations for risk in found.values())
    return text + _MORE_RUNS if is_rough else text


def _aggregated(s: ValuationSettings) -> tuple[mc.AggregateCapital, list[str]]:
    """The capital for all the risks, and its notes.

    A risk that cannot be simulated stops the total, which would be too low without it.
    """
    own = own_margins(s.risk.correlations)
    simulated = [TREND, IDIOSYNCRATIC]
    if s.basis.table == FIT:
        simulated.append(MISESTIMATION)
    names = [name for name in RISKS if name in own or name in simulated]
    matrix = correlations(s.risk.correlations, names)
    wanted = {name: _simulated(s, name, s.risk.over) for name in names if name not in own}
    results(wanted.values())
    margins = own | {n: call(mc.Risk.at_level, risk, s.risk.level) for n, risk in wanted.items()}
    found = run(
        mc.aggregate_capital,
        *(margins[name] for name in names),
        correlation=matrix,
        names=names,
        measure=s.risk.measure,
    )
    return found, [*found.notes] if MISESTIMATION in names else [*found.notes, _NOT_FITTED]


def aggregate(s: ValuationSettings) -> Chart:
    found, notes = _aggregated(s)
    return Chart(
        f"Together the risks need {found.capital:.2%}, against {found.undiversified:.2%} one by "
        f"one",
        _valued(s),
        capital_figure(found),
        [*s.warnings(), _scope(s), *notes],
        subject="capital",
    )


def contributions(s: ValuationSettings) -> Table:
    found, _ = _aggregated(s)
    table = found.table.copy()
    table.loc["All together"] = [found.capital, found.standard_error, found.capital]
    columns = {
        "risk": ("Risk", ""),
        "capital": ("Capital", ".3%"),
        "standard_error": ("Standard error", ".3%"),
        "contribution": ("Contribution to the whole", ".3%"),
    }
    caption = "As shares of the best estimate. The contributions add up to the whole."
    title = f"{MEASURES[s.risk.measure]} at {_level(s)}: how the risks combine"
    return Table(title, caption, table, columns)


def capital_sentence(s: ValuationSettings) -> str:
    found, value = _aggregated(s)[0], result(s.valuation()).value
    few = _MORE_RUNS if found.too_few_simulations else ""
    each = "" if s.is_portfolio else " for each life"
    return (
        f"For {benefit.name(s)}, at the {_level(s)} level, the capital is {found.capital:.2%} of "
        f"{words.money(value)}, or {words.money(found.capital * value)}{each}, with a standard "
        f"error of {100 * found.standard_error:.2f} points.{few}"
    )
