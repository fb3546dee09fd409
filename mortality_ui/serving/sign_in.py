"""Optional sign-in, before every route: a shared password, or the word of a trusted proxy."""

import contextlib
import hmac
import re
import secrets
import threading
import time
from collections.abc import Callable
from datetime import timedelta
from urllib.parse import quote, urlencode

from flask import Flask, redirect, request, session
from flask.sessions import SecureCookieSessionInterface
from werkzeug.wrappers import Response

from mortality_core import DataError
from mortality_ui.app.clock import seconds_from_now
from mortality_ui.app.config import Config
from mortality_ui.app.logs import logger
from mortality_ui.execution.shared_state import Entries, SharedState, UnavailableError
from mortality_ui.library.responses import plain_page, plain_text
from mortality_ui.library.store.disk import Disk
from mortality_ui.serving.proxy import FROM_PROXY, HEALTH

SIGN_IN = "/sign-in"
_WINDOW_SECONDS, _MAX_FROM_ONE, _MAX_IN_ALL = 60, 5, 60
_SIGN_IN_LIFETIME = timedelta(hours=12)


def require_proxy_user(server: Flask, header: str) -> None:
    """Refuse any request in which a trusted proxy has not named a user in `header`."""

    @server.before_request
    def check() -> Response | None:
        is_named = request.environ[FROM_PROXY] and request.headers.get(header, "").strip()
        if is_named or request.path == HEALTH:
            return None
        return plain_text("You are not signed in. Use the address that your team gave you.", 403)


class _RateLimit:
    """The limit on tries at the password, from one address and from all.

    A try is counted before it is looked at, so that guesses made at once cannot slip by.
    """

    def __init__(self, shared_state: SharedState) -> None:
        self._shared_state, self._lock = shared_state, threading.Lock()
        self._local_attempts: Entries = {}

    def allow(self, address: str) -> bool:
        """Whether this address may try now. If so, the try is counted."""

        def count(attempts: Entries) -> bool:
            recent = attempts["recent"] = [
                [who, when]
                for who, when in attempts.get("recent", [])
                if seconds_from_now(when) < _WINDOW_SECONDS
            ]
            own = sum(who == address for who, _ in recent)
            if own >= _MAX_FROM_ONE or len(recent) >= _MAX_IN_ALL:
                return False
            recent.append([address, time.time()])
            return True

        return bool(self._update(count))

    def forgive_last(self, address: str) -> None:
        """Take back the address's last try, which was right."""

        def forgive(attempts: Entries) -> None:
            if own := [each for each in attempts.get("recent", []) if each[0] == address]:
                attempts["recent"].remove(own[-1])

        self._update(forgive)

    def _update(self, change: Callable[[Entries], bool | None]) -> bool | None:
        try:
            return self._shared_state.update("attempts", change)
        except UnavailableError:
            with self._lock:
                return change(self._local_attempts)


class _SignOuts:
    """The sign-ins that were ended early, each an empty file. They are in the store, which all
    processes share and which, unlike the cache or Redis, is never emptied."""

    def __init__(self, disk: Disk) -> None:
        self._disk, self._folder = disk, disk.root / "sign-ins" / "ended"

    def __contains__(self, id: str) -> bool:
        return (self._folder / id).exists()

    def add(self, id: str) -> None:
        with self._disk.writing(self._folder / id):
            pass
        for path in self._folder.iterdir():
            with contextlib.suppress(OSError):
                if time.time() - path.stat().st_mtime > 2 * _SIGN_IN_LIFETIME.total_seconds():
                    path.unlink()


def require_password(
    server: Flask, config: Config, secret: bytes, shared_state: SharedState, disk: Disk
) -> None:
    """Add the sign-in and sign-out routes, and send there whoever is not signed in."""

    def digest(password: str) -> bytes:
        return hmac.digest(secret, f"password {password}".encode(errors="replace"), "sha256")

    expected, attempts = digest(config.password), _RateLimit(shared_state)
    sign_outs = _SignOuts(disk)
    # The cookie's key depends on the password, so that changing it signs everyone out.
    server.secret_key = expected
    server.config.update(
        SESSION_COOKIE_NAME="mortality-explorer-sign-in",
        SESSION_COOKIE_PATH=config.prefix or "/",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_REFRESH_EACH_REQUEST=False,
        PERMANENT_SESSION_LIFETIME=_SIGN_IN_LIFETIME,
    )
    server.session_interface = _Sessions()

    def is_signed_in() -> bool:
        return "id" in session and session["id"] not in sign_outs

    @server.before_request
    def check() -> Response | None:
        if request.path in (HEALTH, SIGN_IN) or is_signed_in():
            return None
        if request.method != "GET" or "text/html" not in request.headers.get("Accept", ""):
            return plain_text("You are not signed in. Reload the page.", 401)
        link = f"{quote(request.path)}?{request.query_string.decode('latin-1')}".rstrip("?")
        return redirect(f"{request.script_root}{SIGN_IN}?{urlencode({'next': link})}")

    @server.route(SIGN_IN, methods=["GET", "POST"])
    def sign_in() -> Response:
        if request.method != "POST":
            return plain_page("Sign in with your team’s password.", 200, asks_password=True)
        address = request.remote_addr or ""
        if not attempts.allow(address):
            page = plain_page("Too many tries. Wait for a minute.", 429, asks_password=True)
            page.headers["Retry-After"] = str(_WINDOW_SECONDS)
            return page
        if not hmac.compare_digest(digest(request.form.get("password", "")), expected):
            logger.warning("sign_in=refused")
            return plain_page("That is not the password. Try again.", 403, asks_password=True)
        attempts.forgive_last(address)
        # A second sign-in keeps the id of the first, so that signing out ends both.
        session["id"] = session["id"] if is_signed_in() else secrets.token_hex(16)
        session.permanent = True
        link = request.args.get("next", "")
        is_local_path = re.fullmatch(r"/(\w[!-~]*|\?[!-~]*)?", link, re.ASCII)
        return redirect(request.script_root + (link if is_local_path else "/"), 303)

    @server.post("/sign-out")
    def sign_out() -> Response:
        id = session["id"]
        session.clear()
        try:
            sign_outs.add(id)
        except DataError as error:
            logger.warning("sign_out=unrecorded")
            return plain_text(
                f"This browser is signed out, but the server could not record it. {error}", 503
            )
        return plain_text("Signed out.", 200)


class _Sessions(SecureCookieSessionInterface):
    """Session cookies that are marked Secure whenever the request came by HTTPS."""

    def get_cookie_secure(self, app: Flask) -> bool:
        return request.is_secure
