"""How well models do: comparison of fits, backtests, the league table and stability."""
