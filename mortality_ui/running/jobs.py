"""The one interface for slow work: each job has an owner, progress and cancel, under a cap.

A job's state is kept in a store that all worker processes share, so any of them can report on it
or cancel it. Only `Backend` knows where it runs.
"""

import hashlib
import logging
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from flask_caching.backends.base import BaseCache

from mortality_core import DataError, SettingsError
from mortality_core.arrays import Progress

logger = logging.getLogger(__name__)
_REPORT_SECONDS = 0.1
_LOST_SECONDS = 30
"""A job that has not reported for this long died with its process."""
_TICKET_SECONDS = 3600


@dataclass(frozen=True)
class Job:
    owner: str
    key: str
    ticket: str
    """Tells this attempt from one that was cancelled and has not yet noticed."""
    message: bytes


@dataclass(frozen=True)
class Status:
    done: float = 0.0
    error: str | None = None


class Backend(Protocol):
    def submit(self, job: Job) -> None:
        """Arrange for `Jobs.run(job)` to be called."""


class QueueFullError(Exception):
    pass


class _CancelledError(Exception):
    pass


class ThreadBackend:
    """Threads need no fork, and numpy leaves the interpreter free while it works."""

    def __init__(self, run: Callable[[Job], None], workers: int) -> None:
        self._run, self._spare = run, workers
        self._queue: deque[Job] = deque()
        self._lock = threading.Lock()

    def submit(self, job: Job) -> None:
        with self._lock:
            self._queue.append(job)
            if self._spare:
                self._spare -= 1
                # A daemon, so that Ctrl+C does not wait for a bootstrap.
                threading.Thread(target=self._drain, name="job", daemon=True).start()

    def _drain(self) -> None:
        while True:
            with self._lock:
                if not self._queue:
                    self._spare += 1
                    return
                job = self._queue.popleft()
            self._run(job)


class Jobs:
    def __init__(
        self,
        store: BaseCache,
        work: Callable[[bytes, Progress], None],
        *,
        workers: int = 2,
        cap: int = 24,
        cap_per_owner: int = 10,
    ) -> None:
        self._store, self._work = store, work
        self._cap, self._cap_per_owner = cap, cap_per_owner
        self._backend: Backend = ThreadBackend(self.run, workers)
        self._unfinished: dict[Job, float] = {}
        self._lock = threading.Lock()

    def submit(self, owner: str, key: str, message: bytes) -> None:
        job = Job(owner, key, secrets.token_hex(8), message)
        with self._lock:
            wanted = {
                each: done for each, done in self._unfinished.items() if self._is_wanted(each)
            }
            self._unfinished = wanted
            own = sum(each.owner == owner for each in wanted)
            if len(wanted) >= self._cap or own >= self._cap_per_owner:
                raise QueueFullError
            if not self._store.set(_name(owner, key), job.ticket, _TICKET_SECONDS):
                raise DataError("The cache cannot be written. Free some disk space and try again.")
            self._unfinished[job] = 0.0
            self._store.set(job.ticket, Status(), _LOST_SECONDS)
        self._backend.submit(job)

    def status(self, owner: str, key: str) -> Status | None:
        """None if the owner has no such job under way."""
        ticket = self._store.get(_name(owner, key))
        status: Status | None = self._store.get(ticket) if ticket else None
        return status

    def cancel(self, owner: str, key: str) -> None:
        self._store.delete(_name(owner, key))

    def run(self, job: Job) -> None:
        reported = 0.0

        def progress(done: float) -> None:
            nonlocal reported
            if time.monotonic() - reported > _REPORT_SECONDS:
                reported = time.monotonic()
                self._report(job, done)

        error = None
        try:
            progress(0.0)
            self._work(job.message, progress)
        except _CancelledError:
            pass
        except (DataError, SettingsError) as refusal:
            error = str(refusal)
        except Exception:
            error = report_fault()
        with self._lock:
            self._unfinished.pop(job, None)
            if error:
                self._store.set(job.ticket, Status(1.0, error), _LOST_SECONDS)
            else:
                self._store.delete(job.ticket)

    def _is_wanted(self, job: Job) -> bool:
        return bool(self._store.get(_name(job.owner, job.key)) == job.ticket)

    def _report(self, job: Job, done: float) -> None:
        if not self._is_wanted(job):
            raise _CancelledError
        with self._lock:
            self._unfinished[job] = done
            # Jobs in the queue cannot speak for themselves, and must not look lost.
            for each, share in self._unfinished.items():
                self._store.set(each.ticket, Status(share), _LOST_SECONDS)


def report_fault() -> str:
    """Log the exception being handled, and word it for the user."""
    reference = secrets.token_hex(4)
    logger.exception("Fault %s", reference)
    return (
        f"A fault in the program stopped this (reference {reference} in the server's log). "
        "Try other settings, and please report it."
    )


def _name(owner: str, key: str) -> str:
    """One owner cannot name, and so cannot see or cancel, another's job."""
    return hashlib.sha256(f"{len(owner)}:{owner}:{key}".encode()).hexdigest()
