"""What keeps other sites out: the Host check, the refusal of cross-site posts, and the headers."""

from collections.abc import Callable, Sequence
from ipaddress import ip_address
from urllib.parse import urlsplit

from flask import Flask, Response, request

from mortality_ui.app.config import Config
from mortality_ui.app.environment import PREFIX
from mortality_ui.library.responses import plain_text

_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    # A link holds a view's settings, which are nobody else's business.
    "Referrer-Policy": "strict-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Permissions-Policy": "camera=(), microphone=(), geolocation=()",
}
# Plotly, Mantine and AG Grid write styles, and pictures are saved from data and blob addresses.
_POLICY = (
    "default-src 'self'; script-src 'self' {}; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; font-src 'self' data:; object-src 'none'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'"
)


def _is_address(host: str) -> bool:
    try:
        ip_address(host)
    except ValueError:
        return False
    return True


def is_loopback(host: str) -> bool:
    """Whether only this computer can reach a server that listens on `host`."""
    return host == "localhost" or (_is_address(host) and ip_address(host).is_loopback)


def exposure_warning(host: str, config: Config) -> str:
    """A warning if others can reach the server with no sign-in. Otherwise empty."""
    if config.has_sign_in or (is_loopback(host) and not (config.hosts or config.proxies)):
        return ""
    seen = "the data folders and every upload" if config.single_user else "the data folders"
    return (
        f"Warning: there is no sign-in, so anyone who can reach this server can see {seen}. Set "
        f"{PREFIX}PASSWORD, or {PREFIX}USER_HEADER behind a proxy."
    )


def _host_in(url: str) -> tuple[str, int | None]:
    """A URL's host and port, with None for a default port."""
    try:
        parts = urlsplit(url)
        return parts.hostname or "", None if parts.port in (80, 443) else parts.port
    except ValueError:
        return "", None


def refuse_other_sites(server: Flask, hosts: Sequence[str]) -> None:
    """Refuse requests for an unknown host name, and changes that another site asks for."""

    @server.before_request
    def check() -> Response | None:
        # Another site can point a name of its own at this server, but not an address.
        own = _host_in(f"//{request.host}")
        if own[0].rstrip(".") not in ("localhost", *hosts) and not _is_address(own[0]):
            return plain_text(
                f"This server does not answer to that name. Add it to {PREFIX}HOSTS.", 400
            )
        if request.method in ("GET", "HEAD", "OPTIONS"):
            return None
        # Browsers send the first only over HTTPS or to this computer. A program sends neither.
        site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get("Origin")
        if site in ("same-origin", "none") or (
            not site and (not origin or _host_in(origin) == own)
        ):
            return None
        return plain_text(
            "That came from another site, and was refused. A proxy must pass the Host header on.",
            403,
        )


def add_headers(server: Flask, script_hashes: Callable[[], Sequence[str]]) -> None:
    """Add the security headers. `script_hashes` gives the inline scripts that may run."""

    @server.after_request
    def add(response: Response) -> Response:
        policy = _POLICY.format(" ".join(script_hashes()))
        response.headers.update(_HEADERS | {"Content-Security-Policy": policy})
        return response
