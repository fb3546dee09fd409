"""Lee–Carter forecasts, and backtests of the window of years that they are fitted on."""
