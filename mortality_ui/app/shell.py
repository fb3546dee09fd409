"""What surrounds every page: the menu, the job bar, and the link to the server."""

import itertools
from collections.abc import Iterable
from typing import Any

import dash
import dash_mantine_components as dmc
from dash import dcc, html

from mortality_ui.page import Page, Screen
from mortality_ui.view.ids import ComponentKind, Id
from mortality_ui.view.layout import button
from mortality_ui.view.menu import in_menu, is_scene
from mortality_ui.view.widgets import command

TITLE = "Mortality Explorer"
_THEME = {
    "primaryColor": "blue",
    "primaryShade": 8,
    "defaultRadius": "sm",
    "fontFamily": "var(--font)",
}


def shell(pages: Iterable[Page[Any] | Screen], prefix: str, can_sign_out: bool) -> Any:
    """The app's layout, with a place for whichever page is open."""
    all_pages = list(pages)
    # For `assets/navigation.js`, which takes over the links that lead to these.
    paths: dict[str, Any] = {
        "data-pages": " ".join(page.path for page in all_pages if isinstance(page, Page)),
        "data-screens": " ".join(page.path for page in all_pages if isinstance(page, Screen)),
    }
    menu: list[Any] = []
    for group, members in itertools.groupby(in_menu(all_pages), lambda page: page.group):
        menu += [html.P(group)] if group else []
        for page in members:
            name = "Tour" if is_scene(page) else page.name
            menu.append(
                dcc.Link(name, href=prefix + page.path, id=ComponentKind.MENU.of(page.path))
            )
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
    foot = html.Div([command("Pinned views", "pins"), theme_switch], className="menu-foot")
    if can_sign_out:
        menu.append(command("Sign out", "sign-out"))
    skip_links = [
        html.A("Skip to the answer", href=f"#{Id.SENTENCE}"),
        html.A("Skip to the controls", href="#controls"),
    ]
    return dmc.MantineProvider(
        [
            html.Div(skip_links, className="skip"),
            html.Nav([html.Strong(TITLE), html.Div(menu, className="menu"), foot], **paths),
            html.Div(dash.page_container, className="beside-menu"),
            html.Div(job, id=Id.JOB, className="job idle"),
            html.P(offline, className="offline", role="alert"),
            *(dcc.Store(id=id) for id in (Id.REQUEST, Id.RESPONSE)),
            *(dcc.Store(id=id) for id in (Id.SCREEN_REQUEST, Id.SCREEN_RESPONSE)),
        ],
        theme=_THEME,
        defaultColorScheme="auto",
    )


def message_page(title: str, text: str) -> html.Main:
    """A page that holds only a heading and one sentence."""
    return html.Main(
        html.Header([html.H1(title), html.P(text, className="sentence")]), className="page"
    )


def not_found(**_: object) -> html.Main:
    """The page for an unknown address."""
    return message_page(
        "Page not found", "There is no page at this address. Choose one from the menu."
    )
