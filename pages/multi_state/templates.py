"""Models to start from. Their intensities other than mortality are made up, to be replaced."""

from dataclasses import dataclass

from mortality_ui.settings.controls import Cells

from .cells import BENEFIT, PREMIUM, SUM


@dataclass(frozen=True)
class Template:
    """A model and a policy to start from, with the defaults that suit them."""

    label: str
    age: int
    cover_to: int
    transitions: Cells
    payments: Cells
    to_age: int = 110
    deferred: int = 0
    is_made_up: bool = True


def _law(source: str, target: str, parameters: str) -> tuple[str, ...]:
    return source, target, "Gompertz", parameters, ""


def _death(source: str, multiple: str, target: str = "Dead") -> tuple[str, ...]:
    return source, target, "× mortality", multiple, ""


def _premium(state: str) -> tuple[str, ...]:
    return PREMIUM, state, "", ""


def _illness(label: str, sick: str) -> Template:
    transitions = (
        _law("Healthy", sick, "-7 0.06"),
        _death("Healthy", "0.6"),
        _law(sick, "Healthy", "1 -0.045"),
        _death(sick, "1.8"),
    )
    return Template(label, 40, 65, transitions, (_premium("Healthy"), (BENEFIT, sick, "", "12000")))


TEMPLATE_WITH_ILL = "illness"
"""The first template, with "Ill" for "Sick", as released links and files name the state."""
TEMPLATES = {
    "sickness": _illness("Illness–death with recovery", "Sick"),
    TEMPLATE_WITH_ILL: _illness("Illness–death, with “Ill”", "Ill"),
    "alive": Template(
        "Alive–dead",
        40,
        65,
        (_death("Alive", "1"),),
        (_premium("Alive"), (SUM, "Alive", "Dead", "100000")),
        is_made_up=False,
    ),
    "income": Template(
        "Income protection",
        40,
        65,
        (
            _law("Working", "Sick", "-2.5 0.02"),
            _death("Working", "0.9"),
            ("Sick", "Working", "Constant", "13", "4w: 0.45; 13w: 0.15; 1y: 0.03; 2y: 0.01"),
            _death("Sick", "4"),
        ),
        (_premium("Working"), (BENEFIT, "Sick", "", "24000")),
        to_age=65,
        deferred=13,
    ),
    "care": Template(
        "Long-term care",
        65,
        110,
        (
            _law("Healthy", "Frail", "-9 0.08"),
            _death("Healthy", "0.6"),
            ("Frail", "Healthy", "Constant", "0.1", ""),
            _law("Frail", "Home care", "-6.5 0.06"),
            _death("Frail", "1"),
            _law("Home care", "Care home", "-5.5 0.05"),
            _death("Home care", "1.6"),
            _death("Care home", "2.8"),
        ),
        (
            _premium("Healthy"),
            _premium("Frail"),
            (BENEFIT, "Home care", "", "12000"),
            (BENEFIT, "Care home", "", "36000"),
        ),
    ),
    "competing": Template(
        "Competing risks",
        30,
        65,
        (
            (
                "Active",
                "Withdrawn",
                "Table by age",
                "0: 0.08; 30: 0.04; 40: 0.02; 50: 0.01; 60: 0",
                "",
            ),
            _law("Active", "Retired ill", "-10 0.1"),
            _death("Active", "1"),
        ),
        (
            _premium("Active"),
            (SUM, "Active", "Retired ill", "50000"),
            (SUM, "Active", "Dead", "100000"),
        ),
        to_age=65,
    ),
    "joint": Template(
        "Joint lives",
        65,
        110,
        (
            _death("Both alive", "1", "Spouse alone"),
            ("Both alive", "Member alone", "× spouse’s", "1", ""),
            ("Spouse alone", "Both dead", "× spouse’s", "1", "0y: 1.4; 1y: 1.1"),
            ("Member alone", "Both dead", "× mortality", "1", "0y: 1.4; 1y: 1.1"),
        ),
        (_premium("Both alive"), (BENEFIT, "Spouse alone", "", "10000")),
    ),
}
