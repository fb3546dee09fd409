"""The populations below the data folders.

The Human Mortality Database's files say in their titles what they hold, and are read on first
use. Other tables are read at the start, since only that shows which populations they hold.
"""

import logging
import tomllib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from threading import Lock

import mortality_core as mc
from mortality_core.data.population import SEXES
from mortality_core.readers.counts.exposure_kinds import DATES
from mortality_core.readers.counts.layout import hmd
from mortality_core.readers.counts.reading import CountsReading, read_counts
from mortality_core.readers.formats.files import File, files_below, folder_names, opened
from mortality_core.readers.parsing.questions import Answers, UnansweredError
from mortality_core.readers.parsing.vocabulary import meaning
from mortality_core.wording import listed
from mortality_ui.library.store.disk import stamp

ANSWERS_FILE = "answers.toml"
_Extent = frozenset[tuple[str | None, range, range]]
"""The sex, ages and years of each part of a population."""
logger = logging.getLogger(__name__)


@dataclass(eq=False)
class _FileGroup:
    """Files that are read together, and again when one of them changes."""

    members: Sequence[File]
    answers: Answers = field(default_factory=Answers)
    _last: tuple[object, CountsReading] | None = None
    _regrouped: tuple[CountsReading, list["_FileGroup"]] | None = None
    _lock: Lock = field(default_factory=Lock)

    def reading(self) -> CountsReading:
        """What the files hold, or why they cannot be read. It is kept until one changes."""
        paths = list(dict.fromkeys(file.path for file in self.members))
        stamps = [stamp(path) for path in paths]
        with self._lock:
            if not self._last or self._last[0] != stamps:
                wanted = {(file.folder, file.name) for file in self.members}
                try:
                    with opened(paths) as files:
                        own = [f for f in files if (f.folder, f.name) in wanted]
                        reading = read_counts([replace(f, found=True) for f in own], self.answers)
                except mc.DataError as error:
                    reading = CountsReading(self.answers, error=error)
                # The layouts hold every cell as text, and the error's frames hold them.
                reading.layouts.clear()
                reading.error = reading.error and mc.DataError(_explained(reading.error))
                self._last = stamps, reading
            return self._last[1]

    def readable_populations(self) -> list[mc.Population]:
        """What can still be read, once the files no longer can be together."""
        failed = self.reading()
        with self._lock:
            if not self._regrouped or self._regrouped[0] is not failed:
                files = [file for file in self.members if _can_be_opened(file.path)]
                self._regrouped = failed, _readable_sets(files, self.answers) if files else []
            sets = self._regrouped[1]
        readings = (each.reading() for each in sets)
        return [data for each in readings if not each.error for data in each.populations]


@dataclass(frozen=True)
class FolderPopulation:
    """A population of a data folder, as it is listed before it is loaded."""

    code: str
    name: str
    sexes: tuple[str, ...]
    ungrouped: bool
    files: _FileGroup
    extent: _Extent | None = None
    """As first read, if its files may hold other populations too."""

    def populations(self) -> list[mc.Population]:
        """Its data for each sex, from its files as they now are."""
        reading = self.files.reading()
        if self.extent is None:
            if reading.error:
                raise self._unreadable(reading.error)
            return reading.populations
        readable = self.files.readable_populations() if reading.error else reading.populations
        own = [data for data in readable if data.name == self.name]
        # If it has lost years or a sex, the file in trouble was one of its own.
        if reading.error and _extent(own) != self.extent:
            raise self._unreadable(reading.error)
        if not own:
            raise mc.DataError(
                f"The files of the data folder no longer hold “{self.name}”. Put its files back as "
                "they were, or choose another population."
            )
        return own

    def _unreadable(self, error: mc.DataError) -> mc.DataError:
        """The error to show. It names the population, since all countries' files look alike."""
        if all(file.path.exists() for file in self.files.members):
            return mc.DataError(str(error))
        gone = listed(file.path.name for file in self.files.members if not file.path.exists())
        return mc.DataError(
            f"“{self.name}” cannot be shown, because its data folder no longer has {gone}. Put "
            "that back, or choose another population."
        )


class Folders:
    """The populations below the data folders, in `found` by id. `reserved` ids are not given
    out."""

    def __init__(self, folders: Iterable[Path], reserved: Iterable[str] = ()) -> None:
        self.remarks: list[str] = []
        """Why files were not used, and what was decided about those that were."""
        found: list[FolderPopulation] = []
        seen: set[Path] = set()
        for folder in folders:
            if not folder.exists():
                raise mc.DataError(f"The data folder {folder} does not exist. Check the path.")
            paths = files_below(folder.resolve()) if folder.is_dir() else [folder.resolve()]
            own = [*self._scan([path for path in paths if path not in seen])]
            if not own and seen.isdisjoint(paths):
                reason = " ".join(self.remarks[-2:]) or "Give a folder of deaths and exposures."
                raise mc.DataError(f"No population can be read in or below {folder}. {reason}")
            found += own
            seen.update(paths)
        self.found = _by_id(found, reserved)
        for remark in self.remarks:
            logger.warning("%s", remark)

    def _scan(self, paths: list[Path]) -> Iterator[FolderPopulation]:
        titled, tables = [], defaultdict(list)
        for path in paths:
            try:
                with ExitStack() as stack:
                    for file in stack.enter_context(opened([path])):
                        if title := hmd.title_of(file):
                            titled.append((file, title))
                        elif "inputdb" not in file.folder.lower():
                            tables[file.folder].append(file)
            except mc.DataError as error:
                self.remarks.append(str(error))
        for pair in hmd.best_pairs(titled):
            files, (first, title) = [file for file, _ in pair], pair[0]
            if len(pair) == 1:
                # It stays in the menu, where choosing it gives the reason.
                files += [f for f in tables[first.folder] if hmd.is_named_as_its_own(f)]
            if title.population:
                grouped = any(title.is_grouped for _, title in pair)
                yield FolderPopulation(
                    hmd.code_of(first), title.population, SEXES, grouped, _FileGroup(files)
                )
            else:
                yield from self._populations_in(_FileGroup(files), "")
        for folder, files in tables.items():
            yield from self._tables(folder_names(folder)[-1], files)

    def _tables(self, folder: str, files: list[File]) -> Iterator[FolderPopulation]:
        if not files:
            return
        answers = _answers_beside(files[0].path)
        for each in _readable_sets(files, answers):
            yield from self._populations_in(each, f"{folder}/")

    def _populations_in(self, files: _FileGroup, prefix: str) -> Iterator[FolderPopulation]:
        reading = files.reading()
        self.remarks += [str(reading.error)] if reading.error else reading.notes
        for name, own in reading.by_name().items():
            sexes = tuple(data.sex or "total" for data in own)
            is_ungrouped = any(data.ungrouped for data in own)
            yield FolderPopulation(prefix + name, name, sexes, is_ungrouped, files, _extent(own))


def _readable_sets(files: list[File], answers: Answers) -> list[_FileGroup]:
    """The tables of one folder: together if they can be read so, and otherwise in smaller sets."""
    together = _FileGroup(files, answers)
    if not together.reading().error or len(files) == 1:
        return [together]
    # One file's trouble must not hide the others: try each alone, and then by name. The date of a
    # count is for the files that ask for it, and not for exposures.
    undated = replace(answers, exposure=None) if answers.exposure in DATES else answers
    sets = [s for file in files if not (s := _FileGroup([file], undated)).reading().error]
    by_stem = defaultdict(list)
    for file in (file for file in files if not any(file in s.members for s in sets)):
        by_stem[meaning(file.name).rest.casefold()].append(file)
    sets += [s for own in by_stem.values() if not (s := _FileGroup(own, answers)).reading().error]
    if rest := [file for file in files if not any(file in s.members for s in sets)]:
        sets.append(_FileGroup(rest, answers))
    return sets


def _can_be_opened(path: Path) -> bool:
    try:
        with opened([path]):
            return True
    except mc.DataError:
        return False


def _extent(populations: Iterable[mc.Population]) -> _Extent:
    return frozenset((data.sex, data.ages, data.years) for data in populations)


def _explained(error: mc.DataError) -> str:
    """An error's text, with how to answer it if it is a reader's question."""
    if isinstance(error, UnansweredError):
        return f"{error} Put the answer in a file {ANSWERS_FILE} in the same folder, and restart."
    return str(error)


def _answers_beside(path: Path) -> Answers:
    """The answers in the answers.toml of that file's folder, if there is one."""
    file = path.with_name(ANSWERS_FILE)
    try:
        return Answers.checked(tomllib.loads(file.read_text(encoding="utf-8-sig")))
    except FileNotFoundError:
        return Answers()
    except (OSError, ValueError) as error:
        raise mc.SettingsError(f"{file} cannot be used: {error}") from None


def _by_id(found: list[FolderPopulation], reserved: Iterable[str]) -> dict[str, FolderPopulation]:
    """The populations by id. An id comes from the files themselves, so a link works whichever
    folder above is served."""
    uses = Counter([*reserved, *(each.code for each in found)])
    by_id: dict[str, FolderPopulation] = {}
    for each in found:
        key = each.code
        if uses[key] > 1:
            parts = folder_names(each.files.members[0].folder)
            parents = [part for part in parts if part not in (*key.split("/"), "STATS")]
            key = f"{parents[-1]}/{key}"
        tries = (key, *(f"{key}-{number}" for number in range(2, len(found) + 2)))
        by_id[next(each for each in tries if each not in by_id)] = each
    return by_id
