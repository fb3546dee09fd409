"""One population at a glance: its surface, its totals and its checks."""

from collections.abc import Sequence
from typing import Any, Literal

from dash import dcc, html

import mortality_core as mc
from mortality_core.data import checks
from mortality_core.data.checks import Check
from mortality_core.wording import counted, listed, runs
from mortality_ui.figures.colour_scales import rate_levels
from mortality_ui.figures.drawing import Look
from mortality_ui.figures.maps import lexis_map
from mortality_ui.figures.units import RATE
from mortality_ui.library.data_page.forms import bullets
from mortality_ui.library.store.formats.data_sets import SexRows
from mortality_ui.shared.settings.selection import SEXES

_PASSED = {
    checks.NEGATIVE: "No negative values",
    checks.DUPLICATES: "No duplicate cells left",
    checks.SWAPPED: "Deaths and exposures are not swapped",
    checks.TOO_HIGH: "Rates are not per 1,000 taken as per 1",
    checks.UNEXPOSED: "No deaths without exposure",
    checks.GAPS: "No gaps",
    checks.JUMPS: "No jumps in a cohort’s exposure",
}


def surface(data: mc.Population, theme: Literal["light", "dark"]) -> Any:
    """A map of the raw death rates."""
    rates = data.rates.iloc[: -1 if data.open_age is not None else None]
    if not rates.notna().any(axis=None):
        return html.P("No single age has both deaths and exposure.", className="caption")
    figure = lexis_map({"": rates}, rate_levels(data), data).finished(Look(theme=theme), 290)
    config: Any = {"displayModeBar": False}
    return dcc.Graph(figure=figure, config=config, responsive=True, style={"height": 290})


def totals(populations: Sequence[mc.Population]) -> html.Table:
    """A table of each sex's deaths, person-years and crude rate."""
    rows = []
    for data in populations:
        died, lived, rate = data.totals()
        cells = [f"{died:,.0f}", f"{lived:,.0f}", f"{rate * RATE.factor:,.2f}"]
        who = html.Th(SEXES[data.sex] if data.sex else "All", scope="row")
        rows.append(html.Tr([who, *map(html.Td, cells)]))
    head = [html.Td(), *(html.Th(h, scope="col") for h in ("Deaths", "Person-years", "Per 1,000"))]
    has_gaps = any(check.name == checks.GAPS for data in populations for check in data.checks)
    caption = [html.Caption("Of the cells that have both deaths and exposure.")] if has_gaps else []
    return html.Table([*caption, html.Thead(html.Tr(head)), html.Tbody(rows)], className="totals")


def extent(parts: Sequence[SexRows]) -> str:
    """The sexes, ages and years in words, such as "women and men, ages 0–110+, 1838–2023"."""
    sexes = listed(SEXES[part.sex].lower() for part in parts if part.sex in ("female", "male"))
    first = parts[0]
    ages, years = (runs(range(low, high + 1)) for low, high in (first.ages, first.years))
    open_mark = "" if first.open_age is None else "+"
    span = f"ages {ages}{open_mark}, {years}"
    return f"{sexes}, {span}" if sexes else span


def checklist(populations: Sequence[mc.Population]) -> html.Ul:
    """The checks that found something, with their cells, and then those that passed."""
    # Both sexes together would only repeat what is found for each.
    by_sex = [data for data in populations if data.sex != "total"]
    found: dict[str, list[Any]] = {}
    names = set()
    for data in by_sex if len(by_sex) == 2 else populations:
        for check in data.checks:
            who = f"{SEXES[data.sex]}: " if data.sex else ""
            found.setdefault(check.text, []).extend(cells_of(check, who))
            names.add(check.name)
    items = [html.Li([html.P(text), *cells], className="doubt") for text, cells in found.items()]
    items += [
        html.Li(text, className="pass") for name, text in _PASSED.items() if name not in names
    ]
    return html.Ul(items, className="checks")


def cells_of(check: Check | None, who: str = "") -> list[html.Details]:
    """A fold that lists the cells which a check concerns, if there are any."""
    if not check or not check.cells:
        return []
    shown = f", the first {len(check.cells)} listed" if check.count > len(check.cells) else ""
    count = html.Summary(f"{who or 'Concerns '}{counted(check.count, 'cell')}{shown}")
    return [html.Details([count, bullets(check.cells, checks.MAX_CELLS)])]
