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
from mortality_ui.text.words import Refusal, refusal_of

from . import benefit, risks
from .settings import ValuationSettings

_ORDER_OF_STEPS = (
    "Each step keeps those above it. The base table is the rates of the valuation year."
)


def cash_flows(s: ValuationSettings) -> Chart:
    found = result(s.valuation())
    return Chart(
        f"The present values add up to {words.money(found.value)}, with a duration of "
        f"{found.duration:.1f} years",
        f"On {s.described()}. {benefit.terms(s)}",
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
    return Table("The cash flows, year by year", caption, result(s.valuation()).cash_flows, columns)


def by_age(s: ValuationSettings) -> Chart:
    table = result(s.valuation()).by_age
    return Chart(
        f"The most is owed to members aged {table['value'].idxmax()}",
        "Export ▸ Each member’s value lists them by their row in the file.",
        figure(Plot(AGE, Unit("Value", format=",.0f")).bars(table["value"])),
        subject="by age",
    )


def sentence(s: ValuationSettings) -> str:
    tables = f" on {s.basis.table_names(s.by_sex)}" if s.basis.is_standard else ""
    if s.is_portfolio:
        return (
            f"{benefit.priced(s)} at the start of {s.year}{tables}, with a duration of "
            f"{result(s.valuation()).duration:.1f} years."
        )
    text = f"{benefit.priced(s)} for {words.person(s.sex)} in {s.year}{tables}"
    try:
        risk = result(risks.trend(s, "one_year", level=0.995))
    except mc.DataError:
        return f"{text}."
    rough = "roughly " if risk.too_few_simulations else ""
    return f"{text}; a one-in-200 year would add {rough}{words.percent(risk.capital)}."


def _check_bases(s: ValuationSettings) -> None:
    """Raise the refusal of a basis that gives no value, under that basis's heading."""
    for key, heading, basis in (
        ("basis", "This basis", s.basis),
        ("other", "Other basis", s.other),
    ):
        try:
            result(s.valuation(basis))
        except (mc.DataError, mc.SettingsError) as error:
            refusal = refusal_of(error)
            cures = (f"{key}.table" if cure == "basis" else cure for cure in refusal.cures)
            raise type(error)(Refusal(f"{heading}: {refusal}", *cures)) from error


def _both(s: ValuationSettings) -> pd.DataFrame:
    _check_bases(s)
    return run(mc.Valuation.compare, s.valuation(), s.valuation(s.other))


def _steps(s: ValuationSettings) -> pd.DataFrame:
    return run(mc.bridge, s.valuation(), s.mortality(s.other), interest=s.other.discounting())


def bridge(s: ValuationSettings) -> Chart:
    both, steps = _both(s), _steps(s)
    return Chart(
        "From {} on this basis to {} on the other".format(*map(words.money, both["value"])),
        f"This basis: {s.described()}. Other basis: {s.described(s.other)}.",
        bridge_figure(steps, both["difference"].iloc[1]),
        [*s.notes(), *steps.attrs["notes"], _ORDER_OF_STEPS, benefit.terms(s)],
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
    caption = f"Each values {benefit.name(s)}. {benefit.terms(s)}"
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
        "Percentages of q, at this basis’s interest; a dash means that none would. To state this "
        "basis in terms of a standard table, choose one under “Other basis” on the tab Bridge.",
        table.rename({"all": "All", "female": "Women", "male": "Men"}),
        columns,
    )


def _names_of_bases(s: ValuationSettings) -> tuple[str, str]:
    """What a sentence calls the two bases. It names standard tables if they tell the two apart."""
    if not s.by_sex and s.basis.table != s.other.table:
        this, other = (
            f" ({each.table_names(by_sex=False)})" if each.is_standard else "" for each in s.bases
        )
        return f"this basis{this}", f"the other{other}"
    return "this basis", "the other"


def comparison_sentence(s: ValuationSettings) -> str:
    both, moves = _both(s), _steps(s)["difference"].dropna()
    if moves.abs().max() < 1e-9 * result(s.valuation()).value:
        return f"{benefit.priced(s)} on both bases."
    value, change = both["value"].iloc[1], both["change"].iloc[1]
    this, other = _names_of_bases(s)
    cause = str(moves.abs().idxmax()).replace("base table", "the base table")
    return (
        f"{benefit.priced(s)} on {this} and {words.money(value)} on {other}, which is "
        f"{words.percent(abs(change))} {'higher' if change > 0 else 'lower'}; the largest step "
        f"comes from {cause}."
    )
