"""The forecasting models: how each is declared and fitted, and the registry of them."""
