"""The warnings that go wherever a result's numbers go."""

from collections.abc import Iterable

import mortality_core as mc
from mortality_core.wording import cautions

NOT_CREDIBLE = "not credible"


def warnings_of(results: Iterable[object], notes: Iterable[str] = ()) -> list[str]:
    """The warnings of the results that some numbers rest on, and those among their notes."""
    found = []
    for result in results:
        if isinstance(result, mc.Forecast) and not result.credible:
            found.append(f"{result.label}: {result.notes[0]}")
        elif isinstance(result, mc.Stability):
            found += [
                f"{mc.MODELS[model].label}: Its latest forecast is {NOT_CREDIBLE}."
                for model in result.not_credible
            ]
    return list(dict.fromkeys([*found, *cautions(notes)]))


def without_warnings(notes: Iterable[str], warnings: Iterable[str]) -> list[str]:
    """The notes that do not repeat a warning."""
    said = " ".join(warnings)
    return [note for note in dict.fromkeys(notes) if note not in said]
