"""Observe the product as a user's program would, through released names, commands and routes.

`scripts/record_release.py` records these observations, and `tests/compatibility` repeats them.
Nothing here may import a private module, since it must run on any release.
"""
