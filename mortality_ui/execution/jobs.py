"""The one interface for slow work: each job has owners, progress, cancel and a time limit.

Jobs are listed in the `SharedState`, so any process can report on a job or cancel it, and two
visitors who want one result wait for one job. Only `JobBackend` knows where it runs.
"""

import contextlib
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, Protocol

from mortality_core import DataError, SettingsError
from mortality_core.arrays import Progress
from mortality_core.wording import Refusal, refusal_of
from mortality_ui.app.clock import seconds_from_now
from mortality_ui.app.logs import logger, report_fault
from mortality_ui.execution.shared_state import Entries, SharedState, UnavailableError

Work = Callable[[bytes, Progress], None]
BUSY = "The server is busy."
_JOBS = "jobs"
_REPORT_SECONDS, _HEARTBEAT_SECONDS = 0.1, 1
_LOST_SECONDS = 8
"""A job that has been silent for this long died with its process, and may be started again."""
_MAX_TRIES = 3
_ABANDONED_SECONDS = 150
"""An owner who has not asked for this long has closed the tab. Hidden tabs ask once a minute."""
_TOO_MANY_TRIES = (
    f"This stopped {_MAX_TRIES} times before it was done, perhaps for want of memory. Ask for "
    "less, or try again later."
)


@dataclass(frozen=True)
class JobOwner:
    """A browser tab that waits for a job."""

    visitor: str
    tab: str

    def __str__(self) -> str:
        return f"{self.visitor}/{self.tab}"


@dataclass(frozen=True)
class Job:
    """One attempt at a result: its cache key, and its Call as a message."""

    key: str
    ticket: str
    """Tells this attempt from one that was cancelled or lost, and has not yet noticed."""
    message: bytes


@dataclass(frozen=True)
class JobStatus:
    """How far a job has come, as a share, or why it failed."""

    done: float = 0.0
    error: str | None = None


class JobBackend(Protocol):
    """Where jobs run: in this process's threads, or on Celery's workers."""

    def submit(self, job: Job) -> None:
        """Arrange for `Jobs.run(job)` to be called, or raise UnavailableError."""

    def check(self) -> None:
        """Raise UnavailableError if nothing would run a job now."""


class CancelledError(Exception):
    """Stops a job that nobody is waiting for."""

    pass


class LostError(Exception):
    """The process that did the work has gone."""


class ThreadBackend:
    """Runs jobs in order, on at most `workers` threads of this process."""

    def __init__(self, run: Callable[[Job], None], workers: int) -> None:
        self._run, self._idle_workers = run, workers
        self._queue: deque[Job] = deque()
        self._lock = threading.Lock()

    def check(self) -> None:
        pass

    def submit(self, job: Job) -> None:
        with self._lock:
            self._queue.append(job)
            if self._idle_workers:
                self._idle_workers -= 1
                # A daemon, so that Ctrl+C does not wait for a bootstrap.
                threading.Thread(target=self._drain, name="job", daemon=True).start()

    def _drain(self) -> None:
        while True:
            with self._lock:
                if not self._queue:
                    self._idle_workers += 1
                    return
                job = self._queue.popleft()
            self._run(job)


class Jobs:
    """Starts, reports on, cancels and runs jobs.

    `max_jobs` counts those that wait or run, in all processes. One visitor may have half.
    """

    def __init__(
        self,
        shared_state: SharedState,
        work: Work,
        *,
        workers: int = 2,
        max_jobs: int = 24,
        max_seconds: float = 900,
    ) -> None:
        self._shared_state, self._work, self._max_jobs, self._max_seconds = (
            shared_state,
            work,
            max_jobs,
            max_seconds,
        )
        self.backend: JobBackend = ThreadBackend(self.run, workers)

    def submit(self, owner: JobOwner, key: str, message: bytes) -> None:
        """Start a job, or join the one that has this key. Raises UnavailableError if the queue is
        full or out of reach."""
        job = Job(key, secrets.token_hex(8), message)

        def enter(jobs: Entries) -> bool:
            _drop_abandoned(jobs)
            now, earlier = time.time(), jobs.get(key, {"owners": {}, "tries": 0})
            earlier["owners"][str(owner)] = now
            if key in jobs and (earlier["error"] or _is_alive(earlier)):
                return False
            if earlier["tries"] >= _MAX_TRIES:
                earlier["error"] = _TOO_MANY_TRIES
                return False
            live = [each["owners"] for each in jobs.values() if _is_alive(each)]
            own = sum(any(n.startswith(f"{owner.visitor}/") for n in names) for names in live)
            if len(live) >= self._max_jobs or 2 * own >= self._max_jobs:
                raise UnavailableError(BUSY)
            fresh = {"ticket": job.ticket, "done": 0.0, "error": None, "heard": now, "runs": False}
            jobs[key] = earlier | fresh | {"tries": earlier["tries"] + 1}
            return True

        self.backend.check()
        if self._shared_state.update(_JOBS, enter):
            self.backend.submit(job)

    def status(self, owner: JobOwner, key: str) -> JobStatus | None:
        """The job's status, or None if no such job is under way.

        Whoever asks is waiting for it too: a key cannot be made without the right to its data.
        """

        def renew(jobs: Entries) -> None:
            jobs.get(key, {"owners": {}})["owners"][str(owner)] = time.time()

        with contextlib.suppress(UnavailableError):
            entry = self._shared_state.read(_JOBS).get(key)
            if entry and (_is_alive(entry) or (entry["error"] and str(owner) in entry["owners"])):
                if seconds_from_now(entry["owners"].get(str(owner), 0)) > _ABANDONED_SECONDS / 10:
                    self._shared_state.update(_JOBS, renew)
                error = entry["error"] and Refusal(entry["error"], *entry.get("cures", ()))
                return JobStatus(entry["done"], error)
        return None

    def cancel(self, owner: JobOwner, keys: Collection[str]) -> None:
        """Take the owner off these jobs. A job stops when its last owner has left."""

        def leave(jobs: Entries) -> None:
            for key in jobs.keys() & set(keys):
                jobs[key]["owners"].pop(str(owner), None)
            _drop_abandoned(jobs)

        with contextlib.suppress(UnavailableError):
            if keys:
                self._shared_state.update(_JOBS, leave)

    def run(self, job: Job) -> None:
        """Do the job's work, and record its progress and its outcome. A backend calls this."""
        started, reported, finished = time.monotonic(), -1e9, threading.Event()

        def progress(done: float) -> None:
            nonlocal reported
            if (now := time.monotonic()) - started > self._max_seconds:
                raise DataError(
                    f"This was stopped at the server’s limit of {self._max_seconds:,g} seconds. "
                    "Ask for fewer runs, ages or years."
                )
            if now - reported > _REPORT_SECONDS:
                reported = now
                if not self._report(job, done=done, runs=True):
                    raise CancelledError

        def heartbeat() -> None:
            while not finished.wait(_HEARTBEAT_SECONDS):
                self._report(job)

        threading.Thread(target=heartbeat, name="beat", daemon=True).start()
        outcome, final_changes = "done", dict[str, Any](owners={})
        try:
            progress(0.0)
            self._work(job.message, progress)
        except CancelledError:
            outcome = "cancelled"
        except LostError:
            outcome, final_changes = "lost", {"heard": 0}
        except (DataError, SettingsError) as error:
            refusal = refusal_of(error)
            outcome, final_changes = "refused", {"error": str(refusal), "cures": refusal.cures}
        except Exception:
            outcome, final_changes = "fault", {"error": report_fault()}
        finished.set()
        self._report(job, **final_changes, ticket="")
        logger.info(
            "job=%s outcome=%s ms=%.0f", job.ticket, outcome, 1000 * (time.monotonic() - started)
        )

    def _report(self, job: Job, **changes: object) -> bool:
        """Record a sign of life and any changes, and say whether the job is still wanted."""

        def record(jobs: Entries) -> bool:
            now, is_own = time.time(), jobs.get(job.key, {}).get("ticket") == job.ticket
            # Jobs in the queue cannot speak for themselves, and must not look lost.
            for each in jobs.values():
                if not each["runs"] and _is_alive(each):
                    each["heard"] = now
            if is_own:
                jobs[job.key] |= {"heard": now} | changes
            _drop_abandoned(jobs)
            return is_own and job.key in jobs

        try:
            return self._shared_state.update(_JOBS, record)
        except UnavailableError:
            return True


def _is_alive(entry: Entries) -> bool:
    return not entry["error"] and seconds_from_now(entry["heard"]) < _LOST_SECONDS


def _drop_abandoned(jobs: Entries) -> None:
    """Remove the owners who have stopped asking, and then the jobs that have no owner."""
    for key, entry in list(jobs.items()):
        entry["owners"] = {
            name: asked
            for name, asked in entry["owners"].items()
            if seconds_from_now(asked) < _ABANDONED_SECONDS
        }
        if not entry["owners"]:
            del jobs[key]
