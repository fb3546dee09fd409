"""Forecasts of a small population that lean on a large one: SAINT, and Li and Lee."""
