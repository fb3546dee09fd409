"""The released path of two shared settings, kept for pages that import them."""

from mortality_ui.shared.settings.selection import Selection, age_slider

__all__ = ["Selection", "age_slider"]
