"""The last steps of every response: caching, compression, its line in the log, and plain errors."""

import mimetypes
import time
from importlib.metadata import version

from dash.fingerprint import build_fingerprint
from flask import Flask, Response, g, redirect, request
from flask_compress import Compress
from werkzeug.exceptions import HTTPException
from werkzeug.wrappers import Response as BaseResponse

from mortality_ui.app.logs import logger, report_fault
from mortality_ui.library.responses import plain_text

_PLOTLY = "/_dash-component-suites/plotly/package_data/plotly.min.js"
_YEAR_SECONDS = 365 * 24 * 3600
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def set_media_types() -> None:
    """Fix the media types of scripts, styles and icons.

    Python takes them from Windows's registry, where scripts may be `text/plain`. A browser that is
    told `nosniff` would not run them.
    """
    for extension, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, extension)


def log_requests(server: Flask) -> None:
    """Log each request's route, status and time, and answer any exception in plain words."""

    @server.before_request
    def start() -> None:
        g.started = time.perf_counter()

    @server.after_request
    def log(response: Response) -> Response:
        # The route's pattern: an address may hold a sharing key, a file's name or a user's model.
        route = f"{request.url_rule or '-'}" + (f" page={g.page}" if "page" in g else "")
        milliseconds = 1000 * (time.perf_counter() - g.get("started", time.perf_counter()))
        logger.info(
            "%s %s status=%d ms=%.0f", request.method[:8], route, response.status_code, milliseconds
        )
        return response

    @server.errorhandler(Exception)
    def explain(error: Exception) -> Response:
        if isinstance(error, HTTPException):
            return plain_text(
                f"{error.name}. Check the address, or reload the page.", error.code or 400
            )
        return plain_text(report_fault(), 500)


def cache_assets(server: Flask) -> None:
    """Let browsers keep versioned scripts and styles, and make them ask again for all else."""

    @server.get(_PLOTLY)
    def versioned() -> BaseResponse:
        """Redirect to a versioned address, without which no browser could keep Plotly's 5 MB."""
        return redirect(request.script_root + build_fingerprint(_PLOTLY, version("plotly"), 0))

    @server.after_request
    def mark(response: Response) -> Response:
        # Dash puts a file's time of change in its address, and already marks its own bundles.
        if (
            request.path.startswith("/assets/")
            and "m" in request.args
            and response.status_code == 200
        ):
            response.headers["Cache-Control"] = f"max-age={_YEAR_SECONDS}, immutable"
        response.headers.setdefault(
            "Cache-Control", "no-cache" if request.method == "GET" else "no-store"
        )
        return response


def compress(server: Flask) -> None:
    """Compress responses, at the quickest levels, since a slider waits for them."""
    server.config.update(
        COMPRESS_ALGORITHM=["zstd", "gzip"],
        COMPRESS_ALGORITHM_STREAMING=["zstd", "gzip"],
        COMPRESS_LEVEL=1,
        COMPRESS_ZSTD_LEVEL=1,
    )
    Compress(server)
