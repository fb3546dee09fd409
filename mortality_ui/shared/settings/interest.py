"""The controls of interest: a level rate, or a yield curve that is pasted in."""

import re
from typing import Unpack

import mortality_core as mc
from mortality_core.capital.interest import YieldCurve
from mortality_ui.settings.controls import ControlOptions, Dynamic, S, Slider, Text
from mortality_ui.settings.typed import number_in
from mortality_ui.text.words import quoted

_TERM = re.compile(r"([\d.,]+)(y|m)?", re.IGNORECASE)
_MAX_FRACTION = 0.2


def interest_slider(
    default: Dynamic[float, S] = 0.02, **options: Unpack[ControlOptions[S]]
) -> Slider[S]:
    """A slider for a level yearly rate of interest."""
    return Slider("Interest", (-0.02, 0.1), default=default, step=0.0025, percent=True, **options)


def yield_curve_text(default: Dynamic[str, S], shown: Dynamic[bool, S] = True) -> Text[S]:
    """A box to paste a yield curve into, which `spot_rates` reads."""
    return Text(
        "Terms and spot rates",
        spot_rates,
        "a term in years and a spot rate on each line, as in “10 3.5%”",
        default=default,
        shown=shown,
        hint="Paste two columns. Rates are compounded yearly.",
    )


def spot_rates(text: str) -> list[tuple[float, float]]:
    """The terms in years and the spot rates of a pasted curve.

    It has a line for each term, under any line of headings.
    """
    lines = [line.strip() for line in text.replace(" %", "%").splitlines() if line.strip()]
    heading = lines.pop(0).casefold() if lines and lines[0][0].isalpha() else ""
    if other := re.search("discount factor|forward|continuous|par |days?\\b", heading):
        raise mc.SettingsError(
            f"The curve’s heading says {quoted(other[0])}. Paste yearly compounded spot rates, "
            "by term in years or months."
        )
    terms, rates, unit = [], [], "m" if "month" in heading else "y"
    for line in lines:
        cells = re.split(r",?[\s;:]+", line)
        cells = cells if len(cells) > 1 else line.split(",")
        if len(cells) != 2 or not (term := _TERM.fullmatch(cells[0])):
            raise mc.SettingsError(
                f"The curve’s line {quoted(line)} is not a term and a rate. Write “10 3.5%”."
            )
        terms.append(number_in(term[1], "A term") / (12 if (term[2] or unit).lower() == "m" else 1))
        rates.append(number_in(cells[1].removesuffix("%"), f"The rate for {term[0]}"))
    marked = [line.endswith("%") for line in lines]
    if not lines:
        raise mc.SettingsError("The curve is empty. Paste a term and a spot rate on each line.")
    if any(marked) and not all(marked):
        raise mc.SettingsError("Only some of the curve’s rates end in %. Write them all alike.")
    are_fractions = "fraction" in heading and not any(marked)
    is_stated = are_fractions or any(marked) or "%" in heading
    if not is_stated and 0 < max(map(abs, rates)) < _MAX_FRACTION:
        raise mc.SettingsError(
            "The curve’s rates could be percentages or fractions. Add a first line that says "
            "“term %” or “term fraction”."
        )
    pairs = [
        (term, rate if are_fractions else round(rate / 100, 14))
        for term, rate in zip(terms, rates, strict=True)
    ]
    YieldCurve.checked(pairs)
    return pairs
