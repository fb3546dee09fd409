"""The recommended forecast: simple trends, weighted by their past errors."""
