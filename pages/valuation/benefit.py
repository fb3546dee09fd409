"""The benefit in words: its name for a sentence, and its terms for a caption."""

from mortality_ui.execution.context import result
from mortality_ui.text import words
from mortality_ui.text.words import counted

from .settings import FOR_LIFE, ValuationSettings

_OF_MEMBERS = {"annuity": "pensions", "assurance": "sums on death", "endowment": "endowments"}
_CLAIMS_PAID = {
    "continuous": "at the moment of death",
    "yearly": "at the end of the year of death",
    "monthly": "at the end of the month of death",
}


def name(s: ValuationSettings) -> str:
    """What is valued, as in "a pension of 1,000 a year from 70"."""
    if s.is_portfolio:
        members = int(result(s.valuation()).by_age["lives"].sum())
        return f"the {_OF_MEMBERS[s.benefit]} of {counted(members, 'member')}"
    start = max(s.age, s.from_age)
    end = min(s.to_age, start + s.term if s.term else FOR_LIFE)
    span = f"from {start} to {end}" if end < FOR_LIFE else f"from {start}"
    if start > s.age:
        span += f" (bought at {s.age})"
    if s.is_pension:
        rising = "rising " if s.escalation else ""
        spouse = f" with {s.reversion:.0%} for a spouse" if s.has_spouse else ""
        return f"a {rising}pension of {s.amount:,} a year{spouse} {span}"
    if s.benefit == "endowment":
        return f"an endowment of {s.amount:,} {span}"
    return f"cover of {s.amount:,} on death {span}"


def priced(s: ValuationSettings) -> str:
    """The start of a sentence: the benefit, and its value on this basis."""
    verb = "are worth" if s.is_portfolio else "costs"
    return f"{words.capitalised(name(s))} {verb} {words.money(result(s.valuation()).value)}"


def terms(s: ValuationSettings) -> str:
    """A sentence with the terms that the benefit's name leaves out."""
    if not s.is_pension:
        parts = [f"Claims are paid {_CLAIMS_PAID[s.paid]}"]
    elif s.paid == "continuous":
        parts = ["Paid continuously"]
    else:
        parts = [f"Paid {s.paid} in {s.timing}"]
    if s.is_portfolio and s.from_age:
        parts.append(f"from age {s.from_age}")
    if s.is_portfolio and s.to_age < FOR_LIFE:
        parts.append(f"up to age {s.to_age}")
    if s.is_portfolio and s.term:
        parts.append(f"for at most {counted(s.term, 'year')}")
    if s.escalation:
        parts.append(f"rising by {s.escalation * 100:g}% a year")
    if s.is_portfolio and s.has_spouse:
        parts.append(f"with {s.reversion:.0%} for a spouse")
    text = ", ".join(parts)
    if s.has_spouse and s.married < 1:
        text += f"; the chance of having a spouse is {s.married:.0%}"
    return f"{text}."
