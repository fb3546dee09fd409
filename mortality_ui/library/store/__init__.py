"""What users keep on the server's disk. Start at `store.py`; `format.py` says what a kind needs."""
