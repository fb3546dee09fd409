"""Plotly figures as plain dictionaries: validating graph objects would outlast the engine."""
