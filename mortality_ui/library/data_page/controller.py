"""Do what the visitor asked on the Data page, and say what the page should now show."""

import threading
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

from dash import dcc, get_relative_path, html

import mortality_core as mc
from mortality_core import options
from mortality_core.data.pooling import pool
from mortality_core.data.population import SEXES
from mortality_core.data.standard_table import StandardTable
from mortality_core.readers.counts.reading import CountsReading, read_counts
from mortality_core.readers.formats.files import File, opened
from mortality_core.readers.parsing.questions import Answers, ReadLog, UnansweredError
from mortality_core.readers.records.extract_answers import LivesAnswers
from mortality_core.readers.records.extracts import LivesReading, read_lives
from mortality_core.readers.records.histories import HistoriesReading, read_stays
from mortality_core.readers.records.history_columns import HistoryAnswers
from mortality_core.readers.tables.reading import tables_in
from mortality_core.wording import counted, listed
from mortality_ui.execution.workspace import Workspace
from mortality_ui.library import identity
from mortality_ui.library.catalogue import PopulationRef
from mortality_ui.library.data_page import members, tables, whole_library
from mortality_ui.library.data_page.forms import banner, menu
from mortality_ui.library.data_page.library import library
from mortality_ui.library.data_page.preview import file_chips, preview
from mortality_ui.library.data_page.request import DataPageRequest
from mortality_ui.library.data_page.roles import AS_READ
from mortality_ui.library.store.formats.data_sets import NewDataSet
from mortality_ui.library.store.formats.records import NewRecord
from mortality_ui.library.store.item import AnyItem
from mortality_ui.library.store.restore import restore
from mortality_ui.library.store.staging import StagedFile
from mortality_ui.view.ids import Id

_READING_SLOTS = threading.BoundedSemaphore(2)
"""A load's memory is bounded, and this bounds the loads."""
_ANSWER_TYPES: dict[str, type[Answers]] = {"lives": LivesAnswers, "histories": HistoryAnswers}
_STAGING_ACTIONS = ("open", "read", "option", "role", "remove", "discard", "keep")
_LINK_ACTIONS = ("ask-open-library", "open-library")


AnyReading = CountsReading | LivesReading | HistoriesReading | tuple[list[StandardTable], ReadLog]


def _opened(staged: list[StagedFile]) -> AbstractContextManager[list[File]]:
    return opened([each.path for each in staged], [each.name for each in staged])


def _read_files(holds: str, files: list[File], given: dict[str, Any]) -> AnyReading:
    """Read the files as the kind that `holds` names, with the answers given so far."""
    if holds == "lives":
        return read_lives(files, LivesAnswers.checked(given))
    if holds == "histories":
        return read_stays(files, HistoryAnswers.checked(given))
    log = ReadLog(Answers.checked(given))
    return (tables_in(files, log), log) if holds == "tables" else read_counts(files, log.answers)


def respond(workspace: Workspace, visitor: str, message: dict[str, Any]) -> dict[str, Any]:
    """The reply to one message of `assets/data.js`: the parts of the page to draw again."""
    return _Controller(workspace, visitor, DataPageRequest.model_validate(message)).respond()


@dataclass
class _Controller:
    """One request from the Data page. The staged files are read at most once for it."""

    workspace: Workspace
    visitor: str
    request: DataPageRequest
    reply: dict[str, Any] = field(default_factory=dict)
    reading: AnyReading | None = None
    holds: str = "counts"

    def respond(self) -> dict[str, Any]:
        action, mode, name_error = self.request.action, "", ""
        is_on_staged = action in _STAGING_ACTIONS
        try:
            outcome = self._on_staged() if is_on_staged else self._on_library()
            mode = action if action in ("ask-name", "ask-delete", "share") else ""
        except (mc.DataError, mc.SettingsError) as refusal:
            outcome = banner("bad", html.P(str(refusal)))
            mode = {"rename": "ask-name", "pool": "pool"}.get(action, "")
            if action == "rename" and self.request.subject in self._items():
                outcome, name_error = None, str(refusal)
        parts: dict[Id, Any] = {Id.OUTCOME: None, Id.LIBRARY_OUTCOME: None}
        parts[Id.OUTCOME if is_on_staged or action in _LINK_ACTIONS else Id.LIBRARY_OUTCOME] = (
            outcome
        )
        if is_on_staged or action == "open-library":
            digest, staged = self._staged()
            parts[Id.PREVIEW] = staged and self._preview(staged)
            self.reply["digest"] = digest if staged else ""
        if action in ("open", "keep") or not is_on_staged:
            items = [*self._items().values()]
            labels = self.workspace.catalogue(self.visitor).labels
            parts[Id.LIBRARY] = library(items, labels, self.request, mode, name_error)
            parts[Id.LIBRARY].append(
                whole_library.library_row(
                    self.workspace,
                    self.visitor,
                    self.request.base,
                    shows_link=action == "library-link",
                )
            )
        return self.reply | {"parts": {id.value: children for id, children in parts.items()}}

    def _staged(self) -> tuple[str, list[StagedFile]]:
        staging = self.workspace.staging
        return staging.digest(self.visitor), staging.files(self.visitor)

    def _read(self, staged: list[StagedFile]) -> AnyReading:
        if self.reading is None:
            given = self.workspace.staging.answers(self.visitor)
            try:
                with _READING_SLOTS, _opened(staged) as files:
                    self.holds = given.pop("holds", None) or members.what_they_hold(files)
                    self.reading = _read_files(self.holds, files, given)
            except (mc.DataError, mc.SettingsError) as refusal:
                self.reading = CountsReading(
                    Answers(),
                    error=refusal
                    if isinstance(refusal, UnansweredError)
                    else mc.DataError(str(refusal)),
                )
        return self.reading

    def _preview(self, staged: list[StagedFile]) -> list[Any]:
        if whole_library.holds_archive(staged):
            return whole_library.archive_preview(staged)
        reading = self._read(staged)
        kind = menu("option", "holds", members.HOLDS, self.holds, "These files hold", w=220)
        head = [
            html.H2("Check what was understood"),
            html.Div([file_chips(staged), kind], className="row spread"),
        ]
        if isinstance(reading, LivesReading):
            return head + members.lives_preview(reading, self.request)
        if isinstance(reading, HistoriesReading):
            return head + members.histories_preview(reading, self.request)
        if isinstance(reading, CountsReading):
            return head + preview(staged, reading, self.request)
        return head + members.tables_preview(*reading)

    def _on_staged(self) -> Any:
        """Do an action on the waiting files, and give the banner that reports it, if any."""
        if self.request.action != "keep":
            return self._act_on_staged()
        # A second Keep waits here, and then finds that the files are no longer waiting.
        with self.workspace.disk.locked(f"keep-{self.visitor}"):
            was_empty = not self.workspace.store.owned_by(self.visitor)
            outcome = self._act_on_staged()
        if was_empty and self.workspace.store.owned_by(self.visitor):
            outcome.children = [*outcome.children, *whole_library.reminder()]
        return outcome

    def _act_on_staged(self) -> Any:
        request, staging = self.request, self.workspace.staging
        digest, staged = self._staged()
        if request.action in ("remove", "discard"):
            outcome = staging.discard(self.visitor, request.subject or None)
            return banner("ask", html.P(outcome)) if outcome else None
        if request.digest and not staged:
            raise mc.DataError(
                "The files are no longer waiting: they were kept or discarded in another tab, or "
                "deleted after an hour. Drop them again."
            )
        if request.action in ("option", "role", "keep") and digest != request.digest:
            raise mc.DataError("The files or the answers have changed. Check them, and try again.")
        if request.action == "keep" and whole_library.holds_archive(staged):
            return self._restore(whole_library.lone_archive(staged))
        if request.action == "keep":
            return self._keep(self._read(staged))
        if request.action in ("option", "role"):
            self._answer(request.subject, request.value.strip())
        return None

    def _answer(self, key: str, value: str) -> None:
        """Record an answer or a column's role, if the readers accept it."""
        answers = self.workspace.staging.answers(self.visitor)
        if key == "holds" and self.request.action == "option":
            # The other answers were about another kind of file.
            answers = {key: options.one_of("holds", value, members.HOLDS)}
        elif self.request.action == "option":
            answers[key] = value
        else:
            roles = answers.get("columns", {}) | {key: value}
            answers["columns"] = {name: role for name, role in roles.items() if role != AS_READ}
        with _READING_SLOTS, _opened(self._staged()[1]) as files:
            holds = answers.get("holds") or members.what_they_hold(files)
        given = {name: each for name, each in answers.items() if name != "holds"}
        _ANSWER_TYPES.get(holds, Answers).checked(given)
        self.workspace.staging.set_answers(self.visitor, answers)

    def _restore(self, archive: StagedFile) -> Any:
        with _READING_SLOTS:
            report = restore(self.workspace.store, self.visitor, archive.path)
        self.workspace.staging.discard(self.visitor)
        return whole_library.restored(report)

    def _keep_records(self, records: Sequence[NewRecord], name: str = "") -> Any:
        store = self.workspace.store
        ids = store.add(self.visitor, records, name)
        self.workspace.staging.discard(self.visitor)
        return members.announcement([store.get(self.visitor, id) for id in ids])

    def _keep(self, reading: AnyReading) -> Any:
        """Put what was read into the store, and give the banner that says so."""
        if isinstance(reading, tuple):
            return self._keep_records(reading[0])
        if reading.error:
            raise reading.error
        if isinstance(reading, LivesReading):
            assert reading.records
            return self._keep_records([reading.records], self.request.text("name"))
        if isinstance(reading, HistoriesReading):
            assert reading.histories
            return self._keep_records([reading.histories], self.request.text("name"))
        named = reading.by_name()
        if len(named) == 1:
            named = {self.request.text("name", name): own for name, own in named.items()}
        else:
            kept = self.request.picked("kept", [*named])
            named = {name: own for name, own in named.items() if name in kept}
        if not named:
            raise mc.DataError("No population is chosen. Choose at least one to keep.")
        new = [NewDataSet(name, own, reading.notes) for name, own in named.items()]
        ids = self.workspace.store.add(self.visitor, new)
        self.workspace.staging.discard(self.visitor)
        return self._announce(ids)

    def _announce(self, ids: list[str]) -> Any:
        """The banner for new data sets, the first of which the other pages then open on."""
        name = self.workspace.store.get(self.visitor, ids[0]).name
        what = f"{name} is" if len(ids) == 1 else f"{counted(len(ids), 'data set')} are"
        self.reply["population"] = ids[0]
        link = dcc.Link(f"Look at {name}", href=get_relative_path(f"/surface?population={ids[0]}"))
        return banner("good", html.P([f"{what} kept, and in every page’s menu. ", link]))

    def _on_library(self) -> Any:
        """Do an action on what is kept, and give the banner that reports it, if any."""
        libraries, token = self.workspace.libraries, self.request.subject
        match self.request.action:
            case "pool":
                return self._pool()
            case "ask-open-library":
                return whole_library.ask_to_open(libraries, self.visitor, token)
            case "open-library":
                outcome = whole_library.open_library(libraries, self.visitor, token)
                self.visitor = identity.visitor()
                return outcome
            case "rename" | "delete" | "share" | "unshare" | "table":
                with self.workspace.disk.locked():
                    return self._change()
        return None

    def _items(self) -> Mapping[str, AnyItem]:
        return self.workspace.store.visible_to(self.visitor)

    def _change(self) -> Any:
        """Change one item. The caller holds the store's lock."""
        store, visitor, id = self.workspace.store, self.visitor, self.request.subject
        match self.request.action:
            case "rename":
                store.rename(visitor, id, self.request.text("new-name"))
            case "delete":
                item = store.get(visitor, id)
                store.delete(visitor, id)
                self.reply["gone"] = id
                done = "deleted" if item.is_own else "removed from your menu"
                return banner("good", html.P(f"{item.name} was {done}."))
            case "share":
                store.share(visitor, id)
            case "unshare":
                store.stop_sharing(visitor, id)
                return banner(
                    "good", html.P("The link no longer works, even for those who opened it.")
                )
            case "table":
                return tables.change(store, visitor, self.request)
        return None

    def _pool(self) -> Any:
        """Keep the sum of the picked populations as a new data set."""
        catalogue = self.workspace.catalogue(self.visitor)
        keys = [
            key for key in dict.fromkeys(self.request.picked("pooled", [])) if key != "simulated"
        ]
        if len(keys) < 2:
            raise mc.DataError("A pool needs two populations or more. Choose them.")
        sexes = [sex for sex in SEXES if all(sex in catalogue.sexes(key) for key in keys)]
        if not sexes:
            raise mc.DataError(
                "These populations have no sex in common. To put women and men into one data set, "
                "load their files together."
            )
        parts = {sex: [catalogue.load(PopulationRef(key, sex)) for key in keys] for sex in sexes}
        names = listed((data.name for data in parts[sexes[0]]), len(keys))
        name = self.request.text("pool").strip() or names
        pooled = [pool(own, name=name, sex=sex) for sex, own in parts.items()]
        notes = [f"A pool of {names}."]
        if left_out := {sex for key in keys for sex in catalogue.sexes(key)} - set(sexes):
            notes.append(
                f"Left out, as not all of them have it: the sex {listed(sorted(left_out))}."
            )
        pooled = [data.replace(notes=(*notes, *data.notes)) for data in pooled]
        ids = self.workspace.store.add(self.visitor, [NewDataSet(name, pooled)])
        self.request.fields.clear()
        return self._announce(ids)
