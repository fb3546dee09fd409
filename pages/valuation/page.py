"""The Valuation page: what a benefit is worth, and the capital for what could go wrong."""

from collections.abc import Callable

from mortality_ui.page import Link, Page, Panel, Table
from mortality_ui.text.words import with_warnings

from . import risks, value
from .settings import ValuationSettings

SENTENCES = {
    "value": value.sentence,
    "compare": value.comparison_sentence,
    "risks": risks.risks_sentence,
    "capital": risks.capital_sentence,
}


def on(step: str, *, portfolio: bool = False) -> Callable[[ValuationSettings], bool]:
    return lambda s: s.step == step and (s.is_portfolio or not portfolio)


def table(
    id: str, build: Callable[[ValuationSettings], Table], step: str, tab: str
) -> Panel[ValuationSettings]:
    """A panel for a short table, which is as tall as its rows."""
    return Panel(id, build, height=None, is_table=True, shown=on(step), tab=tab)


PAGE = Page(
    path="/valuation",
    group="What does it cost?",
    name="Valuation",
    order=95,
    question="What does it cost, and what is at risk?",
    settings=ValuationSettings,
    sentence=lambda s: with_warnings(SENTENCES[s.step](s), s.warnings()),
    panels=[
        Panel(
            "cash_flows",
            value.cash_flows,
            height=340,
            shown=on("value"),
            tab="Cash flows",
            sixths=6,
        ),
        Panel(
            "by_age",
            value.by_age,
            height=380,
            shown=on("value", portfolio=True),
            tab="Value by age",
            sixths=6,
        ),
        Panel(
            "by_year", value.by_year, is_table=True, shown=on("value"), tab="Year by year", sixths=6
        ),
        # Its own height, or the controls of a basis with a table for each sex would squeeze it.
        Panel("bridge", value.bridge, height=250, shown=on("compare"), tab="Bridge"),
        table("bases", value.bases, "compare", "Side by side"),
        table("equivalents", value.equivalents, "compare", "Side by side"),
        Panel("distributions", risks.distributions, "row", 280, shown=on("risks"), tab="Each risk"),
        table("measures", risks.measures, "risks", "Each risk"),
        table("stresses", risks.stresses, "risks", "Stresses"),
        Panel("epidemic", risks.epidemic, shown=on("risks"), tab="Epidemic", sixths=6),
        Panel(
            "concentration",
            risks.concentration,
            height=380,
            shown=on("risks", portfolio=True),
            tab="Concentration",
            sixths=6,
        ),
        Panel("aggregate", risks.aggregate, height=190, shown=on("capital"), tab="Capital"),
        table("contributions", risks.contributions, "capital", "Capital"),
    ],
    main_controls=["age", "basis.interest"],
    groups={
        "benefit": "The benefit",
        "terms": "The benefit’s terms",
        "basis": "This basis",
        "other": "Other basis",
    },
    folds={
        "simulation": "The simulation",
        "scheme": "The portfolio",
        "forecast": "The forecast",
        "smoothing": "The smoothing",
    },
    links=[Link("Load your own", "/data", "Members, or standard tables.", shown=on("value"))],
    tables=[("Each member’s value (CSV)", "members")],
    method="""
**Value.** The hazard is constant within each year of age, and the payments are integrated exactly.
A member between two whole ages gets a value between theirs. Spouses live independently, on the
other sex's rates. Percentages, stresses and scales apply to q; other improvements to the hazard.

**Base tables.** A table improves from its base year. With a forecast, past years take the
improvement in the population's data: each year's own rates, smoothed across ages only. A table by
age last or next birthday is first moved by half a year, to exact ages.

**Mis-estimation.** Each run draws the fitted model's parameters from their covariance.

**Trend.** Over one year, each run simulates next year's deaths, refits the model, forecasts again
and revalues. In run-off, each is a whole random future. Either moves the basis in proportion.

**Idiosyncratic.** Each run draws every lifetime, and adds up what would be paid.

**Capital** is the Harrell–Davis quantile of the simulated values, over the best estimate, less 1.
The tail expectation is the mean beyond that quantile. Margins r with correlations C give:

```
capital = √(r′ C r)
```

Source: Macdonald, Richards and Currie, *Modelling Mortality with Actuarial Applications*, chapter
9, section 3.7 and appendix C.
""",
)
