"""What a user has: the store, the data folders, the catalogue of both, and the Data page."""
