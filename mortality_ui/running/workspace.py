"""What one server process holds: the populations, the store, the cache and the jobs."""

from collections.abc import Callable
from typing import TypeVar

from flask import Flask

from mortality_core import DataError
from mortality_core.arrays import Progress
from mortality_ui.catalogue import SAMPLES, Catalogue, Held, Source
from mortality_ui.config import Config
from mortality_ui.folders import Folders
from mortality_ui.running.cache import open_cache
from mortality_ui.running.calls import Call, from_message
from mortality_ui.running.jobs import Jobs
from mortality_ui.store.data_sets import DataSets
from mortality_ui.store.disk import Disk
from mortality_ui.store.identity import EVERYONE
from mortality_ui.store.shelf import Shelf
from mortality_ui.store.staging import Staging

T = TypeVar("T")
_JOB_STORE_BYTES = 8 * 2**20


class Workspace:
    def __init__(self, server: Flask, config: Config) -> None:
        self.folders = Folders(config.data_folders, reserved=SAMPLES)
        disk = Disk(config.store_folder, config.store_bytes)
        self.data_sets, self.staging = DataSets(disk), Staging(disk)
        self.shelf = Shelf(disk)
        self.cache = open_cache(server, config.cache_folder / "results", config.cache_bytes)
        # Apart from the results, so that a large result never evicts a running job.
        store = open_cache(server, config.cache_folder / "jobs", _JOB_STORE_BYTES)
        self.jobs = Jobs(store, self._work)

    def catalogue(self, visitor: str) -> Catalogue:
        return Catalogue(self.folders, self.data_sets, self.shelf, visitor)

    def make(
        self,
        call: Call[T],
        catalogue: Catalogue,
        result_of: Callable[[Call[object]], object],
        progress: Progress,
    ) -> T:
        """Run the call, taking the results of the calls inside it from `result_of`."""

        def value(argument: object) -> object:
            if isinstance(argument, Source | Held):
                return catalogue.named(argument)
            return result_of(argument) if isinstance(argument, Call) else argument

        options = {name: value(option) for name, option in call.options.items()}
        if call.reports_progress:
            options["progress"] = progress
        return call.function(*map(value, call.arguments), **options)

    def _work(self, message: bytes, progress: Progress) -> None:
        # A job's key was made from its data, which its owner therefore could load.
        catalogue = self.catalogue(EVERYONE)

        def result_of(call: Call[object]) -> object:
            key = call.key(catalogue)
            result = self.cache.get(key)
            if result is None:
                result = self.make(call, catalogue, result_of, progress)
                # A job hands its result over through the cache, and has no other way.
                if not (self.cache.set(key, result) and self.cache.has(key)):
                    raise DataError(
                        "The result could not be kept in the cache. Free some disk space, or "
                        "raise MORTALITY_EXPLORER_CACHE_MB."
                    )
            return result

        result_of(from_message(message))
