"""Panels and findings that several pages show."""
