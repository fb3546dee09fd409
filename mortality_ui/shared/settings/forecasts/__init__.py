"""The settings of forecasts and backtests."""
