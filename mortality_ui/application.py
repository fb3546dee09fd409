"""Build the Dash app from the files in `pages/`."""

from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

import dash
from dash import ALL, ClientsideFunction, Input, Output
from dash._dash_renderer import _set_react_version
from flask import g, redirect, request
from threadpoolctl import threadpool_limits
from werkzeug.wrappers import Response

from mortality_ui.app.config import Config
from mortality_ui.app.discovery import ASSETS, find_pages, pages_with_figures
from mortality_ui.app.logs import report_fault
from mortality_ui.app.shell import TITLE, message_page, not_found, shell
from mortality_ui.execution.context import request_context
from mortality_ui.execution.workspace import Workspace
from mortality_ui.exports.routes import add_export_routes
from mortality_ui.library.identity import visitor
from mortality_ui.library.routes import add_routes
from mortality_ui.page import Page, Screen
from mortality_ui.serving.guards import add_headers
from mortality_ui.serving.server import guarded_server
from mortality_ui.view.ids import ComponentKind, Id
from mortality_ui.view.layout import opened_page, screen_layout
from mortality_ui.view.links import Pages
from mortality_ui.view.menu import TOUR, scenes
from mortality_ui.view.updates import ViewRequest, respond


def create_app(config: Config | None = None) -> dash.Dash:
    """The Dash app. Without `config` it is a shared server, configured by the environment."""
    # The grids are small: more BLAS threads would only fight the server's own.
    threadpool_limits(1, "blas")
    # dash-mantine-components 3 renders nothing on Dash's default React 18.
    _set_react_version("19.2.4")
    config = config or Config.from_environment(is_shared=True)
    server, workspace = guarded_server(config)
    all_pages, pages = find_pages(), pages_with_figures()
    add_routes(server, workspace.store, workspace.staging)
    add_export_routes(server, workspace, pages)

    @server.get(TOUR)
    def tour() -> Response:
        first = request.script_root + scenes(pages.values())[0].path
        return redirect(f"{first}?{urlencode(list(request.args.items(multi=True)))}".rstrip("?"))

    app = dash.Dash(
        __name__,
        server=server,  # type: ignore[arg-type]  # documented, but missing from its hints
        title=TITLE,
        update_title=None,
        assets_folder=str(ASSETS),
        use_pages=True,
        pages_folder="",
        include_pages_meta=False,
        suppress_callback_exceptions=True,
        # Spelled out, so that none of Dash's own environment variables can change them.
        routes_pathname_prefix="/",
        requests_pathname_prefix=f"{config.prefix}/",
        compress=False,
        enable_mcp=False,
    )
    app.index_string = app.index_string.replace("<html>", '<html lang="en">').replace(
        "{%favicon%}", f'<link rel="icon" href="{app.get_asset_url("icon.svg")}">'
    )
    for path, page in all_pages.items():
        title = TITLE if path == "/" else f"{page.name} · {TITLE}"
        dash.register_page(path, path=path, title=title, layout=_layout_of(page, workspace, pages))
    dash.register_page("not_found_404", path="/not-found", title=TITLE, layout=not_found)
    app.layout = shell(all_pages.values(), config.prefix, can_sign_out=bool(config.password))
    _add_callbacks(app, workspace, all_pages)
    # Dash registers the last of its inline scripts at the first request.
    add_headers(server, app.csp_hashes)
    return app


def _layout_of(page: Page[Any] | Screen, workspace: Workspace, pages: Pages) -> Callable[..., Any]:
    """The function that Dash calls, with the query of the address, to lay out `page`."""

    def layout(**query: object) -> Any:
        g.page = page.path
        try:
            if isinstance(page, Screen):
                return screen_layout(page.path, page.layout(workspace, visitor()))
            with request_context(workspace, visitor=visitor()):
                return opened_page(page, query, pages)
        except Exception:
            return message_page("This page could not be opened", report_fault())

    return layout


def _add_callbacks(
    app: dash.Dash, workspace: Workspace, all_pages: dict[str, Page[Any] | Screen]
) -> None:
    """Add the one callback for all pages, the one for screens, and the browser's listeners."""
    pages = {path: page for path, page in all_pages.items() if isinstance(page, Page)}
    screens = {path: page for path, page in all_pages.items() if isinstance(page, Screen)}

    @app.callback(Output(Id.RESPONSE, "data"), Input(Id.REQUEST, "data"), prevent_initial_call=True)
    def answer(message: dict[str, Any]) -> dict[str, Any]:
        try:
            g.page = pages[message["page"]].path
            return respond(workspace, pages, ViewRequest.model_validate(message), visitor())
        except Exception:
            return {"fault": report_fault()}

    @app.callback(
        Output(Id.SCREEN_RESPONSE, "data"),
        Input(Id.SCREEN_REQUEST, "data"),
        prevent_initial_call=True,
    )
    def answer_screen(message: dict[str, Any]) -> dict[str, Any]:
        try:
            reply = screens[message["page"]].respond(workspace, visitor(), message)
        except Exception:
            reply = {"fault": report_fault()}
        return reply | {"number": message.get("number")}

    app.clientside_callback(
        ClientsideFunction("screen", "chosen"), Input(ComponentKind.CHOICE.of(ALL), "value")
    )
    app.clientside_callback(
        ClientsideFunction("screen", "answered"), Input(Id.SCREEN_RESPONSE, "data")
    )
    listeners: dict[str, list[Any]] = {
        # Dash calls a listener for a newly drawn page only if it has an output there.
        "opened": [Output(Id.OPENED, "clear_data"), Input(Id.OPENED, "data")],
        "changed": [
            Input(ComponentKind.SETTING.of(ALL), "value"),
            Input(ComponentKind.TOGGLE.of(ALL), "checked"),
        ],
        "clicked": [
            Input(ComponentKind.GRAPH.of(ALL), "clickData"),
            Input(ComponentKind.BUTTON.of(ALL), "n_clicks"),
        ],
        "edited": [
            Input(ComponentKind.ROWS.of(ALL), event)
            for event in ("cellValueChanged", "cellClicked")
        ],
        "answered": [Input(Id.RESPONSE, "data")],
    }
    for name, wiring in listeners.items():
        app.clientside_callback(ClientsideFunction("view", name), *wiring)
