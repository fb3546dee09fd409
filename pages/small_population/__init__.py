"""The page of SAINT: its settings, the spread, and the trend."""
