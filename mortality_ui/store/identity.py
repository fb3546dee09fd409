"""Who is asking: a proxy's user or else a random token in a cookie. The server keeps only a
hash."""

import hashlib
import re
import secrets

from flask import Flask, Response, g, request

EVERYONE = "everyone"
"""Sees every data set: a single user, or a job whose data were checked when it was asked for."""
NOBODY = ""
"""A browser that has no cookie yet, or refuses them."""
_COOKIE = "mortality-explorer"
_TOKEN = re.compile(r"[\w-]{43}", re.ASCII)
_LIFE_SECONDS = 400 * 24 * 3600
"""The longest that browsers allow. Each visit renews it."""


def identify_visitors(server: Flask, *, single_user: bool, user_header: str = "") -> None:
    @server.before_request
    def read_cookie() -> None:
        g.token = _token_in_cookie()
        g.visitor = EVERYONE if single_user else _hashed(g.token)
        if user_header:
            # No token has a colon, so no cookie can pass for a user.
            g.visitor = _hashed(f"user:{request.headers.get(user_header)}")

    @server.after_request
    def renew_cookie(response: Response) -> Response:
        # Only with a page: scripts load side by side, and would each hand out a token.
        is_page = request.method == "GET" and response.mimetype == "text/html"
        if is_page and response.status_code in (200, 302) and not (single_user or user_header):
            response.set_cookie(
                _COOKIE,
                # A guard may have answered before `read_cookie` ran.
                g.get("token") or _token_in_cookie() or secrets.token_urlsafe(32),
                max_age=_LIFE_SECONDS,
                httponly=True,
                path=request.script_root or "/",
                samesite="Lax",
                secure=request.is_secure,
            )
            response.headers["Cache-Control"] = "no-store"
        return response


def visitor() -> str:
    """The name of this browser's folder in the store."""
    return str(g.get("visitor", NOBODY))


def welcomed_visitor() -> str:
    """The same, for a page that may be a browser's first."""
    if visitor() == NOBODY:
        g.token = secrets.token_urlsafe(32)
        g.visitor = _hashed(g.token)
    return visitor()


def _token_in_cookie() -> str:
    token = request.cookies.get(_COOKIE, "")
    return token if _TOKEN.fullmatch(token) else ""


def _hashed(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()[:32] if token else NOBODY
