"""What users keep on the server's disk, and its formats."""
