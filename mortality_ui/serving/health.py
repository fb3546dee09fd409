"""/healthz, which tries each store and says what it found."""

import time
from collections.abc import Callable
from typing import Any

from flask import Flask, Response, jsonify

import mortality_core as mc
from mortality_ui.execution.shared_state import UnavailableError
from mortality_ui.execution.workspace import Workspace
from mortality_ui.library.responses import private
from mortality_ui.serving.proxy import HEALTH


def add_health(server: Flask, workspace: Workspace) -> None:
    """Add the route, which answers 503 if the store, the cache or the jobs do not work."""

    def cache() -> None:
        if not workspace.cache.set("health", "ok") or workspace.cache.get("health") != "ok":
            raise UnavailableError("The cache cannot be written.")

    def jobs() -> None:
        workspace.shared_state.update("health", lambda seen: seen.update(at=time.time()))
        workspace.jobs.backend.check()

    def verdict(check: Callable[[], Any]) -> str:
        try:
            check()
        except (UnavailableError, mc.DataError) as error:
            return str(error)
        return "ok"

    @server.get(HEALTH)
    def health() -> Response:
        parts = {
            "store": verdict(workspace.disk.check),
            "cache": verdict(cache),
            "jobs": verdict(jobs),
        }
        is_healthy = {*parts.values()} == {"ok"}
        found = jsonify(status="ok" if is_healthy else "degraded", version=mc.__version__, **parts)
        return private(found, 200 if is_healthy else 503)
