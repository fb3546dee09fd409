"""The league table of models and windows."""

import mortality_core as mc
from mortality_ui.execution.context import run
from mortality_ui.page import Table
from mortality_ui.text.words import counted

from .settings import WindowsSettings

MAX_AGE_SCORED = 95
"""Above it, raw rates are too rough to score against."""


def league_table(s: WindowsSettings) -> Table:
    if not (s.league_models and s.league_windows and s.league_horizons):
        raise mc.DataError(
            "Add at least one entry to each of “Models”, “Windows” and “Years ahead”."
        )
    to_age = min(s.to_age, max(MAX_AGE_SCORED, s.age + 10))
    found = run(
        mc.league,
        s.source(),
        models=s.league_models,
        windows=sorted(s.league_windows),
        horizons=sorted(s.league_horizons),
        age=s.age,
        to_age=to_age,
        interest=s.interest if s.quantity == "annuity" else 0.0,
        seed=0,
        **s.reference_options(s.league_models),
    )
    # The furthest horizon first, since it matters most to a pension.
    table = found.table.sort_values(
        ["horizon", "saw_future", "failed", "mae"], ascending=[False, True, True, True]
    )
    horizon, model, window = table.dropna(subset="mae").index[0]
    digits = ".3f" if s.quantity == "life_expectancy" else ",.0f"
    columns = {
        "name": ("Model", ""),
        "window": ("Window", "d"),
        "horizon": ("Years ahead", "d"),
        "mae": (s.error_unit("mae").title, digits),
        "bias": (s.error_unit("bias").title, digits),
        "coverage": ("90% intervals that held", ".0%"),
        "cases": ("Forecasts", "d"),
        "failed": ("Failed fits", "d"),
    }
    scaled = table.assign(**{name: s.unit.scaled(table[name]) for name in ("mae", "bias")})
    names = [
        mc.MODELS[each].label + (" (saw the future)" if saw else "")
        for each, saw in zip(
            table.index.get_level_values("model"), table["saw_future"], strict=True
        )
    ]
    return Table(
        f"{counted(horizon, 'year')} ahead, {mc.MODELS[model].label} on {window} years leads "
        "the league",
        f"Period forecasts from {s.age} to {to_age}, made in {found.cases['origin'].min()}–"
        f"{found.cases['origin'].max()} and scored on raw rates. Bias is forecast minus outcome.",
        scaled.assign(name=names),
        columns,
        found.notes,
    )
