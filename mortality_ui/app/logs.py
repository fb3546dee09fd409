"""The log: timings and faults, and none of the users' data."""

import logging
import re
import secrets
import sys
import traceback

logger = logging.getLogger("mortality_ui")
_SERVER_LOGGERS = (
    "gunicorn.access",
    "gunicorn.error",
    "waitress",
    "werkzeug",
    "mortality_ui.serving.server",
)
"""Loggers that quote a request's address. The last is Flask's."""
_KEY_IN_ADDRESS = re.compile(
    r"(data(?:/|%2F)shared(?:/|%2F)|token(?:=|%3D))[^\s'\"]+", re.IGNORECASE
)


def _hide_keys(record: logging.LogRecord) -> bool:
    """Blank out sharing keys and tokens in a log record, which is always let through."""
    record.msg, record.args = _KEY_IN_ADDRESS.sub(r"\1[hidden]", record.getMessage()), None
    return True


def start_logging(level: int) -> None:
    """Log at this level, to standard error unless the host has set up logging of its own."""
    for name in _SERVER_LOGGERS:
        logging.getLogger(name).addFilter(_hide_keys)
    logger.setLevel(level)
    if not logger.hasHandlers():
        logger.addHandler(handler := logging.StreamHandler())
        layout = "%(asctime)s %(levelname)s pid=%(process)d %(message)s"
        handler.setFormatter(logging.Formatter(layout, "%Y-%m-%dT%H:%M:%S%z"))


def report_fault() -> str:
    """Log the exception being handled, and word it for the user. Its own message is left out,
    since that may quote a cell or a name."""
    reference, (kind, _, trace) = secrets.token_hex(4), sys.exc_info()
    frames = "".join(traceback.format_tb(trace)).rstrip()
    logger.error("fault=%s %s\n%s", reference, kind and kind.__name__, frames)
    return (
        f"A fault in the program stopped this (reference {reference} in the server's log). "
        "Try other settings, and please report it."
    )
