"""Scenarios of trend risk, over one year or in run-off."""
