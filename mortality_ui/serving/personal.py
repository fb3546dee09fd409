"""On one's own computer, the token in the opening link that shows a browser the whole store.

Other accounts there can reach the port too, but can read neither the store nor the terminal.
"""

import hashlib
import hmac
import secrets
import threading
from pathlib import Path
from urllib.parse import quote, urlencode

from flask import Flask, Response, redirect, request
from werkzeug.wrappers import Response as BaseResponse

from mortality_core import SettingsError
from mortality_ui.app.config import Config
from mortality_ui.library import identity
from mortality_ui.library.responses import plain_page
from mortality_ui.library.store.secret import signing_secret

_PARAMETER = "token"
FOR_GUESTS = (
    "Looking for your library? This browser has not been given it yet. Open the link with "
    "“?token=” that mortality-explorer printed when it started, or start it again."
)


def personal_token(store: Path) -> str:
    """The store's token, the same at every start so that browsers and saved links go on working."""
    try:
        secret = signing_secret(store)
    except SettingsError:
        # A store that cannot be written can still be read, with a token for this run.
        secret = secrets.token_bytes(32)
    return hmac.digest(secret, b"personal token", "sha256").hex()[:48]


def link_with(token: str, url: str) -> str:
    """The URL with the token in its query."""
    return f"{url}?{_PARAMETER}={token}"


def recognise_person(server: Flask, config: Config) -> None:
    """Show the whole store to a browser that gives the token, and remember it by a cookie."""
    token, opening = config.personal_token, threading.Lock()
    # Cookies ignore ports, so each store's has a name of its own.
    cookie = f"mortality-explorer-{hashlib.sha256(token.encode()).hexdigest()[:8]}"

    def is_valid(given: str) -> bool:
        if _matches(given, config.opening_token):
            # Never released: other accounts can read this token in the browser's command line.
            return opening.acquire(blocking=False)
        return _matches(given, token)

    @server.before_request
    def recognise() -> BaseResponse | None:
        given = request.args.get(_PARAMETER)
        if is_valid(given or "") or _matches(request.cookies.get(cookie, ""), token):
            identity.identify_as(identity.EVERYONE, identity.Access.PERSONAL)
        elif given is not None:
            return plain_page(
                "This link does not open your library. Use the one that mortality-explorer "
                "printed when it started.",
                403,
            )
        if given is not None and "text/html" in request.headers.get("Accept", ""):
            # Out of the address bar, from which views are copied and sent.
            rest = [pair for pair in request.args.items(multi=True) if pair[0] != _PARAMETER]
            path = request.script_root + quote(request.path)
            return redirect(f"{path}?{urlencode(rest)}".rstrip("?"))
        return None

    @server.after_request
    def remember(response: Response) -> Response:
        needs_cookie = _PARAMETER in request.args or identity.is_page(response)
        if needs_cookie and identity.access() is identity.Access.PERSONAL:
            identity.set_cookie(response, cookie, token)
        return response


def _matches(given: str, token: str) -> bool:
    return bool(token) and hmac.compare_digest(given.encode(errors="replace"), token.encode())
