"""The `mortality-explorer` command."""

import logging
import os
import secrets
import signal
import sys
import webbrowser
from dataclasses import replace
from pathlib import Path
from threading import Thread
from typing import Annotated, Any, NoReturn

import typer

from mortality_core import DataError, SettingsError, options
from mortality_core.data.long_table import csv_pieces
from mortality_core.data.population import SEXES
from mortality_core.readers.counts.population import read_paths, select_populations
from mortality_core.readers.parsing.questions import CHOICES, Answers, Question, UnansweredError
from mortality_core.wording import counted
from mortality_ui.app.config import Config
from mortality_ui.library.commands import commands as library_commands

main = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
main.add_typer(library_commands, name="library")
_Folders = Annotated[
    list[Path] | None, typer.Option(metavar="FOLDER", help="Add every population in or below it.")
]


@main.callback(invoke_without_command=True)
def serve(
    context: typer.Context,
    data: _Folders = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free port.")] = 8050,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Do not open a browser.")
    ] = False,
    single_user: Annotated[
        bool, typer.Option("--single-user", help="Show every upload to every browser.")
    ] = False,
) -> None:
    """Serve Mortality Explorer and open it in a browser."""
    if context.invoked_subcommand:
        context.obj = data
        return
    # Here, so that the other commands start without Dash.
    import waitress

    from mortality_ui.application import create_app
    from mortality_ui.library.store.staging import MAX_BYTES
    from mortality_ui.serving.guards import exposure_warning, is_loopback
    from mortality_ui.serving.personal import link_with, personal_token

    try:
        config = _config(data or [], is_shared=not is_loopback(host))
        config = replace(config, single_user=single_user)
        is_behind_proxy = config.hosts or config.proxies or config.prefix
        if not (config.is_shared or config.has_sign_in or is_behind_proxy or single_user):
            config = replace(
                config,
                personal_token=personal_token(config.store_folder),
                opening_token="" if no_browser else secrets.token_hex(24),
            )
        app = create_app(replace(config, hosts=(*config.hosts, host.lower())))
    except (DataError, SettingsError) as error:
        _stop(str(error))
    # A page's scripts all load at once, which waitress would report as a backlog.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    try:
        server = waitress.create_server(
            app.server,
            host=host,
            port=port,
            threads=8,
            max_request_body_size=MAX_BYTES + 1,
            # The app decides which proxies it trusts.
            clear_untrusted_proxy_headers=False,
        )
    except (OSError, ValueError) as error:
        _stop(f"Cannot listen on {host}, port {port} ({error}). Try another --port or --host.")
    bound_port = (
        server.effective_port
        if hasattr(server, "effective_port")
        else server.effective_listen[0][1]
    )
    url_host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    if ":" in url_host:
        url_host = f"[{url_host}]"
    url = f"http://{url_host}:{bound_port}{config.prefix}/"
    if warning := exposure_warning(host, config):
        typer.echo(warning, err=True)
    # Waitress takes this as it takes Ctrl+C: it finishes the requests under way.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    typer.echo(f"Mortality Explorer is at {url} (Ctrl+C stops it).")
    if config.personal_token:
        link = link_with(config.personal_token, url)
        typer.echo(f"This link opens your library in any browser. Keep it to yourself:\n  {link}")
    if not no_browser:
        link = link_with(config.opening_token, url) if config.opening_token else url
        # A text-mode browser would block until it is closed.
        Thread(target=webbrowser.open, args=[link], daemon=True).start()
    server.run()


@main.command()
def run(
    context: typer.Context,
    link: Annotated[
        str, typer.Argument(metavar="LINK", help="A page’s link, in quotes, or a file of pins.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Ends in .xlsx, .html or .csv.")],
    data: _Folders = None,
    table: Annotated[
        str | None, typer.Option(metavar="NAME", help="The table of a .csv file, such as q or m.")
    ] = None,
) -> None:
    """Write a view's workbook, report or table, with no browser. Notes go to standard error."""
    from mortality_ui.exports import batch

    try:
        remarks = batch.run(link, out, table, _config([*(context.obj or ()), *(data or ())]))
    except (DataError, SettingsError) as error:
        _stop(str(error))
    for remark in remarks:
        typer.echo(remark, err=True)


@main.command()
def worker() -> None:
    """Run the jobs of servers that share a Redis, with the same environment variables as they."""
    from flask import Flask

    from mortality_ui.app.logs import start_logging
    from mortality_ui.execution.workspace import Workspace

    try:
        config = _config([], is_shared=True)
        if not config.redis_url:
            _stop(
                "A worker needs MORTALITY_EXPLORER_REDIS_URL. Without it, a server runs its "
                "own jobs."
            )
        workspace = Workspace(Flask(__name__), config)
    except (DataError, SettingsError) as error:
        _stop(str(error))
    from mortality_ui.execution.celery_jobs import CeleryBackend

    start_logging(config.log_level)
    backend = CeleryBackend(config.redis_url, workspace.shared_state)
    backend.serve(workspace.jobs.run, workspace.processes.close, config.job_workers)


def _config(folders: list[Path], *, is_shared: bool = False) -> Config:
    """The environment's configuration, with the command line's data folders added."""
    config = Config.from_environment(is_shared=is_shared)
    return replace(config, data_folders=(*config.data_folders, *folders))


def _answer_option(name: str, about: str, metavar: str = "TEXT") -> Any:
    """The flag that answers the reader's question of that name."""
    choices = f": {', '.join(map(repr, CHOICES[name]))}" if name in CHOICES else ""
    return typer.Option(help=f"{about}{choices}.", metavar=metavar, rich_help_panel="Answers")


@main.command()
def convert(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Files, folders or zips.")],
    population: Annotated[str | None, typer.Option(help="Only the one of this name.")] = None,
    sex: Annotated[str | None, typer.Option(help="Only female, male or total.")] = None,
    exposure: Annotated[str | None, _answer_option("exposure", "What the lives are")] = None,
    decimal: Annotated[str | None, _answer_option("decimal", "The decimal mark")] = None,
    dash: Annotated[str | None, _answer_option("dash", "What a dash means")] = None,
    rates_per: Annotated[str | None, _answer_option("rates_per", "The rates' unit", "N")] = None,
    sex_codes: Annotated[str | None, _answer_option("sex_codes", "Such as 1=male,2=female")] = None,
    duplicates: Annotated[
        str | None, _answer_option("duplicates", "For a cell given twice")
    ] = None,
    age_steps: Annotated[
        str | None, _answer_option("age_steps", "For ages such as 60, 65, 70")
    ] = None,
    last_age: Annotated[str | None, _answer_option("last_age", "For a last age with no +")] = None,
    year: Annotated[str | None, _answer_option("year", "For a table with no years", "YEAR")] = None,
    encoding: Annotated[
        str | None, _answer_option("encoding", "A code page, such as cp1250")
    ] = None,
    column: Annotated[
        list[str] | None, _answer_option("column", "The role of a column or a table", "NAME=ROLE")
    ] = None,
) -> None:
    """Print population,sex,year,age,deaths,exposure. Notes and checks go to standard error."""
    given = {
        "exposure": exposure,
        "decimal": decimal,
        "dash": dash,
        "rates_per": rates_per,
        "sex_codes": sex_codes,
        "duplicates": duplicates,
        "age_steps": age_steps,
        "last_age": last_age,
        "year": year,
        "encoding": encoding,
        "columns": dict(pair.rpartition("=")[::2] for pair in column or ()),
    }
    try:
        reading = read_paths(files, Answers.checked(given))
        found = select_populations(
            reading.populations, population, sex and options.one_of("--sex", sex, SEXES)
        )
    except UnansweredError as error:
        _stop(_as_options(error.question))
    except (DataError, SettingsError) as error:
        _stop(str(error))
    for note in dict.fromkeys([*(note for data in found for note in data.notes), *reading.notes]):
        typer.echo(f"Note: {note}", err=True)
    for data in found:
        for check in data.checks:
            first = (
                f" {counted(check.count, 'cell')}. First: {check.cells[0]}." if check.cells else ""
            )
            typer.echo(f"Check {data.name}, {data.sex or 'total'}: {check.text}{first}", err=True)
    try:
        # As bytes, so that the output is UTF-8 whatever the console's code page.
        sys.stdout.buffer.writelines(piece.encode() for piece in csv_pieces(found))
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _stop(f"The output cannot be written ({error.strerror}). Free some disk space.")


def _as_options(question: Question) -> str:
    """A reader's question, with the flag that would give each answer."""
    flag = "--column" if question.subject else f"--{question.option.replace('_', '-')}"
    choices = question.choices or {"YEAR": "The calendar year"}
    lines = [
        f'  {flag} "{question.subject}={answer}"' if question.subject else f"  {flag} {answer}"
        for answer in choices
    ]
    width = max(map(len, lines))
    explained = (
        f"{line:{width}}  {label}" for line, label in zip(lines, choices.values(), strict=True)
    )
    return "\n".join([f"{question.text} Answer with:", *explained])


def _stop(message: str) -> NoReturn:
    """Print the message to standard error, and exit with status 1."""
    typer.echo(message, err=True)
    raise typer.Exit(1)
