"""`mortality-explorer library`: an administrator's commands on the store of the environment."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mortality_core import DataError, SettingsError
from mortality_core.readers.parsing.limits import MEGABYTE
from mortality_core.wording import brief, counted, listed, quoted
from mortality_ui.app.config import Config
from mortality_ui.app.environment import PREFIX

if TYPE_CHECKING:
    from mortality_ui.library.store.libraries import Libraries

commands = typer.Typer(
    help="List, reassign, delete or restore users' libraries. The server may be running.",
    no_args_is_help=True,
)
_HELP = "An id from the list or from the Data page, or user:NAME for a proxy's user."


@contextlib.contextmanager
def _libraries() -> Iterator["Libraries"]:
    """Yield the libraries of the environment's store. A refusal ends the command with status 1."""
    # Here, so that the other commands start without Flask.
    from mortality_ui.library.store.disk import Disk
    from mortality_ui.library.store.libraries import Libraries
    from mortality_ui.library.store.store import AREAS, Store

    try:
        config = Config.from_environment()
        if not (root := config.store_folder).is_dir():
            raise SettingsError(
                f"There is no store at {root}. Set {PREFIX}STORE as the server has."
            )
        areas = [root / area.folder for area in AREAS if (root / area.folder).exists()]
        if hasattr(os, "geteuid") and any(a.stat().st_uid != os.geteuid() for a in areas or [root]):
            raise SettingsError(
                f"{root} belongs to another user, who could not open what you wrote there. Run "
                "this as the user that runs the server."
            )
        yield Libraries(Store(Disk(root, config.store_bytes)))
    except (DataError, SettingsError) as error:
        typer.echo(str(error), err=True)
        raise typer.Exit(1) from None


def _library_id(given: str) -> str:
    """The id of the library that the command line names."""
    from mortality_ui.library.identity import EVERYONE, library_of_user

    if given.startswith("user:") and (name := given.removeprefix("user:")):
        # As a header reaches the app: its bytes, read as Latin-1.
        return library_of_user(name.encode(errors="replace").decode("latin-1"))
    if given == EVERYONE or re.fullmatch("[0-9a-f]{32}", given):
        return given
    raise SettingsError(
        f"{quoted(given)} is not a library. Give its id of 32 characters, or user:NAME."
    )


@commands.command("list")
def list_libraries() -> None:
    """Print each library's id, size, last change and first few names."""
    with _libraries() as libraries:
        found = libraries.summaries()
    typer.echo(f"{'Library':32}  {'Items':>5}  {'MB':>7}  {'Changed':10}  Names")
    for each in found:
        names = listed(map(brief, each.names), 3)
        size = each.size / MEGABYTE
        typer.echo(f"{each.id:32}  {len(each.names):5}  {size:7.1f}  {each.changed_on}  {names}")


@commands.command()
def reassign(
    source: Annotated[str, typer.Argument(metavar="FROM", help=_HELP)],
    target: Annotated[str, typer.Argument(metavar="TO", help=_HELP)],
) -> None:
    """Move all of one library into another. Links, pins and sharing links go on working."""
    with _libraries() as libraries:
        is_new = not libraries.exists(_library_id(target))
        names = libraries.reassign(_library_id(source), _library_id(target))
    typer.echo(f"Moved {counted(len(names), 'item')} to {_library_id(target)}.")
    if is_new:
        typer.echo(
            "That library was empty, so its id could not be checked. If it was mistyped, "
            "reassign from it to the right one."
        )


@commands.command()
def delete(
    library: Annotated[str, typer.Argument(metavar="LIBRARY", help=_HELP)],
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
) -> None:
    """Delete a library for good."""
    with _libraries() as libraries:
        names = libraries.summary(id := _library_id(library)).names
        if not yes:
            what = listed(map(brief, names)) or "this library"
            typer.confirm(f"Delete {what} for good?", abort=True)
        libraries.delete(id)
    typer.echo(f"Deleted {counted(len(names), 'item')}.")


@commands.command()
def restore(
    archive: Annotated[Path, typer.Argument(metavar="ARCHIVE", help="From “Download all”.")],
    library: Annotated[
        str, typer.Argument(metavar="LIBRARY", help=f"{_HELP} On your own computer: everyone.")
    ],
) -> None:
    """Add an archive of any size to a library. Exits with 1 if an item could not be restored."""
    from mortality_ui.library.store.restore import restore

    with _libraries() as libraries:
        report = restore(libraries.store, _library_id(library), archive)
    typer.echo(report.sentence)
    for remark in [*report.problems, *report.notes]:
        typer.echo(remark, err=True)
    raise typer.Exit(1 if report.problems else 0)
