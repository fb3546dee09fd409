"""The released path of two shared settings, kept for pages that import them."""

from mortality_ui.shared.settings.controls import age_slider
from mortality_ui.shared.settings.selection import Selection

__all__ = ["Selection", "age_slider"]
