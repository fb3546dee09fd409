"""What users keep on the server: their identity, their uploads and their data sets."""
