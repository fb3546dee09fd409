"""The parts of `scripts.api_reference`, which writes docs/reference from the docstrings."""
