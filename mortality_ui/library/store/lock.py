"""A lock that holds across processes, and across machines that share the store."""

import contextlib
import os
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from mortality_core import DataError
from mortality_ui.app.clock import seconds_from_now
from mortality_ui.library.store.open_files import retry_while_open

MAX_WAIT_SECONDS = 150
_POLL_SECONDS, _HEARTBEAT_SECONDS = 0.02, 1
_ABANDONED_SECONDS = 30
"""A lock whose file has not been touched for this long died with its process."""


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the lock at `path`, an empty file that exists for as long as it is held."""
    if not _acquire(path):
        # A write will say why the disk refuses, and a deletion must be able to make room.
        yield
        return
    released = threading.Event()

    def heartbeat() -> None:
        while not released.wait(_HEARTBEAT_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(path)

    threading.Thread(target=heartbeat, name="beat", daemon=True).start()
    try:
        yield
    finally:
        released.set()
        with contextlib.suppress(OSError):
            retry_while_open(path.unlink)


def _acquire(path: Path) -> bool:
    """Wait for the lock. False if its file cannot be made at all."""
    deadline = time.monotonic() + MAX_WAIT_SECONDS
    with contextlib.suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    while time.monotonic() < deadline:
        try:
            retry_while_open(lambda: path.touch(mode=0o600, exist_ok=False))
        except FileExistsError:
            with contextlib.suppress(OSError):
                if seconds_from_now(path.stat().st_mtime) > _ABANDONED_SECONDS:
                    path.unlink()
            time.sleep(_POLL_SECONDS)
        except OSError:
            return False
        else:
            return True
    raise DataError("Another change to the library is still under way. Try again in a minute.")
