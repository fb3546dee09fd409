"""The first two steps: what the benefit is worth, and what another basis would change."""

import pandas as pd

import mortality_core as mc
from mortality_ui.execution.context import result, results, run
from mortality_ui.figures.charts import figure
from mortality_ui.figures.lines import Plot
from mortality_ui.figures.units import AGE, Unit
from mortality_ui.page import Chart, Table
from mortality_ui.plotting.valuation import bridge_figure, cash_flow_figure
from mortality_ui.text import words
from mortality_ui.text.words import counted

from . import risks
from .settings import FOR_LIFE, ValuationSettings


def cash_flows(s: ValuationSettings) -> Chart:
    found = result(s.valuation())
    return Chart(
        f"The payments have a duration of {found.duration:.1f} years",
        f"On {s.described()}. The present values add up to {words.money(found.value)}.",
        cash_flow_figure(found),
        s.notes(),
        subject="cash flows",
    )


def by_year(s: ValuationSettings) -> Table:
    columns = {
        "year": ("Year from now", "d"),
        "expected": ("Expected payments", ",.2f"),
        "present_value": ("Present value", ",.2f"),
    }
    caption = f"Year 1 is {s.year}. A payment in arrears counts in the year that it ends."
    return Table("Cash flows", caption, result(s.valuation()).cash_flows, columns)


def by_age(s: ValuationSettings) -> Chart:
    table = result(s.valuation()).by_age
    return Chart(
        f"The most is owed to members aged {table['value'].idxmax()}",
        "Export ▸ Each member’s value lists them by their row in the file.",
        figure(Plot(AGE, Unit("Value", format=",.0f")).bars(table["value"])),
        subject="by age",
    )


def _benefit(s: ValuationSettings) -> str:
    start = max(s.age, s.from_age)
    end = min(s.to_age, start + s.term if s.term else FOR_LIFE)
    span = f"from {start} to {end}" if end < FOR_LIFE else f"from {start}"
    if start > s.age:
        span += f", bought at {s.age},"
    if s.is_pension:
        rising = "rising " if s.escalation else ""
        spouse = f" with {s.reversion:.0%} for a spouse" if s.has_spouse else ""
        return f"A {rising}pension of {s.amount:,} a year{spouse} {span}"
    if s.benefit == "endowment":
        return f"An endowment of {s.amount:,} {span}"
    return f"Cover of {s.amount:,} on death {span}"


def sentence(s: ValuationSettings) -> str:
    found = result(s.valuation())
    tables = f" on {s.basis.table_names(s.by_sex)}" if s.basis.is_standard else ""
    if s.is_portfolio:
        return (
            f"The benefits of {counted(int(found.by_age['lives'].sum()), 'member')} are worth "
            f"{words.money(found.value)} at the start of {s.year}{tables}, with a duration of "
            f"{found.duration:.1f} years."
        )
    text = f"{_benefit(s)} costs {words.money(found.value)} for {words.person(s.sex)} in {s.year}"
    text += tables
    try:
        risk = result(risks.trend(s, "one_year", level=0.995))
    except mc.DataError:
        return f"{text}."
    rough = "roughly " if risk.too_few_simulations else ""
    return f"{text}; a one-in-200 year would add {rough}{words.percent(risk.capital)}."


def _both(s: ValuationSettings) -> pd.DataFrame:
    return run(mc.Valuation.compare, s.valuation(), s.valuation(s.other))


def _steps(s: ValuationSettings) -> pd.DataFrame:
    return run(mc.bridge, s.valuation(), s.mortality(s.other), interest=s.other.discounting())


def bridge(s: ValuationSettings) -> Chart:
    steps, both = _steps(s), _both(s)
    return Chart(
        "From {} to {} on the other basis, set here".format(*map(words.money, both["value"])),
        "Each step keeps those above it. The base table is the rates of the valuation year.",
        bridge_figure(steps, both["difference"].iloc[1]),
        [*s.notes(), *steps.attrs["notes"]],
        subject="bridge",
    )


def bases(s: ValuationSettings) -> Table:
    rivals = [m for m in s.rivals if m != s.forecast.model and s.basis.uses_forecast]
    wanted = {f"The other: {s.described(s.other)}": s.valuation(s.other)}
    wanted |= {
        f"This, with the forecast by {mc.MODELS[m].label}": s.valuation(model=m) for m in rivals
    }
    found = dict(zip(wanted, results(wanted.values()), strict=True))
    notes = [f"{name}: {each}" for name, each in found.items() if isinstance(each, Exception)]
    names = [name for name, each in found.items() if not isinstance(each, Exception)]
    table = run(mc.Valuation.compare, s.valuation(), *(wanted[name] for name in names))
    columns = {
        "basis": ("Basis", ""),
        "value": ("Value", ",.0f"),
        "difference": ("Difference", "+,.0f"),
        "change": ("Change", "+.2%"),
        "duration": ("Duration", ".2f"),
    }
    index = pd.Index([f"This: {s.described()}", *names], name="basis")
    caption = "The same lives and the same benefit."
    return Table("Bases side by side", caption, table.set_axis(index), columns, notes)


def equivalents(s: ValuationSettings) -> Table:
    table = run(mc.equivalents, s.valuation(), s.mortality(s.other))
    columns = {
        "members": ("Members", ""),
        "percentage": ("Of the other basis", ".2%"),
        "base_percentage": ("Of its base table, under this one’s improvements", ".2%"),
        "improvement": ("Level improvement equal to this one’s", ".3%"),
    }
    return Table(
        "What gives the same reserve",
        "Percentages of q, at this basis’s interest. Choose a standard table as the other basis "
        "to state yours in its terms. A dash means that nothing would.",
        table.rename({"all": "All", "female": "Women", "male": "Men"}),
        columns,
    )


def comparison_sentence(s: ValuationSettings) -> str:
    change, moves = _both(s)["change"].iloc[1], _steps(s)["difference"].dropna()
    if moves.abs().max() < 1e-9 * result(s.valuation()).value:
        return "The two bases give the same value."
    cause = str(moves.abs().idxmax()).replace("base table", "the base table")
    return (
        f"The other basis gives a value {words.percent(abs(change))} "
        f"{'higher' if change > 0 else 'lower'}. The largest step comes from {cause}."
    )
