"""One thing that a user keeps: a data set, a portfolio, life histories, a table or a scale."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic

from mortality_core import DataError
from mortality_ui.library.store.stored_format import C, H, StoredFormat


@dataclass(frozen=True)
class Item(Generic[H, C]):
    """A stored file as it is listed. Its contents are read only by `load`."""

    path: Path
    format: StoredFormat[H, C]
    is_own: bool
    """False for what another has shared."""
    header: H | None
    problem: str = ""
    """Why there is no header, if there is none."""

    @classmethod
    def at(cls, path: Path, format: StoredFormat[H, C], *, is_own: bool = True) -> "Item[H, C]":
        """The item in that file. A damaged one is still an item, so that it can be deleted."""
        try:
            return cls(path, format, is_own, format.header(path))
        except DataError as error:
            return cls(path, format, is_own, None, str(error))

    @property
    def id(self) -> str:
        return self.path.stem

    @property
    def kind(self) -> str:
        return self.format.kind

    @property
    def library(self) -> str:
        """The id of its owner's library."""
        return self.path.parent.name

    @property
    def name(self) -> str:
        return self.header.name if self.header else f"Unreadable {self.format.noun}"

    def load(self) -> C:
        """Its contents. Raises DataError, with its name, if the file cannot be read."""
        with self.named_in_errors():
            return self.format.load(self.path)

    @contextlib.contextmanager
    def named_in_errors(self) -> Iterator[None]:
        """Add this item's name to a DataError that reading its file raises."""
        try:
            yield
        except DataError as error:
            subject = self.name if self.header else f"That {self.format.noun}"
            raise DataError(f"{subject} cannot be opened. {error}") from None


AnyItem = Item[Any, Any]
