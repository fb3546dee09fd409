"""The portfolio page: its settings, and a module for each of its four steps."""
