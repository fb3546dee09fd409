"""Engine calls during one request: from the cache, made at once, or handed to a job."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from mortality_core import DataError, SettingsError
from mortality_core.wording import refusal_of
from mortality_ui.execution.calls import Call, call
from mortality_ui.execution.jobs import JobOwner
from mortality_ui.execution.shared_state import UnavailableError
from mortality_ui.execution.workspace import Workspace
from mortality_ui.library.catalogue import Catalogue
from mortality_ui.library.identity import NOBODY

T = TypeVar("T")
MAX_REQUEST_SECONDS = 0.6
"""How much processor time a request may spend on work that a job could do. By the clock, a busy
server would send quick work to the queue, to wait behind long jobs."""


class PendingError(Exception):
    """Raised for a result that a job is still working on.

    `jobs` gives the share done by key, and `delay` says why a job could not be started.
    """

    def __init__(self, jobs: dict[str, float], delay: str = "") -> None:
        self.jobs, self.delay = jobs, delay

    @classmethod
    def of_all(cls, errors: list["PendingError"]) -> "PendingError":
        """One error that waits for the jobs of all of these."""
        jobs = {key: done for each in errors for key, done in each.jobs.items()}
        return cls(jobs, max(each.delay for each in errors))


class _TooSlowError(Exception):
    """Stops a call that would outlast the request's time, so that a job can take it."""

    pass


class RequestContext:
    """What one request may use: its visitor's catalogue, the cache and its tab's jobs."""

    def __init__(
        self,
        workspace: Workspace,
        visitor: str,
        owner: str,
        paused: bool,
        without_jobs: bool = False,
    ) -> None:
        self.workspace, self._owner, self._paused = workspace, JobOwner(visitor, owner), paused
        self.catalogue = workspace.catalogue(visitor)
        self._deadline = math.inf if without_jobs else time.thread_time() + MAX_REQUEST_SECONDS
        self.calls_made: list[Call[object]] = []
        """What the page itself has asked for and been given, from which its Python is written."""
        self._results: dict[str, Any] = {}

    def result(self, wanted: Call[T]) -> T:
        """The call's result, fetched once in a request. Raises PendingError while a job has it."""
        key = wanted.key(self.catalogue)
        if key not in self._results:
            self._results[key] = self._fetch(wanted, key)
        result: T = self._results[key]
        return result

    def _fetch(self, wanted: Call[object], key: str) -> object:
        workspace = self.workspace
        if (result := workspace.cache.get(key)) is not None:
            return result
        if wanted.reports_progress and self._paused:
            raise DataError("Cancelled. Press Resume or change a setting to compute this.")
        status = workspace.jobs.status(self._owner, key) if wanted.reports_progress else None
        if status and status.error:
            raise DataError(status.error)
        if status:
            raise PendingError({key: status.done})
        # A job may have ended since the first look.
        if wanted.reports_progress and (result := workspace.cache.get(key)) is not None:
            return result
        started = time.thread_time()

        def give_up_if_slow(done: float) -> None:
            spent = time.thread_time() - started
            # The first moments go on setting up, and are no guide to the whole.
            estimate = spent / done if spent > MAX_REQUEST_SECONDS / 10 else spent
            if done < 1 and started + estimate > self._deadline:
                raise _TooSlowError

        try:
            result = workspace.evaluate(wanted, self.catalogue, self.result, give_up_if_slow)
        except _TooSlowError:
            try:
                workspace.jobs.submit(self._owner, key, wanted.message())
            except UnavailableError as delay:
                raise PendingError({}, str(delay)) from None
            raise PendingError({key: 0.0}) from None
        workspace.cache.set(key, result)
        return result


_current: ContextVar[RequestContext] = ContextVar("context")


@contextmanager
def request_context(
    workspace: Workspace,
    owner: str = "",
    *,
    visitor: str = NOBODY,
    paused: bool = False,
    without_jobs: bool = False,
) -> Iterator[RequestContext]:
    """Open the context in which `result`, `run` and `catalogue` work.

    `visitor` is the browser, which owns data; `owner` is its tab, which owns jobs. A `paused`
    request starts no slow work, and a `without_jobs` one does all of it itself, with no job.
    """
    context = RequestContext(workspace, visitor, owner, paused, without_jobs)
    token = _current.set(context)
    try:
        yield context
    finally:
        _current.reset(token)


def catalogue() -> Catalogue:
    """The data that the current request's visitor may use."""
    return _current.get().catalogue


def result(wanted: Call[T]) -> T:
    """The call's result. Raises PendingError while a job works on it, which the view handles."""
    context = _current.get()
    found = context.result(wanted)
    context.calls_made.append(wanted)
    return found


def results(wanted: Iterable[Call[T]]) -> list[T | DataError | SettingsError]:
    """The calls' results, or the error of each that is refused. Every job is started before any is
    waited for. Raises DataError if all are refused."""
    found: list[T | DataError | SettingsError] = []
    pending: list[PendingError] = []
    for each in wanted:
        try:
            found.append(result(each))
        except (DataError, SettingsError) as refusal:
            found.append(refusal)
        except PendingError as error:
            pending.append(error)
    if pending:
        raise PendingError.of_all(pending)
    refusals = [each for each in found if isinstance(each, Exception)]
    if found and len(refusals) == len(found):
        raise DataError(refusal_of(refusals[0]))
    return found


def run(function: Callable[..., T], *arguments: object, **options: object) -> T:
    """The result of `function` with these arguments: short for `result(call(...))`."""
    return result(call(function, *arguments, **options))
