"""Forecasting models, their projections and simulations, the blend, and backtests."""
