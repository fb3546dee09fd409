"""Models with several states: their solution, simulation and estimation."""
