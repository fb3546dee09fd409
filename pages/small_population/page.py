"""The Small population page: SAINT's forecast, which follows a large population's trend."""

from mortality_ui.page import Button, Changes, Page, Panel
from mortality_ui.shared.panels import forecast
from mortality_ui.shared.settings.forecasts.reference import other_populations

from . import spread, trend
from .settings import SmallPopulationSettings


def whole_pool(s: SmallPopulationSettings) -> Changes:
    """The change that adds every other population to those in the pool."""
    return {"reference.members": [*dict.fromkeys([*s.reference.members, *other_populations(s)])]}


PAGE = Page(
    path="/small-population",
    group="What comes next?",
    name="Small population",
    order=55,
    question="What if deaths are too few to go on?",
    settings=SmallPopulationSettings,
    sentence=spread.sentence,
    panels=[
        Panel("fan", spread.fan, height=360, tab="Forecast", sixths=6),
        Panel("by_year", spread.intervals, is_table=True, tab="Forecast"),
        Panel("steadiness", spread.stability, "half", 380, tab="Other models", sixths=6),
        Panel("models", forecast.side_by_side, "half", 380, tab="Other models", sixths=6),
        Panel("spread", spread.spread, "row", 280, tab="Gap from the trend"),
        Panel("by_age", spread.by_age, height=320, tab="Gap from the trend"),
        Panel(
            "process", spread.autoregression, height=None, is_table=True, tab="Gap from the trend"
        ),
        Panel("trend", trend.through_time, "half", 400, tab="Trend", sixths=6),
        Panel("improvement", trend.improvements, "half", 400, tab="Trend", sixths=6),
        Panel("parameters", trend.parameters, height=None, is_table=True, tab="Trend"),
        Panel("members", trend.members, height=None, is_table=True, tab="Pool"),
    ],
    main_controls=["halvings"],
    buttons=[
        Button(
            "whole_pool",
            "Add all",
            "reference.members",
            whole_pool,
            lambda s: s.reference.is_pooled,
        )
    ],
    tables=[("Cohort table as q (CSV)", "cohort_q")],
    method="""
A small population's death rates are an international trend μ, times a spread:

```
m(x, t) = μ(x, t) exp(level(t) + slope(t) r1(x) + curvature(t) r2(x))
```

r1 is a line and r2 a parabola in age, orthogonal on the ages fitted. Each year's spread is a
Poisson fit. The three series follow a vector autoregression, fitted by Yule–Walker with no mean
removed, so the population drifts back to the trend. A pension fund whose members are healthier for
good should keep **its usual gap** instead, under More settings.

In the paper's trend, each person's risk is their frailty times a term that grows with age and falls
with time, plus accidents. Its nine parameters are as published, or fitted to your own pool by
maximum likelihood. Any forecast of the pool can take its place.

With the paper's trend, the fan holds the spread's yearly shocks, and the small error in any fitted
parameters. It does not hold the risk that the trend itself changes. With the blend or Lee–Carter
of a pool, it holds that forecast's uncertainty too.

Li–Lee, the usual rival, takes Lee–Carter's trend from the pool, and adds a second Lee–Carter term
whose index fades.

Sources: Jarner and Kryger, *The SAINT mortality model: theory and application* (2008); Li and Lee,
*Coherent mortality forecasts for a group of populations* (2005).
""",
)
