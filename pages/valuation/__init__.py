"""The Valuation page."""
