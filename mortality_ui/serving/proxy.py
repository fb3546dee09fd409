"""Behind a proxy: the path prefix, and the forwarded headers of proxies that are trusted."""

from collections.abc import Iterable
from ipaddress import IPv6Address, ip_address
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.middleware.proxy_fix import ProxyFix
from werkzeug.utils import redirect
from werkzeug.wrappers import Response

from mortality_ui.app.config import Config

HEALTH = "/healthz"
FROM_PROXY = "mortality_explorer.from_proxy"


def behind_proxy(app: WSGIApplication, config: Config) -> WSGIApplication:
    """The app under its path prefix, believing the forwarded headers of trusted proxies alone."""
    forwarded, prefix = ProxyFix(app, x_for=1, x_proto=1), config.prefix

    def is_trusted(peer: str) -> bool:
        try:
            address = ip_address(peer)
        except ValueError:
            return False
        address = (isinstance(address, IPv6Address) and address.ipv4_mapped) or address
        return any(address in network for network in config.proxies)

    def serve(environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        path = environ.get("PATH_INFO", "")
        if prefix and path == prefix:
            return redirect(f"{prefix}/")(environ, start)
        if not path.startswith(f"{prefix}/") and path != HEALTH:
            text = f"Mortality Explorer is under {prefix}/. A proxy must pass the whole path on."
            return Response(text, 404)(environ, start)
        if path != HEALTH:
            environ |= {"SCRIPT_NAME": prefix, "PATH_INFO": path.removeprefix(prefix)}
        environ[FROM_PROXY] = is_trusted(environ.get("REMOTE_ADDR", ""))
        return (forwarded if environ[FROM_PROXY] else app)(environ, start)

    return serve
