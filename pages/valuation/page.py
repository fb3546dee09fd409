"""The Valuation page: what a benefit is worth, and the capital for what could go wrong."""

from collections.abc import Callable

from mortality_ui.page import Link, Page, Panel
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


PAGE = Page(
    path="/valuation",
    group="What does it cost?",
    name="Valuation",
    order=95,
    question="What does it cost, and what could go wrong?",
    settings=ValuationSettings,
    sentence=lambda s: with_warnings(SENTENCES[s.step](s), s.warnings()),
    panels=[
        Panel("cash_flows", value.cash_flows, height=380, shown=on("value")),
        Panel("by_age", value.by_age, shown=on("value", portfolio=True)),
        Panel("by_year", value.by_year, is_table=True, shown=on("value")),
        Panel("bridge", value.bridge, height=280, shown=on("compare")),
        Panel("bases", value.bases, height=None, is_table=True, shown=on("compare")),
        Panel("equivalents", value.equivalents, height=None, is_table=True, shown=on("compare")),
        Panel("distributions", risks.distributions, "row", 280, shown=on("risks")),
        Panel("measures", risks.measures, height=None, is_table=True, shown=on("risks")),
        Panel("stresses", risks.stresses, height=None, is_table=True, shown=on("risks")),
        Panel("epidemic", risks.epidemic, height=260, shown=on("risks")),
        Panel("concentration", risks.concentration, shown=on("risks", portfolio=True)),
        Panel("aggregate", risks.aggregate, height=230, shown=on("capital")),
        Panel(
            "contributions", risks.contributions, height=None, is_table=True, shown=on("capital")
        ),
    ],
    main_controls=["age", "basis.interest"],
    folds={
        "terms": "The benefit",
        "simulation": "The simulation",
        "scheme": "The portfolio and its model",
        "forecast": "The forecast",
        "smoothing": "The smoothing",
    },
    links=[Link("Load your own", "/data", "A member extract, or standard tables.")],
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
