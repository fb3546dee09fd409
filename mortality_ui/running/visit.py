"""The released path of `run`, kept for pages that import it."""

from mortality_ui.execution.context import run

__all__ = ["run"]
