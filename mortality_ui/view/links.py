"""Links between pages, and links that come from outside."""

from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import parse_qs, urlsplit

from flask import has_request_context, request

from mortality_core import SettingsError
from mortality_core.wording import listed, quoted
from mortality_ui.page import Changes, Link, Page
from mortality_ui.settings.model import ResolvedSettings, resolve_settings, spelled_out
from mortality_ui.shared.settings.selection import Selection

Pages = Mapping[str, Page[Any]]
MAX_LINK = 30_000


def with_prefix(link: str) -> str:
    """The link under the server's prefix, as a browser needs it. Saved links are without it."""
    return request.script_root + link if has_request_context() else link


def address(link: Link[Any], resolved: ResolvedSettings[Any], pages: Pages) -> str:
    """The link's path and query, which carries the bar and the nested settings of both pages."""
    if link.path not in pages:
        return link.path
    model = pages[link.path].settings
    carried = resolved.carried_to(model, always=Selection.model_fields)
    if not link.changes:
        return f"{link.path}?{spelled_out(carried)}"
    values = {key: entry.value for key, entry in carried.items()} | {
        **link.changes(resolved.settings)
    }
    return f"{link.path}?{resolve_settings(model, values, from_link=False).query()}"


def link_changes(links: Iterable[Link[Any]], resolved: ResolvedSettings[Any]) -> dict[str, Changes]:
    """What a click on each link sets over the settings that the tab remembers, by path."""
    return {link.path: link.changes(resolved.settings) for link in links if link.changes}


def parse_link(link: str, pages: Pages) -> tuple[Page[Any], dict[str, object]]:
    """The page and the values of a full URL, or of a path and query. Nothing is fetched."""
    try:
        parts = urlsplit(link.strip())
    except ValueError:
        raise SettingsError(f"{quoted(link)} is not a link. Use Copy link on a page.") from None
    path = "/" + parts.path.strip("/")
    # A server may stand under a prefix of its own.
    matches = [known for known in pages if path.endswith(known)]
    if not matches:
        raise SettingsError(
            f"There is no page with figures at {quoted(path)}. Choose among {listed(pages, 20)}."
        )
    return pages[max(matches, key=len)], values_in(parts.query)


def values_in(query: str) -> dict[str, object]:
    """A query's values as Dash reads them: a key that is given twice holds a list."""
    found = parse_qs(query, keep_blank_values=True)
    return {key: each[0] if len(each) == 1 else each for key, each in found.items()}
