"""Who is asking: a proxy's user, or else a random token in a cookie.

The server keeps only a hash of either, which is the id of the visitor's library.
"""

import hashlib
import re
import secrets
from enum import Enum, auto

from flask import Flask, Response, g, request

from mortality_core import DataError
from mortality_ui.app.config import Config

EVERYONE = "everyone"
"""Sees every data set: the person whose computer it is, a single user, or a job whose data were
checked when it was asked for."""
NOBODY = ""
"""A browser that has no cookie yet, or refuses them."""
_COOKIE = "mortality-explorer"
_TOKEN = re.compile(r"[\w-]{43}", re.ASCII)
_COOKIE_SECONDS = 400 * 24 * 3600
"""The longest that browsers allow. Each visit renews it."""


class Access(Enum):
    """What gives a visitor their library."""

    COOKIE = auto()
    PROXY_USER = auto()
    SINGLE_USER = auto()
    PERSONAL = auto()
    """The token of the person who started the command on their own computer."""
    GUEST = auto()
    """A cookie, on such a computer but without that token."""


def identify_visitors(server: Flask, config: Config) -> None:
    """Identify the visitor before each request, and renew their cookie with each page."""

    @server.before_request
    def identify() -> None:
        if config.user_header:
            user = request.headers.get(config.user_header, "")
            identify_as(library_of_user(user), Access.PROXY_USER)
        elif config.single_user:
            identify_as(EVERYONE, Access.SINGLE_USER)
        else:
            access = Access.GUEST if config.personal_token else Access.COOKIE
            identify_as(_hashed(browser_token()), access)

    @server.after_request
    def renew_cookie(response: Response) -> Response:
        # Only with a page: scripts load side by side, and would each hand out a token.
        has_cookies = not (config.single_user or config.user_header)
        if "token" in g or (has_cookies and is_page(response)):
            set_cookie(response, _COOKIE, browser_token() or secrets.token_urlsafe(32))
        return response


def is_page(response: Response) -> bool:
    """Whether the response is a page that a browser has opened, not a script or a callback."""
    is_html = request.method == "GET" and response.mimetype == "text/html"
    return is_html and response.status_code in (200, 302)


def set_cookie(response: Response, name: str, token: str) -> None:
    """Set a lasting cookie that scripts cannot read, on a response that nothing may cache."""
    response.set_cookie(
        name,
        token,
        max_age=_COOKIE_SECONDS,
        httponly=True,
        path=request.script_root or "/",
        samesite="Lax",
        secure=request.is_secure,
    )
    response.headers["Cache-Control"] = "no-store"


def identify_as(library: str, access: Access) -> None:
    """Give this request that library."""
    g.visitor, g.access = library, access


def visitor() -> str:
    """The id of this request's library, which names its folders in the store."""
    return str(g.get("visitor", NOBODY))


def access() -> Access:
    """What gave this request its library."""
    return Access(g.get("access", Access.COOKIE))


def visitor_or_new() -> str:
    """The visitor, who is given a library if this is their browser's first request."""
    if visitor() == NOBODY:
        adopt(secrets.token_urlsafe(32))
    return visitor()


def browser_token() -> str:
    """The token that this browser has, or is about to be given.

    It comes from the request itself, since a guard may answer before the visitor is identified.
    """
    token = str(g.get("token") or request.cookies.get(_COOKIE, ""))
    return token if _TOKEN.fullmatch(token) else ""


def adopt(token: str) -> None:
    """Give this browser the library of that token, from this request on."""
    g.token, g.visitor = token, library_of_token(token)


def library_of_token(token: str) -> str:
    """The id of the library that a cookie's token opens."""
    if not _TOKEN.fullmatch(token):
        raise DataError("That library link is not whole. Copy all of it, and open it again.")
    return _hashed(token)


def library_of_user(name: str) -> str:
    """The id of the library of a proxy's user."""
    # No token has a colon, so no cookie can pass for a user.
    return _hashed(f"user:{name}")


def _hashed(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()[:32] if token else NOBODY
