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
    def cache() -> None:
        if not workspace.cache.set("health", "ok") or workspace.cache.get("health") != "ok":
            raise UnavailableError("The cache cannot be written.")

    def jobs() -> None:
        workspace.ledger.update("health", lambda seen: seen.update(at=time.time()))
        workspace.jobs.backend.check()

    def verdict(check: Callable[[], Any]) -> str:
        try:
            check()
        except (UnavailableError, mc.DataError) as trouble:
            return str(trouble)
        return "ok"

    @server.get(HEALTH)
    def health() -> Response:
        parts = {
            "store": verdict(workspace.disk.check),
            "cache": verdict(cache),
            "jobs": verdict(jobs),
        }
        is_well = {*parts.values()} == {"ok"}
        found = jsonify(status="ok" if is_well else "degraded", version=mc.__version__, **parts)
        return private(found, 200 if is_well else 503)
