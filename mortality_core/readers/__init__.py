"""Files in, data out."""
