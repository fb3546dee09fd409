"""A few small dictionaries that every process can read, and change in one atomic step."""

import contextlib
import json
import sqlite3
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Protocol, TypeVar

T = TypeVar("T")
Entries = dict[str, Any]


class UnavailableError(Exception):
    """Something that the server depends on is down for now. The text is for the user."""


class SharedState(Protocol):
    """Named dictionaries of JSON values: the jobs, the workers and the tries at signing in."""

    def read(self, name: str) -> Entries: ...

    def update(self, name: str, change: Callable[[Entries], T]) -> T:
        """Apply `change` atomically, and give what it returns. It edits the entries in place, and
        may be called more than once."""


def entries_in(text: str | bytes | None) -> Entries:
    """The entries that this JSON holds. Empty if it is damaged, since none is worth saving."""
    with contextlib.suppress(ValueError, TypeError):
        return dict(json.loads(text or "{}"))
    return {}


class DiskSharedState:
    """The shared state in SQLite, whose lock works on every system and dies with its process."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def read(self, name: str) -> Entries:
        with self._opened() as database:
            return self._entries(database, name)

    def update(self, name: str, change: Callable[[Entries], T]) -> T:
        with self._opened() as database:
            database.execute("BEGIN IMMEDIATE")
            answer = change(entries := self._entries(database, name))
            database.execute("REPLACE INTO ledger VALUES (?, ?)", (name, json.dumps(entries)))
            database.execute("COMMIT")
            return answer

    def _entries(self, database: sqlite3.Connection, name: str) -> Entries:
        row = database.execute("SELECT entries FROM ledger WHERE name = ?", (name,)).fetchone()
        return entries_in(row and row[0])

    @contextlib.contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        try:
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with contextlib.closing(
                sqlite3.connect(self._path, 5, isolation_level=None)
            ) as database:
                database.executescript(
                    "PRAGMA synchronous = OFF; PRAGMA journal_mode = MEMORY; "
                    "CREATE TABLE IF NOT EXISTS ledger (name TEXT PRIMARY KEY, entries TEXT)"
                )
                yield database
        except (OSError, sqlite3.Error) as error:
            if type(error) is sqlite3.DatabaseError:
                with contextlib.suppress(OSError):
                    self._path.unlink()
            raise UnavailableError(
                "The server cannot write to its cache folder, whose disk may be full."
            ) from None
