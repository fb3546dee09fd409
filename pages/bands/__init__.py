"""Bootstrap bands, and whether a difference is more than chance."""
