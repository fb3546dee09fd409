"""The log: timings and faults, and none of the users' data."""

import logging
import secrets
import sys
import traceback

logger = logging.getLogger("mortality_ui")


def start_logging(level: int) -> None:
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
