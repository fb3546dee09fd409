"""The Data page's parts for a library as a whole: its link, its archive and restoring one."""

from collections.abc import Sequence
from typing import Any

from dash import get_relative_path, html

from mortality_core import DataError
from mortality_core.readers.parsing.limits import MEGABYTE
from mortality_core.wording import brief, counted, listed
from mortality_ui.execution.workspace import Workspace
from mortality_ui.library import identity
from mortality_ui.library.data_page.forms import action, banner, bullets, link_box
from mortality_ui.library.data_page.preview import file_chips
from mortality_ui.library.identity import Access
from mortality_ui.library.routes import ARCHIVE
from mortality_ui.library.store.archive import is_archive, open_archive
from mortality_ui.library.store.disk import size_of
from mortality_ui.library.store.libraries import Libraries
from mortality_ui.library.store.restore import RestoreReport
from mortality_ui.library.store.staging import MAX_BYTES, StagedFile
from mortality_ui.serving.personal import link_with

_HOW_IT_IS_REACHED = {
    Access.COOKIE: "This browser knows it only by a cookie. Save its link now, to open it in "
    "another browser or after cookies are cleared.",
    Access.PERSONAL: "It is kept on this computer. Its link opens it in any other browser here.",
    Access.GUEST: "Only what this browser has kept is listed.",
    Access.PROXY_USER: "It goes with your sign-in, in any browser.",
    Access.SINGLE_USER: "Every browser that reaches this server sees it.",
}


def library_row(workspace: Workspace, visitor: str, base: str, *, shows_link: bool) -> html.Div:
    """The last row of the list, with the buttons for the library as a whole. `base` is the app's
    address, as the browser has it."""
    access, own = identity.access(), workspace.store.owned_by(visitor)
    caption, buttons = [_HOW_IT_IS_REACHED[access]], list[Any]()
    if own:
        address = get_relative_path(ARCHIVE)
        buttons.append(html.A("Download all", href=address, download="", className="as-button"))
        if any(not each.is_own for each in workspace.store.visible_to(visitor).values()):
            caption.append("“Download all” leaves out what others share with you.")
        if size_of(each.path for each in own) > MAX_BYTES:
            caption.append(
                f"An archive of over {MAX_BYTES // MEGABYTE} MB is restored by the command "
                "“mortality-explorer library restore”."
            )
    buttons.append(action("Restore", "restore"))
    has_link = bool(visitor) and access in (Access.COOKIE, Access.PERSONAL)
    if has_link:
        buttons.append(action("Library link", "library-link"))
    heading = html.Div([html.B("Your library"), html.P(" ".join(caption), className="caption")])
    parts = [html.Div([heading, html.Div(buttons, className="buttons")], className="row spread")]
    if has_link and shows_link:
        parts.append(html.Div(_link_form(workspace, visitor, base), className="row form"))
    return html.Div(parts, className="data-set whole-library")


def _link_form(workspace: Workspace, visitor: str, base: str) -> list[Any]:
    page, label = base + get_relative_path("/data"), "Keep this link as you would a password"
    close = action("Close", "close", size="xs")
    if identity.access() is Access.PERSONAL:
        link = link_with(workspace.config.personal_token, page)
        return [*link_box(f"{label}. The command prints it at every start.", link), close]
    # After the #, which browsers send to no server, so that it is in no proxy's log.
    link = f"{page}#library={identity.browser_token()}"
    return [
        *link_box(f"{label}: whoever has it can see, change and delete your data.", link),
        close,
        html.P(
            f"An administrator knows this library as {visitor}.", className="caption library-id"
        ),
    ]


def reminder() -> list[Any]:
    """What to tell an owner of the first thing that they keep."""
    if identity.access() is not Access.COOKIE:
        return []
    words = html.P("Clearing this browser’s cookies would hide it from you.")
    button = action("Save your library link", "library-link", variant="default", size="xs")
    return [html.Div([words, button], className="row reminder")]


def _linked_library(libraries: Libraries, token: str) -> str:
    """The id of the library that a link's token opens. Raises DataError if there is none."""
    if identity.access() is not Access.COOKIE:
        raise DataError(
            "This server does not use that kind of link. To bring a library from another server, "
            "use “Download all” there and “Restore” here."
        )
    if not libraries.exists(linked := identity.library_of_token(token)):
        raise DataError(
            "That link’s library is empty, or was moved or deleted. Check the link, or ask the "
            "server’s administrator."
        )
    return linked


def ask_to_open(libraries: Libraries, visitor: str, token: str) -> html.Div:
    """The banner that asks before a library link is used, since a link from someone else would give
    them all that is kept here."""
    if (linked := _linked_library(libraries, token)) == visitor:
        return banner("good", html.P("This browser already has that link’s library."))
    names = (
        listed(each.name for each in libraries.store.owned_by(linked)) or "only shared data sets"
    )
    text = [f"Use that link’s library in this browser? It holds {names}."]
    if own := libraries.store.owned_by(visitor):
        text.append(
            f"What this browser has kept ({listed(each.name for each in own)}) moves into it, and "
            "this browser’s own link stops working."
        )
    text.append("Go on only if the link is yours: whoever has it sees all that you keep.")
    buttons = [
        action("Use that library", "open-library", token, "filled", size="xs"),
        action("Cancel", "close", size="xs"),
    ]
    return banner("ask", html.P(" ".join(text)), html.Div(buttons, className="row"))


def open_library(libraries: Libraries, visitor: str, token: str) -> html.Div:
    """Give this browser the link's library, and move into it what the browser had kept."""
    linked = _linked_library(libraries, token)
    if linked != visitor and libraries.exists(visitor):
        libraries.reassign(visitor, linked)
    identity.adopt(token)
    return banner("good", html.P("This browser now has that library."))


def holds_archive(staged: Sequence[StagedFile]) -> bool:
    """Whether any of the waiting files is a library's archive."""
    return any(is_archive(each.path) for each in staged)


def lone_archive(staged: Sequence[StagedFile]) -> StagedFile:
    """The waiting archive. Raises DataError if other files wait with it."""
    if len(staged) > 1:
        raise DataError("A library’s archive is restored by itself. Remove the other files.")
    return staged[0]


def archive_preview(staged: Sequence[StagedFile]) -> list[Any]:
    """What an archive holds, and the button that restores it."""
    head = [html.H2("Restore a library"), file_chips(staged)]
    try:
        with open_archive(lone_archive(staged).path) as archive:
            manifest = archive.manifest
    except DataError as refusal:
        return [*head, banner("bad", html.P(str(refusal)))]
    text = (
        f"This archive of {manifest.made_on} holds {counted(len(manifest.entries), 'item')}. "
        "Restoring adds those that you lack, and changes nothing that you have."
    )
    button = html.Div(action("Restore these", "keep", variant="filled", size="xs"), className="row")
    names = [brief(entry.name, 120) for entry in manifest.entries]
    return [*head, banner("good", html.P(text), button), bullets(names)]


def restored(report: RestoreReport) -> html.Div:
    """The banner that reports a restoring."""
    remarks = bullets([*report.problems, *report.notes], 100)
    return banner("bad" if report.problems else "good", html.P(report.sentence), remarks)
