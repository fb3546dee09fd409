"""Deaths and exposures, surfaces of rates, and the built-in samples."""
