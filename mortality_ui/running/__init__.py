"""The released path of `mortality_ui.execution`, kept for pages that import it."""
