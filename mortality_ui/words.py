"""Numbers and phrases for computed sentences."""

import math

_WHOSE = {"female": "women’s ", "male": "men’s ", "total": ""}


def whose(sex: str, thing: str) -> str:
    """The start of a sentence: "Women’s life expectancy"."""
    return capitalised(_WHOSE[sex] + thing)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def significant(value: float, digits: int = 3) -> str:
    """Never in scientific notation."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    return f"{value:,.{decimals}f}".replace("-", "−")


def percent(share: float, digits: int = 2) -> str:
    return f"{significant(100 * share, digits)}%"


def above(value: float, base: float) -> str:
    """How far `value` lies from `base`, as a percentage with no sign."""
    return percent(abs(value / base - 1))


def moved(start: float, end: float, unit: str) -> str:
    """The difference is taken after rounding, so that the sentence adds up."""
    gap = round(round(end, 1) - round(start, 1), 1)
    if gap == 0:
        return f"stayed at about {end:.1f} {unit}"
    return (
        f"{'rose' if gap > 0 else 'fell'} by {abs(gap):.1f} {unit}, from {start:.1f} to {end:.1f},"
    )


def p_value(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {significant(value, 2)}"
