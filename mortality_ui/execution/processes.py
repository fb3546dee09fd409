"""A job's work in a process of its own, at low priority.

In a thread it would hold the interpreter against the sliders, and could not be stopped by force.
"""

import atexit
import contextlib
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

from mortality_core import DataError, SettingsError
from mortality_core.arrays import Progress
from mortality_core.wording import refusal_of
from mortality_ui.app.logs import report_fault
from mortality_ui.execution.jobs import CancelledError, LostError, Work

NICENESS = 10
"""A tenth of a busy core. At the lowest priority, a job could starve."""
_POLL_SECONDS = 0.1
_GRACE_SECONDS = 3
"""For a process to stop by itself, which saves starting another."""

# A process left half started ends in a traceback, so the exit waits for a start and allows no more.
_STARTING = threading.Lock()
atexit.register(_STARTING.acquire, timeout=_GRACE_SECONDS)


class _Child:
    """A spawned process that does jobs' work, and the pipe to it."""

    def __init__(self, prepare: Callable[[], Work]) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, child_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(prepare, child_end), daemon=True)
        with _STARTING:
            self.process.start()
        child_end.close()
        with contextlib.suppress(AttributeError, OSError):
            os.setpriority(os.PRIO_PROCESS, self.process.pid or -1, NICENESS)

    def stop(self) -> bool:
        """Ask it to drop its job, and say whether it did so in time."""
        with contextlib.suppress(EOFError, OSError):
            self.pipe.send(None)
            deadline = time.monotonic() + _GRACE_SECONDS
            while self.pipe.poll(max(deadline - time.monotonic(), 0)):
                if isinstance(self.pipe.recv(), str):
                    return True
        return False

    def kill(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


class Processes:
    """A pool of processes, one for each job that runs at once. Each starts when it is first needed,
    and is kept."""

    def __init__(self, prepare: Callable[[], Work]) -> None:
        self._prepare, self._is_closed = prepare, False
        self._idle: list[_Child] = []

    def close(self) -> None:
        """Give up the jobs under way, for another worker to take."""
        self._is_closed = True

    def __call__(self, message: bytes, progress: Progress) -> None:
        try:
            child = self._idle.pop()
        except IndexError:
            child = _Child(self._prepare)
        report: float | str = 0.0
        try:
            child.pipe.send(message)
            while not isinstance(report, str):
                if self._is_closed:
                    raise EOFError
                progress(report)
                if child.pipe.poll(_POLL_SECONDS):
                    report = child.pipe.recv()
        except (EOFError, OSError):
            child.kill()
            raise LostError from None
        except (CancelledError, DataError):
            if child.stop():
                self._idle.append(child)
            else:
                child.kill()
            raise
        self._idle.append(child)
        if report:
            raise DataError(report)


def _serve(prepare: Callable[[], Work], pipe: Any) -> None:
    """Work in the child process, for as long as the pipe is open.

    It receives a message, or None to stop. It sends shares done, and last a refusal or "".
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    work, sent = prepare(), 0.0

    def progress(done: float) -> None:
        nonlocal sent
        if time.monotonic() - sent > _POLL_SECONDS:
            sent = time.monotonic()
            if pipe.poll():
                raise CancelledError
            pipe.send(float(done))

    with contextlib.suppress(EOFError, OSError):
        while True:
            if (message := pipe.recv()) is None:
                continue
            refusal = ""
            try:
                work(message, progress)
            except CancelledError:
                pass
            except (DataError, SettingsError) as error:
                refusal = refusal_of(error)
            except Exception:
                refusal = report_fault()
            pipe.send(refusal)
