"""Serve an app on a free loopback port for the length of a `with` block."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Thread

import dash
from werkzeug.serving import make_server


@contextmanager
def serving(app: dash.Dash) -> Iterator[str]:
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, app.server, threaded=True)
    Thread(target=server.serve_forever, daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.server_port}"
    finally:
        server.shutdown()
