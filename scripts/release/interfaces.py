"""The commands with their flags, and the server's routes."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import dash
import typer
from flask import Flask

from mortality_ui.application import create_app
from mortality_ui.cli import main
from scripts.release.record import Record
from scripts.release.server import environment

_OWN_ROUTES = ("/_export", "/_pins", "/_open")
"""Other routes that start with an underscore serve Dash and its scripts."""


def observe_commands() -> Record:
    """For each command, its arguments and flags, described as `parameters_of` describes them."""
    return dict(_commands("mortality-explorer", typer.main.get_command(main)))


def _commands(name: str, command: Any) -> Iterator[tuple[str, dict[str, str]]]:
    described = {}
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        default = "" if each.required else f" = {each.default!r}"
        repeated = ", repeated" if each.multiple or each.nargs < 0 else ""
        if each in arguments:
            described[f"argument {arguments.index(each)}"] = f"value{repeated}{default}"
        else:
            kind = "switch" if each.is_flag else "value"
            described |= dict.fromkeys(each.opts, f"{kind}{repeated}{default}")
    yield name, described
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", subcommand)


def flask_app(folder: Path, **variables: str) -> Flask:
    """The server that `app.py` builds, given these `MORTALITY_EXPLORER_` variables."""
    with mock.patch.dict(os.environ, environment(folder, **variables), clear=True):
        server: Flask = create_app().server
    return server


def observe_routes(folder: Path) -> Record:
    """By HTTP method, the paths that are served, and what serves each."""
    # With a password, so that there is a sign-in.
    rules = flask_app(folder, PASSWORD="a made-up password").url_map.iter_rules()
    routes: Record = {"GET": {page["path"]: "page" for page in dash.page_registry.values()}}
    for rule in rules:
        path = re.sub(r"<.*?>", "<>", rule.rule)
        is_dashs = path.startswith(("/_", "/<>", "/assets", "/static")) and path not in _OWN_ROUTES
        if not is_dashs:
            for method in sorted(set(rule.methods or ()) - {"HEAD", "OPTIONS"}):
                routes.setdefault(method, {}).setdefault(path, "route")
    return routes
