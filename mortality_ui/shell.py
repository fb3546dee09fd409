"""What surrounds every page: the menu, the job bar, and the link to the server."""

import itertools
from collections.abc import Iterable
from typing import Any

import dash
import dash_mantine_components as dmc
from dash import dcc, html

from mortality_ui.ids import Id, Part
from mortality_ui.layout import button
from mortality_ui.page import Page, Screen

TITLE = "Mortality Explorer"
_THEME = {
    "primaryColor": "blue",
    "primaryShade": 8,
    "defaultRadius": "sm",
    "fontFamily": "var(--font)",
}


def shell(pages: Iterable[Page[Any] | Screen]) -> Any:
    menu: list[Any] = []
    for group, members in itertools.groupby(pages, lambda page: page.group):
        menu.append(html.P(group))
        menu += [
            dcc.Link(page.name, href=page.path, id=Part.MENU.of(page.path)) for page in members
        ]
    theme_switch = dmc.ColorSchemeToggle(
        lightIcon=html.Span(className="theme-icon"),
        darkIcon=html.Span(className="theme-icon"),
        variant="default",
        id="theme",
        **{"aria-label": "Switch between light and dark"},
    )
    job = [
        html.Span(id=Id.JOB_TEXT),
        dmc.Progress(id=Id.JOB_PROGRESS, value=0, **{"aria-label": "Progress"}),
        button("cancel", "Cancel"),
        button("resume", "Resume"),
    ]
    offline = (
        "The server is not answering, so the figures may not match the controls. Trying again…"
    )
    return dmc.MantineProvider(
        [
            html.Nav([html.Strong(TITLE), html.Div(menu, className="menu"), theme_switch]),
            html.Div(dash.page_container, className="beside-menu"),
            html.Div(job, id=Id.JOB, className="job idle"),
            html.P(offline, className="offline", role="alert"),
            *(dcc.Store(id=id) for id in (Id.REQUEST, Id.RESPONSE)),
            *(dcc.Store(id=id) for id in (Id.SCREEN_REQUEST, Id.SCREEN_RESPONSE)),
        ],
        theme=_THEME,
        defaultColorScheme="auto",
    )


def not_found(**_: object) -> html.Main:
    words = html.P(
        "There is no page at this address. Choose one from the menu.", className="sentence"
    )
    return html.Main(html.Header([html.H1("Page not found"), words]), className="page")
