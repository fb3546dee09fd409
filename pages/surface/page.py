"""The Surface page: how mortality has changed."""

from functools import partial

from mortality_ui.figures.map_overlays import PROFILE_COLOURS
from mortality_ui.page import Page, Panel, mark_cell

from .headlines import sentence
from .lexis import lexis_surface, line_profile
from .life_tables import expectancy, life_table
from .settings import SurfaceSettings

MAP_TAB = "Map"

PAGE = Page(
    path="/surface",
    group="What happened?",
    name="Lexis surface",
    order=10,
    question="How has mortality changed?",
    settings=SurfaceSettings,
    sentence=sentence,
    panels=[
        Panel("map", lexis_surface, "two_thirds", 440, on_click=mark_cell, tab=MAP_TAB, sixths=6),
        *(
            Panel(along, partial(line_profile, along), "third", 200, tab=MAP_TAB, sixths=2)
            for along in PROFILE_COLOURS
        ),
        Panel("expectancy", expectancy, height=340, tab="Life expectancy", sixths=6),
        Panel("life_table", life_table, height=380, is_table=True, tab="Life table"),
    ],
    main_controls=["rates", "age"],
    method="""
A cell is one year of age by one calendar year. Its raw rate is deaths over exposure, the years
that people lived in it. The smoothed rate borrows from nearby cells; the Smoothing page shows how.
Blank cells have no data. The headlines use raw rates, so that a year's figure is its own. Where
fewer than 20 died at an age, they pool a few years and name them.

A contour joins the ages and years that have the same smoothed rate, so one that climbs shows
progress. Short pieces are left out, and so are parts where fewer than 3 died in a typical cell.

Pooled improvement averages the yearly change itself, over nearby cells and then along each cohort,
and pools a shock along age alone. So one year, or one year of birth, stays sharp. Where few died it
leans on the wider average, and understates narrow effects. The generation that it names is the one
whose improvement at ages 40–89 most exceeds the median for the same year and age.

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
