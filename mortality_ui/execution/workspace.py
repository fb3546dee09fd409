"""What one server process holds: the populations, the store, the cache and the jobs."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, TypeVar

from flask import Flask
from threadpoolctl import threadpool_limits

from mortality_core import DataError, SettingsError
from mortality_core.arrays import Progress
from mortality_ui.app.config import Config
from mortality_ui.app.logs import start_logging
from mortality_ui.execution.cache import open_cache
from mortality_ui.execution.calls import Call, from_message
from mortality_ui.execution.jobs import JobBackend, Jobs, Work
from mortality_ui.execution.processes import Processes
from mortality_ui.execution.shared_state import DiskSharedState, SharedState
from mortality_ui.library.catalogue import SAMPLES, Catalogue, PopulationRef, RecordRef
from mortality_ui.library.folders import Folders
from mortality_ui.library.identity import EVERYONE
from mortality_ui.library.store.disk import Disk
from mortality_ui.library.store.libraries import Libraries
from mortality_ui.library.store.secret import signing_secret
from mortality_ui.library.store.staging import Staging
from mortality_ui.library.store.store import Store

T = TypeVar("T")


class ResultCache(Protocol):
    """What is needed of a cache, on disk or in Redis."""

    def get(self, key: str) -> Any: ...
    def set(self, key: str, value: Any) -> bool | None: ...
    def has(self, key: str) -> bool: ...


class Workspace:
    """The data folders, store, cache and jobs that a configuration gives, built once in a
    process."""

    cache: ResultCache
    shared_state: SharedState

    def __init__(self, server: Flask, config: Config) -> None:
        self.config = config
        self.folders = Folders(config.data_folders, reserved=SAMPLES)
        self.disk = Disk(config.store_folder, config.store_bytes)
        self.store, self.staging = Store(self.disk), Staging(self.disk)
        self.libraries = Libraries(self.store)
        backend = self._connect_to_redis(config) if config.redis_url else None
        if not backend:
            self.cache = open_cache(server, config.cache_folder / "results", config.cache_bytes)
            self.shared_state = DiskSharedState(config.cache_folder / "ledger.sqlite")
        self.processes = Processes(partial(_work_in_child, config))
        self.jobs = Jobs(
            self.shared_state,
            self.processes if config.is_shared else self._work,
            workers=config.job_workers,
            max_jobs=config.job_queue,
            max_seconds=config.job_seconds,
        )
        self.jobs.backend = backend or self.jobs.backend

    def _connect_to_redis(self, config: Config) -> JobBackend:
        """Put the cache and the shared state in Redis, and give the backend that queues there."""
        try:
            from mortality_ui.execution.celery_jobs import CeleryBackend
            from mortality_ui.execution.redis_stores import (
                Connection,
                RedisResults,
                RedisSharedState,
            )
        except ImportError:
            raise SettingsError(
                'Redis needs more packages. In the project’s folder, run: pip install ".[redis]"'
            ) from None
        connection = Connection(config.redis_url)
        self.cache = RedisResults(connection, signing_secret(config.store_folder))
        self.shared_state = RedisSharedState(connection)
        return CeleryBackend(config.redis_url, self.shared_state)

    def catalogue(self, visitor: str) -> Catalogue:
        """The data that this visitor may use, as they stand now."""
        return Catalogue(self.folders, self.store, visitor)

    def evaluate(
        self,
        call: Call[T],
        catalogue: Catalogue,
        result_of: Callable[[Call[object]], object],
        progress: Progress,
    ) -> T:
        """Run the call, taking the results of the calls inside it from `result_of`."""

        def value(argument: object) -> object:
            if isinstance(argument, PopulationRef | RecordRef):
                return catalogue.contents(argument)
            return result_of(argument) if isinstance(argument, Call) else argument

        options = {name: value(option) for name, option in call.options.items()}
        if call.reports_progress:
            options["progress"] = progress
        return call.function(*map(value, call.arguments), **options)

    def _work(self, message: bytes, progress: Progress) -> None:
        """Do a job: evaluate the call in the message, and leave its result in the cache."""
        # A job's key was made from its data, which its owner therefore could load.
        catalogue = self.catalogue(EVERYONE)

        def result_of(call: Call[object]) -> object:
            key = call.key(catalogue)
            result = self.cache.get(key)
            if result is None:
                result = self.evaluate(call, catalogue, result_of, progress)
                # A job hands its result over through the cache, and has no other way.
                if not (self.cache.set(key, result) and self.cache.has(key)):
                    raise DataError(
                        "The result could not be kept in the server’s cache, which is full or out "
                        "of reach. Try again, or have the cache made larger."
                    )
            return result

        result_of(from_message(message))


def _work_in_child(config: Config) -> Work:
    """Set up a job's process, and give the function that does jobs there."""
    threadpool_limits(1, "blas")
    start_logging(config.log_level)
    return Workspace(Flask(__name__), config)._work
