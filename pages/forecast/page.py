"""The Forecast page: forecasts, their uncertainty and the choice of model."""

from mortality_ui.page import Button, Page, Panel
from mortality_ui.shared.panels import forecast

from . import checks
from .settings import ForecastSettings

PAGE = Page(
    path="/forecast",
    group="What comes next?",
    name="Forecast models",
    order=45,
    question="Where is mortality heading?",
    settings=ForecastSettings,
    sentence=forecast.sentence,
    panels=[
        Panel("fan", forecast.fan, height=400, tab="Forecast", sixths=6),
        Panel("by_year", forecast.by_year, is_table=True, tab="Forecast"),
        Panel("models", forecast.side_by_side, height=380, tab="Other models", sixths=6),
        Panel("comparison", checks.comparison, height=None, is_table=True, tab="Other models"),
        Panel("surface", forecast.forecast_map, "half", 400, tab="By age", sixths=6),
        Panel("improvement", forecast.improvements, "half", 400, tab="By age", sixths=6),
        Panel("parameters", checks.parameters, "row", 240, tab="Fit and shocks", sixths=4),
        Panel("shocks", checks.shocks, height=200, tab="Fit and shocks", sixths=2),
        Panel("residuals", checks.residual_map, tab="Residuals", sixths=4),
        Panel("means", checks.residual_means, "row", 200, tab="Residuals", sixths=2),
    ],
    main_controls=["forecast.history"],
    buttons=[Button("shocks", "Leave out all shocks", "forecast.weights", checks.without_shocks)],
    tables=[("Cohort table as q (CSV)", "cohort_q")],
    method="""
**The blend** starts from the last few years' rates, and carries on the trends of the last 8, 12,
18, 27 and 40 years. It reads each trend three ways: at the same age, over a wide band of ages, and
for the same generation when it was younger. Half of the weight is shared equally. The other half
goes by how well each would have forecast the last 40 years, and the same errors set the width of
the fan. It assumes no pace of improvement that the data have not shown.

**The other models** are fitted by Poisson likelihood, and give the log death rate at age x in year
t as:

```
Lee–Carter          a(x) + b(x) k(t)
Cairns–Blake–Dowd   k1(t) + (x − x̄) k2(t)
age–period–cohort   a(x) + k(t) + g(t − x)
M6                  k1(t) + (x − x̄) k2(t) + g(t − x)
M7                  M6 + ((x − x̄)² − σ²) k3(t)
Renshaw–Haberman    a(x) + b(x) k(t) + g(t − x)
Plat                a(x) + k1(t) + (x̄ − x) k2(t) + (x̄ − x)⁺ k3(t) + g(t − x)
```

The indices k follow a random walk with drift or an ARIMA, with correlated steps. The cohort effect
g follows an autoregression. The P-spline has no index: its penalty carries the surface on. SAINT
and Li–Lee lean on the trend under More settings; the Small population page explains them.

Volatility is the chance in each future step. Parameter uncertainty is the doubt about the drift
and, with bootstrap refits, about the fit. Neither covers the choice of model.

A year of weight ¼ is in for a quarter of the drift and of the starting point, and out for the
rest. With a long-term rate, each age's improvement moves in a straight line from the model's to
that rate. Tables are closed with a Kannisto curve, and exported to age 120.

Source: Macdonald, Richards and Currie, *Modelling Mortality with Actuarial Applications*, chapters
10 to 13. The blend is this project's own.
""",
)
