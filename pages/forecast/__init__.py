"""The forecast page: its settings, the forecast itself, and the checks on its model."""
