"""Reading an extract of single lives."""
