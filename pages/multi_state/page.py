"""The Multiple states page: define, solve and price a model, or estimate it from histories."""

from collections.abc import Callable
from typing import Literal

import mortality_core as mc
from mortality_ui.page import Button, Changes, Link, Page, PageFile, Panel, Table
from mortality_ui.settings.controls import MAX_TEXT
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


def table(
    name: str,
    build: Callable[[MultiStateSettings], Table],
    step: str,
    width: Literal["full", "half"] = "full",
    height: int | None = None,
    shown: Callable[[MultiStateSettings], bool] | None = None,
) -> Panel[MultiStateSettings]:
    """A table's panel, which is shown throughout its `step` unless `shown` says otherwise."""
    return Panel(name, build, width, height, is_table=True, shown=shown or on(step))


PAGE = Page(
    path="/multi-state",
    group="What does it cost?",
    name="Multiple states",
    order=96,
    question="Who falls ill, for how long, and at what cost?",
    settings=MultiStateSettings,
    sentence=lambda s: with_warnings(SENTENCES[s.step](s), s.warnings()),
    panels=[
        Panel("occupancy", solving.occupancy, "half", 270, shown=on("model")),
        Panel("diagram", solving.diagram, "half", 270, shown=on("model")),
        table("intensities", solving.intensities, "model"),
        table("expected_time", solving.expected_time, "model", width="half"),
        table("expected_moves", solving.expected_moves, "model", width="half"),
        Panel("reserves", solving.reserves, "row", 270, shown=on("price")),
        table("values", solving.values, "price"),
        Panel("cash_flows", solving.cash_flows, shown=on("price")),
        Panel("lives", solving.lives, height=380, shown=on("simulate")),
        table("times_checked", solving.times_checked, "simulate", width="half"),
        table("values_checked", solving.values_checked, "simulate", width="half"),
        Panel("estimates", estimating.estimates, height=340, shown=on("estimate")),
        Panel("nelson_aalen", estimating.integrated, "half", 260, shown=on("estimate")),
        Panel("residuals", estimating.residuals, "half", 260, shown=on("estimate")),
        Panel("aalen_johansen", estimating.aalen_johansen, shown=on("estimate")),
        table("rates", estimating.rates, "estimate", height=300),
        table("parameters", estimating.parameters, "estimate", shown=estimating.has_law),
        table(
            "problems", estimating.problems, "estimate", height=240, shown=estimating.has_problems
        ),
        Panel("incidence", estimating.incidence, height=360, shown=on("competing")),
        Panel("removal", estimating.removal, shown=estimating.has_removal),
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
    links=[Link("Load your own", "/data", "Life histories, with a row for each stay in a state.")],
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
