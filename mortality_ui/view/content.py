"""Building the parts of a view, for the screen and for exports alike."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from mortality_core import DataError, SettingsError
from mortality_core.wording import refusal_of
from mortality_ui.app.logs import report_fault
from mortality_ui.execution.context import PendingError
from mortality_ui.page import Page
from mortality_ui.shared.settings.selection import Selection
from mortality_ui.view.cures import CuringControls

T = TypeVar("T")


@dataclass
class Attempts:
    """What became of each part of a view. One that fails or waits leaves the others standing."""

    waiting: dict[str, dict[str, float]] = field(default_factory=dict)
    """By part, the share that each of its jobs has done."""
    problems: dict[str, str] = field(default_factory=dict)
    delay: str = ""
    """Why a job could not be started."""
    controls: CuringControls | None = None
    """On the screen, each refusal names those that would cure it. An export has none."""

    def attempt(self, part: str, work: Callable[[], T]) -> T | None:
        """The result of `work`, or None once it is recorded why that part waits or has failed."""
        try:
            return work()
        except PendingError as pending:
            self.waiting[str(part)] = pending.jobs
            self.delay = pending.delay or self.delay
        except (DataError, SettingsError) as error:
            refusal = refusal_of(error)
            named = self.controls.added_to(refusal, part) if self.controls else refusal
            self.problems[part] = str(named)
        except Exception:
            self.problems[part] = report_fault()
        return None

    @property
    def jobs(self) -> dict[str, float]:
        """The share done of every job that some part waits for, by key."""
        return {key: done for jobs in self.waiting.values() for key, done in jobs.items()}


def sentence_of(page: Page[Any], settings: Selection) -> str:
    """The page's headline, after any marks on its data."""
    return settings.marks() + page.sentence(settings)
