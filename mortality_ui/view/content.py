"""What a screen and an export both say of a view."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from mortality_core import DataError, SettingsError
from mortality_ui.app.logs import report_fault
from mortality_ui.execution.context import PendingError
from mortality_ui.page import Page
from mortality_ui.shared.settings.selection import Selection

T = TypeVar("T")


@dataclass
class Attempts:
    """One part's trouble leaves the rest of the page standing."""

    waiting: dict[str, dict[str, float]] = field(default_factory=dict)
    """By part, the share that each of its jobs has done."""
    problems: dict[str, str] = field(default_factory=dict)
    delay: str = ""
    """Why a job could not be started."""

    def attempt(self, part: str, work: Callable[[], T]) -> T | None:
        try:
            return work()
        except PendingError as pending:
            self.waiting[str(part)] = pending.jobs
            self.delay = pending.delay or self.delay
        except (DataError, SettingsError) as refusal:
            self.problems[part] = str(refusal)
        except Exception:
            self.problems[part] = report_fault()
        return None

    @property
    def jobs(self) -> dict[str, float]:
        return {key: done for jobs in self.waiting.values() for key, done in jobs.items()}


def sentence_of(page: Page[Any], settings: Selection) -> str:
    return settings.marks() + page.sentence(settings)
