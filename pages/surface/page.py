"""The Surface page: how mortality has changed."""

from functools import partial

from mortality_ui.page import Page, Panel, mark_cell

from .lexis import LINES, lexis_surface, line_profile
from .life_tables import expectancy, life_table, sentence
from .settings import SurfaceSettings

PAGE = Page(
    path="/surface",
    group="What happened?",
    name="Surface",
    order=10,
    question="How has mortality changed?",
    settings=SurfaceSettings,
    sentence=sentence,
    panels=[
        Panel("map", lexis_surface, height=440, on_click=mark_cell),
        *(Panel(along, partial(line_profile, along), "third", 260) for along in LINES),
        Panel("expectancy", expectancy),
        Panel("life_table", life_table, height=380, is_table=True),
    ],
    main_controls=["rates", "age"],
    method="""
A cell is one year of age by one calendar year. Its raw rate is deaths over exposure, the years
that people lived in it. The smoothed rate borrows from nearby cells; the Smoothing page shows how.
Blank cells have no data. The headlines use raw rates, so that a year's figure is its own. Where
fewer than 20 died at an age, they pool a few years and name them.

The rate m is taken as constant within a cell, and life expectancy is the exact integral:

```
q(x) = 1 − exp(−m(x))
e(x) = Σ  (chance of living from x to y) × q(y) / m(y),  over ages y from x on
```

Age 0 is the exception, since infants who die do so early: q = m / (1 + (1 − a) m), where a is
Andreev and Kingkade's mean age at death.

The table is closed with Kannisto's curve, logit m = a + b × age, fitted from age 80 and used from
95. A cohort has a value once the data have followed it to 95, which is dotted until it has all but
died out. Residuals are Poisson deviance residuals: about 95% lie between −2 and 2 if only chance
is left.

Source: Fledelius, Guillen, Nielsen and Vogelius, *Two-dimensional hazard estimation for longevity
analysis*.
""",
)
