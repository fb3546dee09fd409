"""The `mortality-explorer` command."""

import logging
import webbrowser
from dataclasses import replace
from pathlib import Path
from threading import Thread
from typing import Annotated, NoReturn

import typer
import waitress

from mortality_core import DataError, SettingsError
from mortality_ui.application import create_app
from mortality_ui.config import Config

main = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@main.command()
def serve(
    data: Annotated[
        list[Path] | None,
        typer.Option(metavar="FOLDER", help="Add every Human Mortality Database pair below it."),
    ] = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free port.")] = 8050,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Do not open a browser.")
    ] = False,
) -> None:
    """Serve Mortality Explorer and open it in a browser."""
    try:
        config = Config.from_environment()
        app = create_app(replace(config, data_folders=(*config.data_folders, *(data or ()))))
    except (DataError, SettingsError) as error:
        _stop(str(error))
    # A page's scripts all load at once, which waitress would report as a backlog.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    try:
        server = waitress.create_server(app.server, host=host, port=port, threads=8)
    except (OSError, ValueError) as error:
        _stop(f"Cannot listen on {host}, port {port} ({error}). Try another --port or --host.")
    bound = (
        server.effective_port
        if hasattr(server, "effective_port")
        else server.effective_listen[0][1]
    )
    shown = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    url = f"http://[{shown}]:{bound}/" if ":" in shown else f"http://{shown}:{bound}/"
    typer.echo(f"Mortality Explorer is at {url} (Ctrl+C stops it).")
    if not no_browser:
        # A text-mode browser would block until it is closed.
        Thread(target=webbrowser.open, args=[url], daemon=True).start()
    server.run()


def _stop(message: str) -> NoReturn:
    typer.echo(message, err=True)
    raise typer.Exit(1)
