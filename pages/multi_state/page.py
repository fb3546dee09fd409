"""The Multiple states page: define, solve and price a model, or estimate it from histories."""

from collections.abc import Callable

import mortality_core as mc
from mortality_ui.page import Button, Changes, Link, Page, PageFile, Panel
from mortality_ui.settings.controls import MAX_TEXT
from mortality_ui.shared.panels.steps import tab, table
from mortality_ui.text.words import with_warnings

from . import appendix, cells, estimating, solving
from .settings import MultiStateSettings

SENTENCES = {
    "model": solving.model_sentence,
    "price": solving.price_sentence,
    "simulate": solving.simulation_sentence,
    "estimate": estimating.estimate_sentence,
    "competing": estimating.competing_sentence,
}


def on(step: str) -> Callable[[MultiStateSettings], bool]:
    return lambda s: s.step == step


def reset(s: MultiStateSettings) -> Changes:
    """The change of settings back to the template's own."""
    own = s.chosen_template
    names = ("transitions", "payments", "age", "to_age", "cover_to", "deferred")
    start = {"state": own.transitions[0][0], "multiple": 1, "weeks_there": 0}
    return {name: getattr(own, name) for name in names} | start


def saved(s: MultiStateSettings, spelled: dict[str, str]) -> str:
    """The text of the model's file, with the page's other settings."""
    own = {k: v for k, v in spelled.items() if k != "transitions" and not k.startswith("study.")}
    return mc.StateModel.file_text(cells.transitions_in(s.transitions), own)


def opened(content: bytes) -> dict[str, str]:
    """The settings in a model's file."""
    transitions, settings = mc.StateModel.parse_file(content)
    if len(text := "\n".join(map("\t".join, cells.rows_of(transitions)))) > MAX_TEXT:
        raise mc.DataError(
            f"The model’s tables take over {MAX_TEXT:,} characters. Round them, or open the "
            "file in Python."
        )
    return settings | {"step": "model", "transitions": text}


PAGE = Page(
    path="/multi-state",
    group="What does it cost?",
    name="Multiple states",
    order=96,
    question="Who falls sick, and at what cost?",
    settings=MultiStateSettings,
    sentence=lambda s: with_warnings(SENTENCES[s.step](s), s.warnings()),
    panels=[
        *tab(
            "States and transitions",
            on("model"),
            Panel("occupancy", solving.occupancy, "half", 270, sixths=3),
            Panel("diagram", solving.diagram, "half", 270, sixths=3),
            table("intensities", solving.intensities),
        ),
        *tab(
            "Expected time and moves",
            on("model"),
            Panel("expected_time", solving.expected_time, "half", None, is_table=True),
            Panel("expected_moves", solving.expected_moves, "half", None, is_table=True),
        ),
        *tab(
            "Policy and reserves",
            on("price"),
            Panel("reserves", solving.reserves, "row", 270, sixths=3),
            table("values", solving.values),
        ),
        *tab(
            "Cash flows", on("price"), Panel("cash_flows", solving.cash_flows, height=400, sixths=6)
        ),
        *tab(
            "Simulation",
            on("simulate"),
            Panel("lives", solving.lives, "half", 380, sixths=6),
            Panel("times_checked", solving.times_checked, "half", None, is_table=True, sixths=3),
            Panel("values_checked", solving.values_checked, "half", None, is_table=True, sixths=3),
        ),
        *tab(
            "Intensity",
            on("estimate"),
            Panel("estimates", estimating.estimates, height=340, sixths=6),
        ),
        *tab(
            "Checks",
            on("estimate"),
            Panel("nelson_aalen", estimating.integrated, "half", 340, sixths=6),
            Panel("residuals", estimating.residuals, "half", 340, sixths=6),
        ),
        *tab(
            "Chance of each state",
            on("estimate"),
            Panel("aalen_johansen", estimating.aalen_johansen, height=380, sixths=6),
        ),
        *tab("Tables", estimating.has_law, table("parameters", estimating.parameters)),
        *tab("Tables", on("estimate"), table("rates", estimating.rates, height=396)),
        *tab(
            "Faulty rows",
            estimating.has_problems,
            table("problems", estimating.problems, height=396),
        ),
        *tab(
            "How a stay ends",
            on("competing"),
            Panel("incidence", estimating.incidence, height=400, sixths=6),
        ),
        *tab(
            "Removing a cause",
            estimating.has_removal,
            Panel("removal", estimating.removal, height=340, sixths=6),
        ),
    ],
    appendix=[
        Panel(
            "intensities_by_age",
            appendix.intensities_by_age,
            is_table=True,
            shown=lambda s: not s.is_study,
        )
    ],
    buttons=[
        Button("reset", "Reset to the template", "transitions", reset),
        Button(
            "as-model", "Use these estimates as the model", "study.bandwidth", estimating.as_model
        ),
    ],
    file=PageFile("model", "transitions", saved, opened),
    main_controls=["age", "multiple"],
    folds={"mortality": "Mortality"},
    links=[
        Link(
            "Load your own histories", "/data", shown=lambda s: s.is_study and s.study.is_simulated
        )
    ],
    tables=[
        ("Each life’s residuals (CSV)", "residuals_by_life"),
        ("Rows with problems (CSV)", "rows"),
    ],
    method="""
**Probabilities** p solve Kolmogorov's forward equations, and **reserves** V solve Thiele's, for a
force of interest δ, premiums π, benefits b and sums s:

```
dp/dt = p Q        dVᵢ/dt = δ Vᵢ + πᵢ − bᵢ − Σⱼ μᵢⱼ (sᵢⱼ + Vⱼ − Vᵢ)
```

LSODA solves both to a relative tolerance of 10⁻⁹. With multiples by time in a state, or a deferred
period, they are solved in steps of about a week, to about four figures. Each new stay starts
its own clock.

**Estimates.** An occurrence–exposure rate is moves over years at risk. Laws are fitted to each
transition by maximum likelihood. Aalen–Johansen multiplies, at each age at which anyone moves, the
shares of each state that moved. All assume that age alone matters, and that leaving the study says
nothing about what would have come next.

Source: Macdonald, Richards and Currie, *Modelling Mortality with Actuarial Applications*, chapters
14 to 17.
""",
)
