"""Settings that several pages have."""
