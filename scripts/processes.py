"""Real servers on loopback, for the tests and the benchmarks. Each ends with its `with` block."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
ROOT = Path(__file__).parents[1]


def program(name: str) -> str | None:
    """The path of an installed program, or None."""
    return shutil.which(name) or shutil.which(name, path="/usr/sbin")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def until(condition: Callable[[], T], seconds: float = 150) -> T:
    """What the condition gives, once that is true."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"It did not come about in {seconds} seconds.")
        time.sleep(0.02)
    return found


def status_of(port: int, path: str = "/healthz") -> int:
    """The HTTP status of a GET, or 0 if nothing answers."""
    with contextlib.closing(HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        try:
            connection.request("GET", path)
            return connection.getresponse().status
        except (OSError, HTTPException):
            return 0


def settings(folder: Path, **more: object) -> dict[str, str]:
    """The environment variables of a server whose cache and store are in `folder`."""
    given = {"cache": folder / "cache", "store": folder / "store"} | more
    return {f"MORTALITY_EXPLORER_{name.upper()}": str(value) for name, value in given.items()}


def gunicorn(port: int, workers: int = 2) -> list[str]:
    config = ["--config", "python:mortality_ui.serving.gunicorn", "--workers", str(workers)]
    return [sys.executable, "-m", "gunicorn", *config, "--bind", f"127.0.0.1:{port}", "app:server"]


@contextlib.contextmanager
def running(
    command: Sequence[object], log: Path, environment: Mapping[str, str] = {}, folder: Path = ROOT
) -> Iterator["subprocess.Popen[bytes]"]:
    """Run a command in a process group of its own, so that none of its children outlives it."""
    with (
        log.open("ab") as output,
        subprocess.Popen(
            [*map(str, command)],
            cwd=folder,
            env={**os.environ, **environment},
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        ) as process,
    ):
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
